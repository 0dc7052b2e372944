"""From a plan to saved files, for the commands and the window alike."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape
from pathlib import Path

import mne
from mne.preprocessing import ICA

from .._files import atomic_write
from ..cleaning.orders import Orders
from ..cleaning.plan import CleaningPlan
from ..io import writing
from ..io.filter_log import AppliedFilter, write_filters
from ..io.jobs import Job
from ..io.plan_table import write_plan_table
from ..io.streaming import CleaningStream
from ..labeling.assessment import Assessment
from ..labeling.components import write_labels
from ..viz.changes import Changes


@dataclass(eq=False)
class Results:
    """A recording's outputs. One pass cleans, writes and measures for the report."""

    job: Job
    raw: mne.io.BaseRaw
    ica: ICA
    plan: CleaningPlan
    assessment: Assessment | None = None
    filters: Sequence[AppliedFilter] = ()

    def write(
        self, output: str, path: Path, replaces: Iterable[Path] = ()
    ) -> list[Path]:
        """Write one output whole or not at all, over any file of its name.

        Returns its files. ``replaces`` are those of an earlier version, which go.
        """
        if output == "fif":
            return writing.write_fif(
                path,
                self._stream.as_raw(),
                overwrite=True,
                split_naming="bids" if self.job.bids_root else "neuromag",
                replaces=replaces,
            )
        if output == "ica":
            labelled = self.ica.copy()
            write_labels(labelled, self.plan.labels)
            writing.write_ica(path, labelled)
        elif output == "table":
            write_plan_table(path, self.plan, overwrite=True)
        elif output == "plan":
            self.plan.save(path, overwrite=True)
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

    @property
    def changes(self) -> Changes:
        """What the cleaning did to the whole recording."""
        self._stream.finish()
        return self._changes

    def _report(self) -> mne.Report:
        from ..viz.report.page import report_changes

        report = report_changes(self.changes, self.ica, self.plan, title=self.job.name)
        if self.filters:
            code = "\n".join(f"raw = {applied.call}" for applied in self.filters)
            title = "Filters applied before cleaning"
            report.add_html(f"<pre>{escape(code)}</pre>", title, tags="megartifact")
        return report

    @cached_property
    def _orders(self) -> Orders:
        return self.plan._prepare(self.raw, self.ica, self.assessment)

    @cached_property
    def _changes(self) -> Changes:
        return Changes(self._orders.recording, self.plan._cues.events_in(self.raw))

    @cached_property
    def _stream(self) -> CleaningStream:
        return CleaningStream(self.plan, self._orders, self._changes.add)
