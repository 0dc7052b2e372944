"""Group recordings into sessions, and name them in the cleaned BIDS data set."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePath

from .bids_names import bids_entities, name_for
from .jobs import Job

_EMPTY_ROOM = re.compile(
    r"empty.?room|task-noise|(?<![a-z])erm(?![a-z])", re.IGNORECASE
)


def group_sessions(jobs: Sequence[Job]) -> list[Job]:
    """Return a job for each session of several runs, and the other jobs as they are.

    A session is what lies in one folder and has the same ``sub``, ``ses`` and ``proc``
    in its name, if any.
    """
    groups = defaultdict(list)
    for job in jobs:
        alone = _EMPTY_ROOM.search(job.stem) and job.stem
        groups[job.folder, _session_stem(job), alone].append(job)
    taken = {(job.folder, job.stem.casefold()) for job in jobs}
    grouped = []
    for (folder, stem, _), runs in groups.items():
        while (folder, stem.casefold()) in taken:
            stem += "_runs"
        name = (PurePath(runs[0].name).parent / stem).as_posix()
        source = runs[0].source.with_name(stem)
        session = Job(source, folder, stem, name, runs[0].bids_root, runs=tuple(runs))
        grouped.append(session if len(runs) > 1 else runs[0])
    return grouped


def _session_stem(job: Job) -> str:
    known = bids_entities(job.stem)
    shared = [f"{key}-{known[key]}" for key in ("sub", "ses", "proc") if key in known]
    return "_".join(shared) or "session"


def place_in_dataset(jobs: Sequence[Job], out: Path, person: str | None) -> list[Job]:
    """Give each job its name in ``out / "bids"``; see :func:`name_for`."""
    return [
        replace(
            job,
            dataset=out / "bids",
            entities=name_for(job.stem, PurePath(job.name).parent, person),
        )
        for job in jobs
    ]


def check_distinct_entities(jobs: Sequence[Job]) -> None:
    """Refuse two recordings that would be one in the cleaned BIDS data set."""
    seen: dict[tuple[str, bool], Job] = {}
    for job in jobs:
        is_eeg = job.bids_root is not None and job.source.parent.name == "eeg"
        other = seen.setdefault((job.entities.casefold(), is_eeg), job)
        if other is not job:
            raise ValueError(
                f"{other.name} and {job.name} would both be {job.entities} in the BIDS "
                "data set. Rename one, with sub-, task- or run- in its name."
            )
