"""What the window is busy with, and what went wrong."""

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QFrame, QHBoxLayout, QProgressBar, QSizePolicy, QWidget

from .fields import button, plain_label
from .language import Language
from .worker import Worker

_MOST_NOTICES = 4


class Activity(QWidget):
    """Names the running task beside a moving bar."""

    changed = Signal(str)

    def __init__(self, worker: Worker, tr: Language) -> None:
        super().__init__()
        self._worker, self._tr = worker, tr
        self._step: tuple[str, ...] = ()
        self.label, self._bar = plain_label(wrap=False), QProgressBar()
        self._bar.setRange(0, 0)
        self._bar.setFixedSize(110, 12)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.label)
        layout.addWidget(self._bar)
        self.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Preferred)
        worker.activity_changed.connect(self._set_step)
        worker.progressed.connect(self._set_step)
        tr.changed.connect(self._show)
        self._bar.hide()

    def _set_step(self, step: str = "", detail: str = "") -> None:
        self._step = tuple(filter(None, (step, detail)))
        self._show()

    def _show(self) -> None:
        tasks = self._worker.tasks
        parts = (self._step or tasks[:1]) if tasks else ()
        self.label.setText(": ".join(map(self._tr.message, parts)))
        self._bar.setVisible(bool(tasks))
        self.changed.emit(self.label.text())


class Notice(QFrame):
    """Warnings and errors, which stay above the tabs until they are dismissed."""

    def __init__(self, tr: Language) -> None:
        super().__init__()
        self._tr = tr
        self._messages: list[str] = []
        self._seen: set[str] = set()
        self.label = plain_label()
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setStyleSheet("QFrame { background: #fff3cd; color: #4d3a00; }")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(8, 4, 4, 4)
        layout.addWidget(self.label, 1)
        layout.addWidget(button(tr, "Dismiss", self._dismiss))
        tr.changed.connect(self._show)
        self.hide()

    def add(self, message: str) -> None:
        """Show a message, unless it was already shown for this recording."""
        if message not in self._seen:
            self._seen.add(message)
            self._messages.append(message)
            self._show()

    def report(self, error: Exception) -> None:
        """Show an error, every time that it happens."""
        message = str(error) or type(error).__name__
        if message not in self._messages:
            self._seen.discard(message)
        self.add(message)

    def clear(self) -> None:
        """Start afresh, for another recording."""
        self._seen.clear()
        self._dismiss()

    def _dismiss(self) -> None:
        self._messages.clear()
        self._show()

    def _show(self) -> None:
        latest = self._messages[-_MOST_NOTICES:]
        self.label.setText("\n".join(map(self._tr.message, latest)))
        self.setVisible(bool(latest))
