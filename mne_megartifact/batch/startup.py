"""Load the libraries quickly, in a process that is ours."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection, wait
from typing import TypeVar

_Result = TypeVar("_Result")
_TO_FIT = "mne_megartifact.batch.pipeline"
# Torch and Matplotlib, which take as long to load as a short recording takes to fit.
_AFTER_FIT = (
    "mne_megartifact.audit.auditor",
    "mne_megartifact.viz.report.page",
    "mne.report",
    "pandas",
)
_waiting: list[str] = []


def load_pipeline() -> None:
    """Import what it takes to read and to fit; :func:`load_rest` does the rest."""
    if _TO_FIT not in sys.modules and gc.isenabled():
        _load([_TO_FIT])
        _waiting[:] = _AFTER_FIT


def load_rest() -> None:
    """Import what :func:`load_pipeline` has left, if anything."""
    if _waiting:
        _load(_waiting)
        _waiting.clear()


def _load(names: Iterable[str]) -> None:
    """Import, and keep the garbage collector off the modules.

    Torch, SciPy and Matplotlib make objects that last as long as the process. Searching
    them for garbage, while they load and again at exit, takes a second.
    """
    gc.disable()
    try:
        for name in names:
            import_module(name)
        gc.freeze()
    finally:
        gc.enable()


def while_loading(work: Callable[[], _Result]) -> _Result | None:
    """Return ``work``, done by a fork while this process runs :func:`load_rest`.

    An import holds the interpreter's lock, so a thread would not do. The result is
    None if there is nothing to gain, and if the work fails or warns: the caller then
    does it itself, with all its side effects.
    """
    from .._threads import thread_count

    # Elsewhere, the system's own libraries do not survive a fork.
    if not _waiting or sys.platform != "linux" or (threads := thread_count()) < 2:
        return None
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    fork = context.Process(target=_send, args=(work, threads - 1, theirs))
    with ours, theirs:
        try:
            fork.start()
        except OSError:
            return None
        try:
            theirs.close()
            load_rest()
            with suppress(EOFError, OSError):
                return ours.recv()
            return None
        finally:
            fork.kill()
            fork.join()


def _send(work: Callable[[], object], threads: int, link: Connection) -> None:
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if parent := multiprocessing.parent_process():
        exit_with(parent.sentinel)
    with suppress(Exception), threadpool_limits(threads):
        for category in (RuntimeWarning, UserWarning):
            warnings.simplefilter("error", category)
        link.send(work())


def exit_with(lifeline: Connection | int) -> None:
    """End this process when the command is killed, so as not to hinder its rerun."""

    def watch() -> None:
        wait([lifeline])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
