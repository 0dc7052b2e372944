"""The open document, its history of edits, and the preview that follows them."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial

from qtpy.QtCore import QObject, Signal

from ..cleaning.plan import CleaningPlan
from .document import Document, State
from .preview import Preview, make_preview
from .worker import Worker

CLEANING = "Cleaning…"


class Session(QObject):
    """What the tabs share. They change it, and redraw when it says that it changed."""

    opened = Signal()
    changed = Signal()
    previewed = Signal()
    failed = Signal(object)

    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self.worker = worker
        self.document: Document
        self.preview: Preview | None = None
        self._history: list[State] = []
        self._position = 0
        self._saved: State

    def open(self, document: Document, preview: Preview) -> None:
        """Start anew on this document."""
        self.document, self.preview = document, preview
        self._history, self._position = [document.opened], 0
        self._saved = document.opened
        self.opened.emit()
        self._follow()

    @property
    def is_open(self) -> bool:
        """Whether there is a document."""
        return bool(self._history)

    @property
    def state(self) -> State:
        """The data and the plan as they are now."""
        return self._history[self._position]

    @property
    def can_undo(self) -> bool:
        """Whether there is an edit to take back."""
        return self._position > 0

    @property
    def can_redo(self) -> bool:
        """Whether an edit was taken back."""
        return self._position < len(self._history) - 1

    @property
    def unsaved(self) -> bool:
        """Whether closing now would lose work."""
        return self.is_open and not (
            self.state.plan is self._saved.plan and self.state.raw is self._saved.raw
        )

    def edit_plan(self, change: Callable[[CleaningPlan], object]) -> None:
        """Apply ``change`` to a copy of the plan, as one step that can be undone."""
        plan = self.state.plan.copy()
        change(plan)
        if _content(plan) != _content(self.state.plan):
            self.push(replace(self.state, plan=plan))

    def push(self, state: State) -> None:
        """Go on to a new state."""
        self._position += 1
        self._history[self._position :] = [state]
        self._follow()

    def undo(self) -> None:
        """Take back the last edit."""
        self._position -= self.can_undo
        self._follow()

    def redo(self) -> None:
        """Make again the edit that was last taken back."""
        self._position += self.can_redo
        self._follow()

    def mark_saved(self, state: State, outputs: Collection[str]) -> None:
        """Record which part of ``state`` these outputs have put on disk."""
        old, new = self._saved.plan, state.plan
        only_labels = (old.method, old.options) == (new.method, new.options)
        if "plan" in outputs or ("table" in outputs and only_labels):
            self._saved = replace(self._saved, plan=new)
        if "fif" in outputs:
            self._saved = replace(self._saved, raw=state.raw)
        self.changed.emit()

    def _follow(self) -> None:
        if self.preview and self.preview.holds_for(self.state):
            self.worker.cancel(CLEANING)
        else:
            work = partial(make_preview, self.document, self.state, self.preview)
            self.worker.submit(CLEANING, work, self._show, self.failed.emit)
        self.changed.emit()

    def _show(self, preview: Preview) -> None:
        self.preview = preview
        self.previewed.emit()


def _content(plan: CleaningPlan) -> tuple[object, ...]:
    return plan.method, plan.options, plan.decisions
