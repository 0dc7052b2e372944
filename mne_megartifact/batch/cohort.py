"""Clean every recording under a folder, and summarise them."""

import json
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from filelock import FileLock, Timeout
from joblib import cpu_count
from threadpoolctl import threadpool_limits

from .._files import check_overwrite
from .._progress import Progress
from .._version import __version__
from ..io.discovery import MARKER, gather_jobs
from ..io.folders import check_folder, remove_partial_files, write_text
from ..io.jobs import Job
from ..io.sessions import check_distinct_entities, group_sessions, place_in_dataset
from ..io.tables import COLUMN_DESCRIPTIONS
from .errors import describe_error
from .outcome import Outcome
from .runners import run_in_processes, run_on_dask
from .settings import Settings
from .startup import load_pipeline, load_rest
from .summary import write_index_page, write_summary

_SHARED_FILES = ("summary.tsv", "index.html", "dataset_description.json")

# MNE's log level, the warning filters and pyplot are shared by a process's threads.
_ONE_AT_A_TIME = threading.Lock()


def clean_cohort(
    inputs: Sequence[Path],
    out: Path,
    settings: Settings,
    *,
    n_jobs: int,
    scheduler: str | None,
    progress: Progress,
    on_outcome: Callable[[Outcome, int, int], None],
) -> list[Outcome]:
    """Bring ``out`` up to date. ``on_outcome`` gets each result, and the counts."""
    root, jobs = gather_jobs(inputs, out)
    jobs, total = _arrange(jobs, root, out, settings)
    with _own_folder(out, settings.overwrite):
        if all(job.bids_root == root for job in jobs):
            _describe_derivatives(root, out)
        task = partial(attempt_any, settings=settings)
        cores = cpu_count()
        n_jobs = max(cores + 1 + n_jobs, 1) if n_jobs < 0 else n_jobs
        n_jobs = min(n_jobs, cores, len(jobs))
        where = f"on {scheduler}" if scheduler else f"{n_jobs} at a time"
        progress(f"Cleaning {total} recording{'s' * (total > 1)}, {where}", "")
        if scheduler is not None:
            results = run_on_dask(task, jobs, scheduler, progress)
        elif n_jobs > 1:
            results = run_in_processes(task, jobs, n_jobs)
        else:
            results = (attempt_any(job, settings, progress) for job in jobs)
        outcomes = []
        for outcome in (one for result in results for one in result.by_recording()):
            outcomes.append(outcome)
            on_outcome(outcome, len(outcomes), total)
        outcomes.sort(key=lambda outcome: outcome.job.name)
        remove_partial_files(out)
        write_summary(out / "summary.tsv", outcomes)
        write_index_page(out / "index.html", outcomes, root.name)
    return outcomes


def _arrange(
    jobs: list[Job], root: Path, out: Path, settings: Settings
) -> tuple[list[Job], int]:
    """Return what is handed out, a recording or a session each, and the recordings."""
    if isinstance(room := settings.empty_room, Path):
        jobs = [job for job in jobs if not job.source.samefile(room)]
        if not jobs:
            raise ValueError(
                f"{room} is the empty room. Give a person's recording too."
            )
    by_session = settings.ica_per == "session"
    jobs = place_in_dataset(jobs, out, root.name if by_session else None)
    if "bids" in settings.formats:
        check_distinct_entities(jobs)
    return group_sessions(jobs) if by_session else jobs, len(jobs)


def attempt(job: Job, settings: Settings, progress: Progress | None = None) -> Outcome:
    """Clean one recording of many: its failure is a result, not an exception."""
    try:
        with _working(job, progress) as report:
            # Imported here, so that a process that only hands out jobs starts at once.
            from .pipeline import clean_recording

            return clean_recording(job, settings, update=True, progress=report)
    except Exception as error:
        return Outcome(job, error=describe_error(error))


def attempt_any(
    job: Job, settings: Settings, progress: Progress | None = None
) -> Outcome:
    """Clean a recording, or a session and then the runs that do not suit its ICA."""
    if not job.runs:
        return attempt(job, settings, progress)
    try:
        with _working(job, progress) as report:
            from .session import clean_session

            outcomes, apart = clean_session(job, settings, report)
    except Exception as error:
        return Outcome(job, error=describe_error(error))
    for run, why in apart:
        outcomes.append(replace(attempt(run, settings, progress), apart=why))
    return Outcome(job, runs=outcomes)


@contextmanager
def _working(job: Job, progress: Progress | None) -> Iterator[Progress]:
    """Give a job the process and one thread; yield what reports its ICA's progress."""

    def report(step: str, detail: str) -> None:
        if progress is not None and detail:
            progress(step, f"{job.name}: ICA {detail}")

    if progress is None:
        load_pipeline()
    load_rest()
    with _ONE_AT_A_TIME, _one_thread():
        yield report


@contextmanager
def _one_thread() -> Iterator[None]:
    """Keep jobs off each other's cores, and make every way of running round alike."""
    import torch

    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with threadpool_limits(1):
            yield
    finally:
        torch.set_num_threads(threads)


@contextmanager
def _own_folder(out: Path, overwrite: bool) -> Iterator[None]:
    """Make sure that the folder is for our results, and that no other run is in it."""
    check_folder(out)
    if not (out / MARKER).exists():
        for name in _SHARED_FILES:
            check_overwrite(out / name, overwrite)
    (out / MARKER).mkdir(parents=True, exist_ok=True)
    lock = FileLock(out / MARKER / "lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise RuntimeError(
            f"Another run is writing to {out}. Wait for it, or give another --out."
        ) from None
    try:
        remove_partial_files(out)
        yield
    finally:
        lock.release()


def _describe_derivatives(root: Path, out: Path) -> None:
    path = out / "dataset_description.json"
    description = {
        "Name": f"{root.name}, cleaned by mne-megartifact",
        "BIDSVersion": "1.9.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": "mne-megartifact", "Version": __version__}],
        "SourceDatasets": [{"URL": root.as_uri()}],
    }
    columns = {
        name: {"Description": text} for name, text in COLUMN_DESCRIPTIONS.items()
    }
    # People add authors and a licence to the description.
    if not path.exists():
        write_text(path, json.dumps(description, indent=2) + "\n")
    write_text(out / "components.json", json.dumps(columns, indent=2) + "\n")
