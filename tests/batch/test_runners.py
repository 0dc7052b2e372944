import os
from pathlib import Path

from mne_megartifact.batch.runners import run_in_processes
from mne_megartifact.io.jobs import Job


class Fatal:
    """Ends the process that unpickles it, as running out of memory would."""

    def __reduce__(self):
        return os._exit, (9,)


def test_a_dead_process_costs_only_its_own_job():
    jobs = [Job(Path(), Path(), "a", "a"), Job(Fatal(), Path(), "b", "b")]
    jobs.append(Job(Path(), Path(), "c", "c"))
    first, lost, last = run_in_processes(repr, jobs, 1)
    assert (first, last) == (repr(jobs[0]), repr(jobs[2]))
    assert lost.job.name == "b" and "died (exit code 9)" in lost.error
