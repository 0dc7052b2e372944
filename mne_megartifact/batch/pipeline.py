"""Take one recording from its file to its outputs, doing only what is not yet done."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import use_log_level

from .._checks import check_fields
from .._files import atomic_write, check_overwrite, reporting_damage
from .._progress import Progress, log_progress
from .._threads import own_threads
from ..cleaning.decisions import EXCLUDE
from ..cleaning.plan import CleaningPlan, read_cleaning_plan
from ..components.decomposition import Decomposition
from ..io import writing
from ..io.folders import check_folder, remove_partial_files
from ..io.jobs import Job
from ..io.locks import lock_outputs
from ..io.plan_table import apply_table
from ..io.reading import read_ica, read_recording
from ..io.record import REMEDY, Record, digest, file_digest
from .identity import input_files, model_key, recording_key
from .outcome import Findings, Outcome
from .results import Results
from .settings import FORMATS, Settings
from .steps import check_cleaning, make_plan, obtain_ica


def clean_recording(
    job: Job, settings: Settings, *, update: bool, progress: Progress = log_progress
) -> Outcome:
    """Read, fit, label, clean and write one recording.

    With ``update``, our own earlier outputs are kept if current and replaced if not.
    Without it, a finished run is replaced only if the settings allow overwriting. A
    components table that a person has edited is followed, and never replaced.
    """
    with use_log_level("warning"):
        progress(f"Reading {job.name}", "")
        check_folder(job.folder)
        with lock_outputs(job):
            return _Run(job, settings, update, progress).complete()


def _decided(plan: CleaningPlan) -> dict[str, Any]:
    """Return the findings about who is to decide, or has decided, on components."""
    decisions = enumerate(plan.decisions)
    return {
        "review": [[pick, why] for pick, why in enumerate(plan.review_reasons) if why],
        "excluded": [pick for pick, decision in decisions if decision.by == EXCLUDE],
    }


def _read_record(path: Path) -> Record | None:
    record = Record.read(path)
    if record is not None and record.finished:
        with reporting_damage(path, "record file", REMEDY):
            found = check_fields(Findings(**record.findings))
            if not found.labels or any(len(pair) != 2 for pair in found.review):
                raise ValueError("its findings are lost")
    return record


class _Run:
    def __init__(
        self, job: Job, settings: Settings, update: bool, progress: Progress
    ) -> None:
        self.job, self.settings, self.progress = job, settings, progress
        self.written: list[str] = []
        earlier = _read_record(job.path("record"))
        self.record = earlier or Record(job.source.name)
        with self._noting_warnings("reading"):
            self.raw = read_recording(job.source, preload=False, **settings.reading)
        # An export asked for in an earlier run must not stay behind, outdated.
        earlier_formats = [
            name
            for name in FORMATS
            if name in self.record.outputs and job.path(name).exists()
        ]
        self.formats = list(dict.fromkeys([*settings.formats, *earlier_formats]))
        writing.check_formats(self.raw, self.formats)
        check_cleaning(self.raw, settings)
        self.outputs = ["ica", "plan", "table", *self.formats, "report"]
        if settings.ica and settings.ica.resolve() == job.path("ica").resolve():
            self.outputs.remove("ica")
        ours = earlier is not None and earlier.source == job.source.name
        self._check_targets(ours and (update or not self.record.finished))
        table = job.path("table")
        self.table_key = file_digest(table) if table.exists() else None
        self.edited = self.table_key not in (None, *self.record.tables)
        if self.edited:
            self.outputs.remove("table")

    def _check_targets(self, may_replace: bool) -> None:
        inputs = input_files(self.raw, self.job.source)
        for path in map(self.job.path, self.outputs):
            if path.resolve() in inputs:
                raise ValueError(f"{path} is the input. Give --out another folder.")
            check_overwrite(path, self.settings.overwrite or may_replace)

    def complete(self) -> Outcome:
        job, settings, record = self.job, self.settings, self.record
        data_key = recording_key(self.raw, job.source, record)
        options = dict(settings.cleaning)
        model = model_key(options.pop("model", None))
        self.ica_key = self._find_ica_key(data_key)
        self.key = digest(self.ica_key, options, model, self.edited and self.table_key)
        if settings.overwrite:
            self._outdate_results()
        if not (record.finished and all(map(self._is_current, self.outputs))):
            self._write_outputs()
        elif "review" not in record.findings:
            # A record of version 1 lacks what its plan can still tell.
            record.findings |= _decided(read_cleaning_plan(job.path("plan")))
        self._save_record()
        return Outcome(
            job,
            Findings(**record.findings),
            warnings=list(dict.fromkeys(sum(record.warnings.values(), []))),
            written=self.written,
            files=[
                file.name
                for output in self.outputs
                for file in record.files(output, job.folder)
            ],
        )

    def _find_ica_key(self, data_key: str) -> str:
        settings = self.settings
        if settings.ica:
            ignored = ["ignore_exclude"] * settings.ignore_exclude
            return digest(data_key, file_digest(settings.ica), *ignored)
        # Where no solver is named, a saved fit of the same model by MNE's serves too.
        keys = [
            digest(data_key, {"method": solver} | settings.fitting)
            for solver in ("fast", "infomax")
        ]
        is_saved = self.record.is_current("ica", keys[1], self.job.folder)
        return keys[is_saved]

    def _write_outputs(self) -> None:
        job, record = self.job, self.record
        record.finished, record.source = False, job.source.name
        record.settings = asdict(self.settings)
        del record.settings["overwrite"]
        names = [job.path(output).name for output in (*self.outputs, "record")]
        remove_partial_files(job.folder, names)
        self._write_results(self._ica())

    @own_threads()
    def _write_results(self, ica: ICA) -> None:
        results = self._label(ica)
        plan, record = results.plan, self.record
        before = plan.reasons, plan.review_reasons
        self.progress(f"Cleaning by method {plan.method!r}", "")
        for output in self.formats:
            self._bring_up_to_date(results, output)
        with self._noting_warnings("cleaning"):
            power_removed = results.changes.power_removed
        # Only now does the plan know where cleaning fell back, and asks for review.
        if (plan.reasons, plan.review_reasons) != before:
            self._write(results, "plan")
        if "table" in self.outputs and not self._is_current("table"):
            self._write_table(results)
        self._bring_up_to_date(results, "report")
        fit = Decomposition.from_ica(results.ica)
        n_eeg = len(mne.pick_types(self.raw.info, eeg=True))
        findings = Findings(
            duration=float(self.raw.n_times / self.raw.info["sfreq"]),
            modality="MEG" if fit.has_meg else "EEG",
            n_channels=len(results.ica.ch_names),
            labels=plan.labels,
            doubtful=np.flatnonzero(plan.doubtful).tolist(),
            power_removed=power_removed,
            model=plan.model,
            edited=self.edited,
            classes_left=list(plan.left),
            n_eeg_left=0 if fit.has_eeg else n_eeg,
            **_decided(plan),
        )
        record.findings, record.finished = asdict(findings), True

    def _ica(self) -> ICA:
        path, is_saved = self.job.path("ica"), self._is_current("ica")
        saved = path if is_saved and not self.settings.ica else None
        if saved is None:
            self.record.warnings.pop("gaps", None)
        with self._noting_warnings("gaps" if saved else "fitting"):
            ica = obtain_ica(self.raw, self.settings, saved, self.progress)
        signature = Decomposition.from_ica(ica).signature()
        if not self._has_signature(signature):
            self._outdate_results()
            if self.edited:
                raise ValueError(self._describe_orphan())
        self.record.signature = signature.round(6).tolist()
        if "ica" in self.outputs and not is_saved:
            self.record.outdate("plan")
            with self._writing("ica"):
                writing.write_ica(path, ica)
        # Saving rounds the geometry; a resumed run must see the same numbers.
        return read_ica(path) if "ica" in self.outputs else ica

    def _has_signature(self, signature: np.ndarray) -> bool:
        """Tell whether the earlier outputs, and so the table, are about this ICA."""
        known, path = self.record.signature, self.job.path("ica")
        if known is None and self.edited and path.exists():
            known = Decomposition.from_ica(read_ica(path)).signature().tolist()
        if known is None:
            return self.settings.ica is not None
        return len(known) == len(signature) and np.allclose(known, signature, atol=1e-3)

    def _describe_orphan(self) -> str:
        return (
            f"{self.job.path('table')} was edited for another ICA than this input and "
            "these options give, so its component numbers would mean other things. "
            "Nothing was changed. Go back to the earlier input and ICA options (see "
            f"{self.job.path('record').name}), or move the table away to start afresh."
        )

    def _label(self, ica: ICA) -> Results:
        job = self.job
        if self._is_current("plan"):
            plan = read_cleaning_plan(job.path("plan"))
            return Results(job, self.raw, ica, plan)
        with self._noting_warnings("labelling"):
            plan, assessment = make_plan(self.raw, ica, self.settings, self.progress)
            if self.edited:
                apply_table(plan, job.path("table"))
        results = Results(job, self.raw, ica, plan, assessment)
        for output in ("ica", "plan"):
            if output in self.outputs:
                self._write(results, output)
        return results

    def _bring_up_to_date(self, results: Results, output: str) -> None:
        if not self._is_current(output):
            self.progress(f"Writing {self.job.path(output).name}", "")
            self._write(results, output)

    def _write(self, results: Results, output: str) -> None:
        earlier = self.record.files(output, self.job.folder)
        with self._writing(output) as files, self._noting_warnings(output):
            files[:] = results.write(output, self.job.path(output), earlier)

    def _write_table(self, results: Results) -> None:
        path = self.job.path("table")
        with self._writing("table"), atomic_write(path, overwrite=True) as scratch:
            results.write("table", scratch)
            # Claimed before it appears, or a kill here would make it look edited.
            self.record.tables = [*filter(None, [self.table_key]), file_digest(scratch)]
            self._save_record()
            if path.exists() and file_digest(path) != self.table_key:
                raise RuntimeError(f"{path} was edited during this run. Run it again.")
        self.record.tables = self.record.tables[-1:]

    def _key_of(self, output: str) -> str:
        return self.ica_key if output == "ica" else self.key

    def _is_current(self, output: str) -> bool:
        return self.record.is_current(output, self._key_of(output), self.job.folder)

    def _outdate_results(self) -> None:
        for output in self.record.outputs.keys() - {"ica"}:
            self.record.outdate(output)

    def _save_record(self) -> None:
        self.record.save(self.job.path("record"))

    @contextmanager
    def _writing(self, output: str) -> Iterator[list[Path]]:
        """Vouch for an output only while the record and the files agree."""
        files = [self.job.path(output)]
        self.record.outdate(output)
        self._save_record()
        yield files
        self.record.note(output, self._key_of(output), files)
        self._save_record()
        self.written.append(output)

    @contextmanager
    def _noting_warnings(self, step: str) -> Iterator[None]:
        """Keep a step's warnings in the record, for runs that skip the step."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            yield
        self.record.warnings[step] = [" ".join(str(w.message).split()) for w in caught]
