"""One recording to clean, and the names of what is written for it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

from .bids_names import name_for, room_name, subject_folder

# Each output's ending: plain, and for BIDS after the manner of mne-bids-pipeline.
_ENDINGS = {
    "ica": ("ica.fif", "proc-ica_ica.fif"),
    "table": ("components.tsv", "proc-ica_components.tsv"),
    "plan": ("plan.h5", "proc-clean_plan.h5"),
    "fif": ("clean_raw.fif", "proc-clean_raw.fif"),
    "edf": ("clean_raw.edf", "proc-clean_raw.edf"),
    "mat": ("clean_raw.mat", "proc-clean_raw.mat"),
    "room": ("clean_emptyroom_raw.fif", "proc-clean_emptyroom_raw.fif"),
    "channels": ("clean_channels.tsv", "proc-clean_channels.tsv"),
    "events": ("artifact_events.tsv", "proc-artifact_events.tsv"),
    "trials": ("artifact_trials.tsv", "proc-artifact_trials.tsv"),
    "audit": ("audit.tsv", "proc-clean_audit.tsv"),
    "report": ("report.html", "proc-clean_report.html"),
    "filters": ("filters.json", "proc-clean_filters.json"),
    "record": ("record.json", "proc-clean_record.json"),
}


@dataclass(frozen=True)
class Job:
    """``source`` is cleaned into ``folder``; ``name`` is how people are told of it.

    A session is a job too, with its ``runs``. ``entities`` and ``datatype`` place the
    recording in the cleaned BIDS ``dataset``.
    """

    source: Path
    folder: Path
    stem: str
    name: str
    bids_root: Path | None = None
    runs: tuple["Job", ...] = ()
    dataset: Path = Path()
    entities: str = ""
    datatype: str = "meg"

    @classmethod
    def for_file(cls, source: Path, folder: Path) -> "Job":
        """Name the outputs after a file that stands alone."""
        stem = plain_stem(source)
        job = cls(source, folder, stem, source.name)
        return replace(
            job, dataset=folder / "bids", entities=name_for(stem, PurePath())
        )

    def path(self, output: str) -> Path:
        """Return where one of the outputs goes."""
        if output.startswith("bids"):
            name = self.entities if output == "bids" else room_name(self.entities)
            folder = self.dataset / subject_folder(name) / self.datatype
            return folder / f"{name}_{self.datatype}.json"
        ending = _ENDINGS[output][self.bids_root is not None]
        name = f"{self.stem}_{ending}"
        if self.bids_root is not None:
            # BIDS allows one proc label: an input's proc-sss becomes proc-sssclean.
            name = re.sub(r"(_proc-[^_]+)(.*)_proc-([a-z]+)", r"\1\3\2", name)
        return self.folder / name

    def shown(self, file: Path) -> str:
        """Return the name by which people are told of one of the job's files."""
        if file.parent == self.folder:
            return file.name
        return file.relative_to(self.dataset.parent).as_posix()


def plain_stem(source: Path) -> str:
    """Return the file's name without its extension and MNE's ``_raw``."""
    name = re.sub(r"(\.fif\.gz|\.[a-z][a-z0-9]*)$", "", source.name, flags=re.I)
    return re.sub(r"[_-]raw$", "", name) or source.name
