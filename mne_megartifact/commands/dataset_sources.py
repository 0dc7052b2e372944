"""Turn the arguments of ``dataset`` into recordings, read one at a time."""

import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from mne.utils import use_log_level, warn

from .._checks import check_option
from ..components.decomposition import Decomposition
from ..io.discovery import find_jobs
from ..io.jobs import Job
from ..io.paths import common_folder, name_under, recording_path
from ..io.reading import read_ica, read_recording
from ..simulation.systems import SYSTEMS
from ..training.data.dataset import ComponentDataset, LabelledRecording
from ..training.data.labelled import labelled_recording
from ..training.data.matlab import read_mat_recording
from ..training.data.simulated import simulated_recording
from .console import say

# Far above the seeds that the shipped weights were trained on.
_SEEDS_PER_SET = 10_000_000
_DATA_SETS = (".h5", ".hdf5")
_WHOLE_FOLDERS = (".ds", ".mff")


def gather(args: Namespace) -> Iterator[LabelledRecording]:
    """Find every source now, and return an iterator that reads them."""
    if args.system is not None:
        check_option("--system", args.system, SYSTEMS)
    paths = [recording_path(source) for source in args.sources]
    found = [item for path in paths for item in _expand(path, args.ica)]
    if args.ica and not args.ica.is_dir() and sum(_is_job(x) for x in found) != 1:
        raise ValueError(
            "--ica FILE fits a single MEG recording. For several, give the folder that "
            "holds their ICAs."
        )
    folders = [path if _is_folder(path) else path.parent for path in paths]
    root = common_folder(folders)
    return (_with_subject(one, args.subject) for one in _read(found, root, args))


def _is_job(item: Job | Path) -> bool:
    return isinstance(item, Job)


def _is_folder(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() not in _WHOLE_FOLDERS


def _expand(path: Path, icas: Path | None) -> list[Job | Path]:
    """Return MEG recordings as jobs, whose folder holds the ICA, and other files."""
    if path.suffix.lower() in (".mat", *_DATA_SETS):
        return [path]
    if re.search(r"[_-]ica\.fif(\.gz)?$", path.name):
        raise ValueError(f"{path} is an ICA. Give its recording, and this as --ica.")
    if not _is_folder(path):
        job = Job.for_file(path, icas or path.parent)
        if _find_ica(job, icas) is None:
            raise FileNotFoundError(
                f"There is no ICA for {path}, such as {job.path('ica')}. Name it with "
                "--ica, or make one with: mne-megartifact clean"
            )
        return [job]
    jobs = []
    with suppress(FileNotFoundError):
        # Found as batch finds them, then pointed at the folder that holds the ICAs.
        usual = path / "derivatives" / "mne-megartifact"
        jobs = [
            replace(job, folder=(icas or usual) / job.folder.relative_to(usual))
            for job in find_jobs(path, usual)
        ]
    if labelled := [job for job in jobs if _find_ica(job, icas)]:
        if lacking := [job.name for job in jobs if job not in labelled]:
            warn(f"Left out, for want of an ICA: {', '.join(lacking)}.")
        return [*labelled]
    files = sorted(path.rglob("[!.]*.[mM][aA][tT]"))
    if not files:
        raise FileNotFoundError(
            f"{path} holds no .mat files, and no recording with a NAME_ica.fif. "
            "If the ICAs are in the results of batch, give that folder as --ica."
        )
    return [*files]


def _find_ica(job: Job, given: Path | None) -> Path | None:
    if given is not None and not given.is_dir():
        return given
    stems = (job.stem, job.source.name.removesuffix(".gz").rpartition(".")[0])
    candidates = [
        folder / f"{stem}{ending}"
        for folder in ([job.folder] if given else [job.source.parent, job.folder])
        for stem in stems
        for ending in ("_ica.fif", "-ica.fif", "_proc-ica_ica.fif")
    ]
    return next((path for path in candidates if path.is_file()), None)


def _read(
    found: list[Job | Path], root: Path | None, args: Namespace
) -> Iterator[LabelledRecording]:
    mat_options = _mat_options(args)
    total = len(found) + (args.simulate or 0)
    for number, item in enumerate(found):
        path = item.source if isinstance(item, Job) else item
        name = name_under(path, root).as_posix()
        say(f"[{number + 1}/{total}] {name}")
        if isinstance(item, Job):
            yield from _read_job(item, name, args)
        elif path.suffix.lower() in _DATA_SETS:
            with ComponentDataset(path) as dataset:
                dataset.verify()
                yield from dataset.recordings()
        else:
            yield read_mat_recording(path, name=name, **mat_options)
    for number in range(args.simulate or 0):
        say(f"[{len(found) + number + 1}/{total}] simulating")
        seed = _SEEDS_PER_SET * (args.seed + 1) + number
        with use_log_level("error"):
            recording = simulated_recording(seed, args.system)
        yield recording


def _mat_options(args: Namespace) -> dict[str, Any]:
    options = {"sfreq": args.sfreq}
    for name in ("sources", "mixing", "labels"):
        options[name] = getattr(args, f"{name}_var")
    if args.codes:
        options["codes"] = args.codes.split(",")
    if args.info:
        options["info"] = read_recording(args.info, preload=False).info
    return options


def _read_job(job: Job, name: str, args: Namespace) -> Iterator[LabelledRecording]:
    path = _find_ica(job, args.ica)
    assert path is not None
    ica = read_ica(path)
    if not Decomposition.from_ica(ica).has_meg:
        warn(f"Left out, as its ICA has no MEG channels: {name}.")
        return
    stem = re.sub(r"[_-]?ica\.fif(\.gz)?$", "", path.name)
    tables = [
        path.with_name(f"{stem}{joint}components{ending}")
        for joint in "_-"
        for ending in (".tsv", ".csv")
    ]
    tables = [table for table in tables if table.is_file()]
    if len(tables) > 1:
        raise ValueError(
            f"Both {tables[0]} and {tables[1].name} label {name}. Move one away."
        )
    labels: Any = tables[0] if tables else None
    if args.labels and not (tables or ica.exclude or any(ica.labels_.values())):
        labels = [None] * ica.n_components_
    with use_log_level("warning"):
        raw = read_recording(job.source)
    try:
        yield labelled_recording(raw, ica, labels, name=name)
    except ValueError as error:
        raise ValueError(f"{job.source}: {error}") from None


def _with_subject(
    recording: LabelledRecording, pattern: re.Pattern[str] | None
) -> LabelledRecording:
    if pattern is None:
        return recording
    match = pattern.search(recording.name)
    if match is None or not (subject := match[min(pattern.groups, 1)]):
        raise ValueError(
            f"--subject {pattern.pattern!r} finds nothing in {recording.name!r}. It "
            "must match every recording's name."
        )
    return replace(recording, subject=subject)
