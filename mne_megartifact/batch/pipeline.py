"""Take one recording from its file to its outputs, doing only what is not yet done."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import cached_property
from pathlib import Path

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import use_log_level

from .._files import atomic_write, check_overwrite
from .._progress import Progress, log_progress
from ..cleaning.clean import plan_cleaning
from ..cleaning.plan import CleaningPlan, read_cleaning_plan
from ..components.channels import choose_channels
from ..components.decomposition import Decomposition
from ..components.fitting import check_length, fit_ica
from ..components.sampling import mark_gaps
from ..io import writing
from ..io.folders import check_folder, remove_partial_files
from ..io.jobs import Job
from ..io.plan_table import apply_table, write_plan_table
from ..io.reading import read_ica, read_recording
from ..io.record import Record, digest, file_digest
from .identity import input_files, model_key, recording_key
from .outcome import Findings, Outcome
from .power import power_removed
from .settings import FORMATS, Settings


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
        return _Run(job, settings, update, progress).complete()


class _Run:
    def __init__(
        self, job: Job, settings: Settings, update: bool, progress: Progress
    ) -> None:
        self.job, self.settings, self.progress = job, settings, progress
        self.written: list[str] = []
        earlier = Record.read(job.path("record"))
        self.record = earlier or Record(job.source.name)
        with self._noting_warnings("reading"):
            self._header = read_recording(job.source, preload=False, **settings.reading)
        # An export asked for in an earlier run must not stay behind, outdated.
        earlier_formats = [
            name
            for name in FORMATS
            if name in self.record.outputs and job.path(name).exists()
        ]
        self.formats = list(dict.fromkeys([*settings.formats, *earlier_formats]))
        writing.check_formats(self._header, self.formats)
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
        check_folder(self.job.folder)
        inputs = input_files(self._header, self.job.source)
        for path in map(self.job.path, self.outputs):
            if path.resolve() in inputs:
                raise ValueError(f"{path} is the input. Give --out another folder.")
            check_overwrite(path, self.settings.overwrite or may_replace)

    def complete(self) -> Outcome:
        job, settings, record = self.job, self.settings, self.record
        data_key = recording_key(self._header, job.source, record)
        fit = file_digest(settings.ica) if settings.ica else settings.fitting
        options = dict(settings.cleaning)
        model = model_key(options.pop("model", None))
        self.ica_key = digest(data_key, fit)
        self.key = digest(self.ica_key, options, model, self.edited and self.table_key)
        if settings.overwrite:
            self._outdate_results()
        if not (record.finished and all(map(self._is_current, self.outputs))):
            self._write_outputs()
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

    def _write_outputs(self) -> None:
        job, record = self.job, self.record
        record.finished, record.source = False, job.source.name
        record.settings = asdict(self.settings)
        del record.settings["overwrite"]
        names = [job.path(output).name for output in (*self.outputs, "record")]
        remove_partial_files(job.folder, names)
        ica, plan = self.ica, self.plan
        self.progress(f"Cleaning by method {plan.method!r}", "")
        with self._noting_warnings("cleaning"):
            cleaned = plan.apply(self.raw, ica)
        if "table" in self.outputs and not self._is_current("table"):
            self._write_table()
        for output in self.formats:
            if not self._is_current(output):
                self._write_data(output, cleaned)
        if not self._is_current("report"):
            self._write_report(cleaned)
        fit = Decomposition.from_ica(ica)
        findings = Findings(
            duration=float(self.raw.n_times / self.raw.info["sfreq"]),
            modality="MEG" if fit.has_meg else "EEG",
            n_channels=len(ica.ch_names),
            labels=plan.labels,
            doubtful=np.flatnonzero(plan.doubtful).tolist(),
            power_removed=power_removed(self.raw, cleaned, ica),
            model=plan.model,
            edited=self.edited,
            classes_left=list(plan.left),
            n_eeg_left=0
            if fit.has_eeg
            else len(mne.pick_types(self.raw.info, eeg=True)),
        )
        record.findings, record.finished = asdict(findings), True

    @cached_property
    def raw(self) -> mne.io.BaseRaw:
        self._header.load_data()
        return self._header

    @cached_property
    def ica(self) -> ICA:
        raw, path = self.raw, self.job.path("ica")
        is_saved = self._is_current("ica")
        if self.settings.ica is not None:
            ica = read_ica(self.settings.ica)
            Decomposition.from_ica(ica).picks(raw)
            choose_channels(ica.info)
            check_length(raw.n_times / raw.info["sfreq"])
            self.record.warnings.pop("fitting", None)
        elif is_saved:
            ica = read_ica(path)
        else:
            with self._noting_warnings("fitting"):
                ica = fit_ica(raw, progress=self.progress, **self.settings.fitting)
        signature = Decomposition.from_ica(ica).signature()
        if not self._has_signature(signature):
            self._outdate_results()
            if self.edited:
                raise ValueError(self._describe_orphan())
        self.record.signature = signature.round(6).tolist()
        if "ica" in self.outputs and not is_saved:
            self.record.outdate("plan")
            self._write_ica(ica)
            # Saving rounds the geometry; a resumed run must see the same numbers.
            ica = read_ica(path)
        with self._noting_warnings("gaps"):
            mark_gaps(raw, Decomposition.from_ica(ica).picks(raw))
        return ica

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

    @cached_property
    def plan(self) -> CleaningPlan:
        from ..labeling.components import write_labels

        path = self.job.path("plan")
        if self._is_current("plan"):
            return read_cleaning_plan(path)
        self.progress(f"Labelling {self.ica.n_components_} components", "")
        with self._noting_warnings("labelling"):
            plan = plan_cleaning(self.raw, self.ica, **self.settings.cleaning)
            if self.edited:
                apply_table(plan, self.job.path("table"))
        if "ica" in self.outputs:
            labelled = self.ica.copy()
            write_labels(labelled, plan.labels)
            self._write_ica(labelled)
        with self._writing("plan"):
            plan.save(path, overwrite=True)
        return plan

    def _write_ica(self, ica: ICA) -> None:
        path = self.job.path("ica")
        with self._writing("ica"), atomic_write(path, overwrite=True) as scratch:
            ica.save(scratch, verbose="error")

    def _write_table(self) -> None:
        path = self.job.path("table")
        with self._writing("table"), atomic_write(path, overwrite=True) as scratch:
            write_plan_table(scratch, self.plan)
            # Claimed before it appears, or a kill here would make it look edited.
            self.record.tables = [*filter(None, [self.table_key]), file_digest(scratch)]
            self._save_record()
            if path.exists() and file_digest(path) != self.table_key:
                raise RuntimeError(f"{path} was edited during this run. Run it again.")
        self.record.tables = self.record.tables[-1:]

    def _write_data(self, output: str, cleaned: mne.io.BaseRaw) -> None:
        path = self.job.path(output)
        self.progress(f"Writing {path.name}", "")
        with self._writing(output) as files, self._noting_warnings(output):
            if output == "edf":
                writing.write_edf(path, cleaned, overwrite=True)
            elif output == "mat":
                writing.write_mat(path, cleaned, self.ica, self.plan, overwrite=True)
            else:
                files[:] = writing.write_fif(
                    path,
                    cleaned,
                    overwrite=True,
                    split_naming="bids" if self.job.bids_root else "neuromag",
                    replaces=self.record.files(output, self.job.folder),
                )

    def _write_report(self, cleaned: mne.io.BaseRaw) -> None:
        from ..viz import make_report

        path = self.job.path("report")
        self.progress(f"Writing {path.name}", "")
        with self._writing("report"), self._noting_warnings("report"):
            report = make_report(
                self.raw, self.ica, self.plan, cleaned, title=self.job.name
            )
            with atomic_write(path, overwrite=True) as scratch:
                report.save(scratch, open_browser=False)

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
