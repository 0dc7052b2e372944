"""From a plan to saved files, for the commands and the window alike."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import mne
from mne.preprocessing import ICA

from .._files import atomic_write
from ..audit.result import Audit
from ..cleaning.cleaner import Cleaner
from ..cleaning.cleaner_file import Stored
from ..cleaning.context import Context
from ..cleaning.marks import annotations_of, occurrences_in
from ..cleaning.plan import CleaningPlan
from ..io import writing
from ..io.artifact_tables import write_columns, write_events_table
from ..io.bids_names import room_name
from ..io.bids_output import first_part, write_bids
from ..io.channel_table import write_channel_table
from ..io.filter_log import AppliedFilter, write_filters
from ..io.jobs import Job
from ..io.plan_table import write_plan_table
from ..io.streaming import CleaningStream
from ..labeling.ica_labels import write_labels
from ..viz.changes import Changes
from .outcome import Findings
from .report_notes import runs_table

if TYPE_CHECKING:
    from ..audit.auditor import Auditor
    from ..labeling.assessment import Assessment


@dataclass(eq=False)
class Results:
    """A recording's outputs. One pass cleans, writes and measures for the report.

    ``faults`` are the bad channels that were found, and ``room`` is the empty room with
    its file. The report lists ``runs``, and those that are ``apart``. That of a session
    is made from what its runs have ``cleaned``.
    """

    job: Job
    raw: mne.io.BaseRaw
    ica: ICA
    plan: CleaningPlan
    assessment: "Assessment | None" = None
    filters: Sequence[AppliedFilter] = ()
    faults: Mapping[str, str] = field(default_factory=dict)
    room: tuple[Path, mne.io.BaseRaw] | None = None
    runs: Mapping[str, Findings] = field(default_factory=dict)
    apart: Mapping[str, str] = field(default_factory=dict)
    cleaned: mne.io.BaseRaw | None = None
    audits: bool = True

    def write(
        self, output: str, path: Path, replaces: Iterable[Path] = ()
    ) -> list[Path]:
        """Write one output whole or not at all, over any file of its name.

        Returns its files. ``replaces`` are those of an earlier version, which go.
        """
        if output.startswith("bids"):
            return self._write_bids(output == "bids room")
        if output in ("fif", "room"):
            return writing.write_fif(
                path,
                self._stream.as_raw() if output == "fif" else self._cleaned_room(),
                overwrite=True,
                split_naming="bids" if self.job.bids_root else "neuromag",
                replaces=replaces,
            )
        if output == "audit":
            return self._write_audit(path)
        if output == "ica":
            labelled = self.ica.copy()
            write_labels(labelled, self.plan.labels)
            writing.write_ica(path, labelled)
        elif output == "table":
            write_plan_table(path, self.plan, overwrite=True)
        elif output == "plan":
            self.plan.save(path, overwrite=True)
        elif output == "channels":
            write_channel_table(path, self.raw.info, self.faults)
        elif output == "events":
            notes = self.cleaner.annotations
            write_events_table(
                path, notes, self.raw.first_time if notes.orig_time else 0
            )
        elif output == "filters":
            write_filters(path, self.filters)
        elif output == "edf":
            writing.write_edf(path, self._stream.as_raw(), overwrite=True)
        elif output == "mat":
            cleaned = self._stream.as_raw()
            writing.write_mat(path, cleaned, self.ica, self.plan, overwrite=True)
        else:
            with atomic_write(path, overwrite=True) as scratch:
                self._report().save(scratch, open_browser=False)
        return [path]

    def learn(self) -> None:
        """Learn from the recording now, and not when the first output needs it."""
        _ = self._context

    @property
    def changes(self) -> Changes:
        """What the cleaning did to the whole recording."""
        if self.cleaned is not None:
            events = self.plan._event_inputs.events_in(self.raw)
            return Changes.between(self.raw, self.cleaned, self.ica, events)
        self._stream.finish()
        return self._changes

    @cached_property
    def audit(self) -> Audit | None:
        """The checks of the cleaning, if they are asked for."""
        self._stream.finish()
        return self._auditor.finish() if self._auditor else None

    def _write_audit(self, path: Path) -> list[Path]:
        assert self.audit is not None
        write_columns(path, self.audit._tests)
        trials = self.job.path("trials")
        if not len(self.audit._trials["sample"]):
            trials.unlink(missing_ok=True)
            return [path]
        write_columns(trials, self.audit._trials)
        return [path, trials]

    def _write_bids(self, is_room: bool) -> list[Path]:
        job, room = self.job, None
        name, cleaned, source = job.entities, job.path("fif"), job.source
        if is_room and self.room is not None:
            name, cleaned, source = room_name(name), job.path("room"), self.room[0]
        elif self.room is not None:
            room = first_part(job.path("bids room").with_suffix(".fif"))
        how = {"Method": self.plan.method, "Model": self.plan.model}
        return write_bids(
            job.dataset, name, first_part(cleaned), source, self.faults, how, room
        )

    def _cleaned_room(self) -> mne.io.BaseRaw:
        assert self.room is not None
        context = self.cleaner._context_for(self.room[1])
        return CleaningStream(self.plan, context).as_raw()

    def _report(self) -> "mne.Report":
        from ..viz.report.page import report_changes

        digests = {name: run.digest for name, run in self.runs.items() if run.audit}
        changes, audit = self.changes, self.audit if self.cleaned is None else digests
        report = report_changes(
            changes, self.ica, self.plan, title=self.job.name, audit=audit or None
        )
        if self.runs:
            title = "Bad channels and empty room" if self.cleaned is None else "Runs"
            table = runs_table(self.runs, self.apart)
            report.add_html(table, title, tags="megartifact")
        if self.filters:
            code = "\n".join(f"raw = {applied.call}" for applied in self.filters)
            title = "Filters applied before cleaning"
            report.add_html(f"<pre>{escape(code)}</pre>", title, tags="megartifact")
        return report

    @cached_property
    def _context(self) -> Context:
        context = self.plan._prepare(self.raw, self.ica, self.assessment)
        self.plan = self.plan._with_outcomes(context)
        return context

    @cached_property
    def cleaner(self) -> Cleaner:
        """What was learnt, with the rare events that cleaning came upon."""
        self._stream.finish()
        context, seen = self._context, self.assessment
        marks = annotations_of(
            context, occurrences_in(context, seen.waveforms if seen else None)
        )
        return Cleaner._of(Stored.of(self.plan, self.ica, context, marks))

    @cached_property
    def _changes(self) -> Changes:
        return Changes(
            self._context.recording, self.plan._event_inputs.events_in(self.raw)
        )

    @cached_property
    def _stream(self) -> CleaningStream:
        # Made here, since they are called from other threads.
        observers = [one.add for one in (self._changes, self._auditor) if one]
        return CleaningStream(self.plan, self._context, *observers)

    @cached_property
    def _auditor(self) -> "Auditor | None":
        from ..audit.auditor import Auditor

        if not self.audits:
            return None
        context, seen = self._context, self.assessment
        waveforms = seen.waveforms if seen else None
        return Auditor(self.plan, self.ica, context, waveforms=waveforms)
