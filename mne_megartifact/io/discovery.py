"""Find the recordings of a BIDS data set or of a plain folder."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import mne

from .._checks import import_extra
from .jobs import Job, plain_stem
from .paths import (
    bids_name,
    common_folder,
    find_root,
    is_4d_file,
    is_bids,
    name_under,
    recording_path,
)
from .record import recorded_source

# Marks a folder of results, whose cleaned files are no recordings to clean again.
MARKER = ".mne-megartifact"

_MEG_EXTENSIONS = (".fif", ".fif.gz", ".con", ".sqd", ".ds", ".bin")
_EEG_EXTENSIONS = (".edf", ".bdf", ".gdf", ".cnt", ".vhdr", ".set", ".mff")
_EXTENSIONS = _MEG_EXTENSIONS + _EEG_EXTENSIONS
_NOT_CONTINUOUS = re.compile(
    r"(^|[_-])(ave|bem|bem-sol|cov|dig|epo(-\d+)?|eve|fiducials|fwd|head|ica|info|inv"
    r"|annot|proj|src|trans|markers?|crosstalk_meg|ct_sparse)\.(fif|fif\.gz|sqd|con)$"
)
_LATER_BIDS_SPLIT = re.compile(r"_split-(?!0*1_)\d+_")


def gather_jobs(inputs: Sequence[Path], out: Path) -> tuple[Path, list[Job]]:
    """Return the folder that holds these recordings and folders, and their jobs."""
    if not inputs:
        raise ValueError("The list of recordings is empty. Name a file or a folder.")
    inputs = [recording_path(os.path.normpath(path)) for path in inputs]
    singles = {path for path in inputs if _is_one_recording(path)}
    if len(inputs) == 1 and not singles:
        return inputs[0], find_jobs(inputs[0], out)
    homes = {path: (named := bids_name(path)) and find_root(named) for path in singles}
    folders = [homes[p] or p.parent if p in singles else p for p in inputs]
    root, jobs = common_folder(folders), {}
    for path in inputs:
        if path not in singles:
            found = find_jobs(path, out)
        elif home := homes[path]:
            found = [_bids_job(bids_name(path) or path, home, out)]
        else:
            found = [Job.for_file(path, out)]
        for job in found:
            name = name_under(job.source, root)
            jobs[name] = replace(job, folder=out / name.parent, name=name.as_posix())
    return root or out, _with_distinct_stems([jobs[name] for name in sorted(jobs)])


def _is_one_recording(path: Path) -> bool:
    return path.is_file() or path.suffix.lower() in (".ds", ".mff", ".mefd")


def find_jobs(root: Path, out: Path) -> list[Job]:
    """Return a job for each recording under ``root``, in the order of their names."""
    if not root.is_dir():
        raise NotADirectoryError(
            f"{root} is not a folder. For one recording, use: mne-megartifact clean"
        )
    if root.resolve().is_relative_to(out.resolve()):
        raise ValueError(
            f"The results would be mixed with the recordings in {root}. Give --out a "
            f"folder of its own, such as {root / 'derivatives' / 'mne-megartifact'}."
        )
    jobs = _bids_jobs(root, out) if is_bids(root) else _folder_jobs(root, out)
    if not jobs:
        raise FileNotFoundError(
            f"There are no recordings in {root}. Expected a BIDS data set with meg or "
            f"eeg folders, 4D files, or files ending in {', '.join(_EXTENSIONS)}."
        )
    return _with_distinct_stems(sorted(jobs, key=lambda job: job.name))


def _bids_jobs(root: Path, out: Path) -> list[Job]:
    if find_spec("mne_bids") is None:
        import_extra("mne_bids", "bids")
    jobs = []
    for kind in ("meg", "eeg"):
        for pattern in (f"sub-*/{kind}/sub-*_{kind}*", f"sub-*/ses-*/{kind}/sub-*"):
            for path in root.glob(pattern):
                entities, _, ending = path.name.rpartition(f"_{kind}")
                is_data = ending.lower() in _EXTENSIONS or (
                    ending in ("", ".pdf") and path.is_dir()
                )
                if entities and is_data and not _has_no_person(entities + "_"):
                    jobs.append(_bids_job(path, root, out))
    return [job for job in jobs if not _LATER_BIDS_SPLIT.search(job.source.name)]


def _bids_job(path: Path, root: Path, out: Path) -> Job:
    name = path.relative_to(root)
    stem = re.sub(r"_split-\d+", "", path.name.rpartition("_")[0])
    return Job(path, out / name.parent, stem, name.as_posix(), root)


def _has_no_person(entities: str) -> bool:
    pattern = "sub-emptyroom_|_task-noise_|_acq-(crosstalk|calibration)_"
    return re.search(pattern, entities) is not None


def _folder_jobs(root: Path, out: Path) -> list[Job]:
    jobs, seen = [], {out.resolve()}
    for parent, folders, files in os.walk(root, followlinks=True):
        folder = Path(parent)
        if folder.resolve() in seen or (MARKER in folders and folder != root):
            folders.clear()
            continue
        seen.add(folder.resolve())
        whole = [name for name in folders if name.lower().endswith((".ds", ".mff"))]
        folders[:] = sorted(n for n in folders if n not in whole and n[0] != ".")
        for path in (folder / name for name in files + whole):
            if _is_recording(path):
                name = path.relative_to(root)
                jobs.append(
                    Job(path, out / name.parent, plain_stem(path), name.as_posix())
                )
    return jobs


def _is_recording(path: Path) -> bool:
    name = path.name.lower()
    if name.startswith(".") or _NOT_CONTINUOUS.search(name):
        return False
    stem, is_cleaned, _ = path.name.replace("_emptyroom_raw", "_raw").rpartition(
        "_clean_raw"
    )
    if is_cleaned and Job(path, path.parent, stem, name).path("record").exists():
        return False
    return is_4d_file(path) or (name.endswith(_EXTENSIONS) and not _is_later_part(path))


def _is_later_part(path: Path) -> bool:
    """Tell ``raw-1.fif``, the rest of ``raw.fif``, from a recording of its own."""
    if _LATER_BIDS_SPLIT.search(path.name):
        return True
    first = path.with_name(re.sub(r"-\d+\.fif$", ".fif", path.name))
    return leads_on_to(first, path)


def leads_on_to(first: Path, later: Path) -> bool:
    """Tell whether reading one FIF file reads the other too, as a later part."""
    if first != later and first.is_file():
        # If the first part is damaged, that shows when its own turn comes.
        with suppress(Exception):
            raw = mne.io.read_raw_fif(first, allow_maxshield="yes", verbose="error")
            return any(later.samefile(part) for part in raw.filenames[1:])
    return False


def _with_distinct_stems(jobs: list[Job]) -> list[Job]:
    """Keep ``a.fif`` and ``a.con`` apart; one cleaned before keeps its name."""
    counts = Counter((job.folder, job.stem.casefold()) for job in jobs)
    return [
        job
        if counts[job.folder, job.stem.casefold()] == 1
        or recorded_source(job) == job.source.name
        else replace(job, stem=job.source.name.replace(".", "_"))
        for job in jobs
    ]
