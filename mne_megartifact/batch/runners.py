"""Run a task for each job: here, in local processes, or on a Dask cluster."""

import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeAlias

from joblib.externals.loky.backend import get_context

from .._checks import import_extra
from .._progress import Progress
from ..io.jobs import Job
from .outcome import Outcome
from .startup import exit_with

Task: TypeAlias = Callable[[Job], Outcome]

_CONNECT_SECONDS = 20
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def run_in_processes(task: Task, jobs: Sequence[Job], n_jobs: int) -> Iterator[Outcome]:
    """Yield outcomes as they finish. A process that dies costs only its own job."""
    # The standard pools fail every job when one process is killed for its memory.
    # Unlike the standard library's, these processes do not run the caller's script.
    context = get_context("loky")
    lifeline, held = context.Pipe(duplex=False)
    waiting = list(reversed(jobs))
    busy: dict[Any, Job] = {}
    processes: dict[Any, Any] = {}

    def start() -> Connection:
        ours, theirs = context.Pipe()
        processes[ours] = context.Process(
            target=_serve,
            args=(theirs, lifeline),
            env=dict.fromkeys(_THREAD_VARIABLES, "1"),
        )
        processes[ours].start()
        theirs.close()
        return ours

    def assign(link: Any) -> None:
        busy[link] = waiting.pop()
        # A process that has just died is noticed at the next wait.
        with suppress(ConnectionError):
            link.send((task, busy[link]))

    try:
        while waiting or busy:
            while waiting and len(busy) < n_jobs:
                assign(start())
            ready: list[Any] = wait(list(busy))
            for link in ready:
                job = busy.pop(link)
                try:
                    outcome = link.recv()
                except (EOFError, ConnectionError):
                    processes[link].join()
                    outcome = _lost(job, f"exit code {processes[link].exitcode}")
                else:
                    if waiting:
                        assign(link)
                yield outcome
    finally:
        held.close()
        for link, process in processes.items():
            process.terminate()
            process.join()
            link.close()
        lifeline.close()


def _serve(link: Connection, lifeline: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    exit_with(lifeline)
    with suppress(EOFError, ConnectionError):
        while True:
            task, job = link.recv()
            link.send(task(job))


def run_on_dask(
    task: Task, jobs: Sequence[Job], address: str, progress: Progress
) -> Iterator[Outcome]:
    """Yield outcomes as they finish. Dask hands a lost worker's job to another."""
    distributed = import_extra("distributed", "cluster")
    try:
        client = distributed.Client(
            address, timeout=_CONNECT_SECONDS, set_as_default=False
        )
    except (OSError, ValueError) as error:
        raise ConnectionError(
            f"Could not reach a Dask scheduler at {address} ({error}). Give the "
            "address that the scheduler printed when it started, as tcp://HOST:PORT."
        ) from error
    with client:
        if not client.nthreads():
            progress(f"Waiting for a worker to join {address}", "")
        futures = {client.submit(task, job, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = _lost(futures[future], "on several workers")
            except Exception as error:
                outcome = Outcome(
                    futures[future],
                    error=f"The cluster did not run this job ({error!r}). Check that "
                    "the scheduler is up and that the workers have mne-megartifact.",
                )
            yield outcome


def _lost(job: Job, how: str) -> Outcome:
    return Outcome(
        job,
        error=f"The process died ({how}), perhaps for lack of memory. Run again with "
        "fewer jobs at a time, or with more memory for each.",
    )
