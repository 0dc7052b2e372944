"""One thread for long work, so that the window never waits."""

import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

from mne.utils import logger, use_log_level
from qtpy.QtCore import QObject, Signal


@dataclass(eq=False)
class _Task:
    name: str
    work: Callable[[], Any]
    done: Callable[[Any], object]
    failed: Callable[[Exception], object]
    result: Any = None
    error: Exception | None = None
    warnings: list[str] = field(default_factory=list)


class Worker(QObject):
    """Runs tasks in turn, and hands each result to the interface thread.

    A task replaces the last one of the same name, whose result is then never shown.
    """

    activity_changed = Signal()
    progressed = Signal(str, str)
    warned = Signal(str)
    _finished = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._pool = ThreadPoolExecutor(1, thread_name_prefix="mne-megartifact")
        self._wanted: dict[str, _Task] = {}
        self._running: _Task | None = None
        self.stopped = False
        self._finished.connect(self._deliver)

    @property
    def tasks(self) -> list[str]:
        """The names of the tasks that are running or waiting, in that order."""
        return list(self._wanted)

    def submit(
        self,
        name: str,
        work: Callable[[], Any],
        done: Callable[[Any], object],
        failed: Callable[[Exception], object],
    ) -> None:
        """Run ``work`` off the interface thread, then ``done`` or ``failed`` on it."""
        if self.stopped:
            return
        self._wanted.pop(name, None)
        self._wanted[name] = task = _Task(name, work, done, failed)
        self._pool.submit(self._run, task)
        self.activity_changed.emit()

    def cancel(self, *names: str) -> None:
        """Forget these tasks; one that is running stops at its next progress report."""
        for name in names:
            self._wanted.pop(name, None)
        self.activity_changed.emit()

    def progress(self, step: str, detail: str = "") -> None:
        """Say, from within a task, what it is doing."""
        if self._running and not self._is_wanted(self._running):
            raise CancelledError
        self.progressed.emit(step, detail)

    def stop(self, *, wait: bool) -> None:
        """Forget every task, and take no more."""
        self.stopped = True
        self._wanted.clear()
        self._pool.shutdown(wait=wait, cancel_futures=True)

    def _is_wanted(self, task: _Task) -> bool:
        return self._wanted.get(task.name) is task

    def _run(self, task: _Task) -> None:
        if not self._is_wanted(task):
            return
        self._running = task
        with warnings.catch_warnings(record=True) as caught, use_log_level("warning"):
            warnings.simplefilter("always", RuntimeWarning)
            try:
                task.result = task.work()
            except Exception as error:
                task.error = error
        task.warnings = list(dict.fromkeys(str(warning.message) for warning in caught))
        self._running = None
        if self._is_wanted(task):
            self._finished.emit(task)

    def _deliver(self, task: _Task) -> None:
        if not self._is_wanted(task):
            return
        del self._wanted[task.name]
        if task.error is None:
            task.done(task.result)
        else:
            logger.debug(f"{task.name} failed", exc_info=task.error)
            task.failed(task.error)
        for warning in task.warnings:
            self.warned.emit(warning)
        self.activity_changed.emit()
