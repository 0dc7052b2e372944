"""Audit: whether the data may be used as the plan now cleans them."""

from functools import partial

from qtpy.QtGui import QShowEvent
from qtpy.QtWidgets import QHBoxLayout, QPlainTextEdit, QVBoxLayout, QWidget

from ..audit import words
from ..audit.entry import audit_cleaning
from ..audit.result import Audit
from ..viz.audit import draw_audit
from .canvas import Canvas
from .document import State
from .fields import heading_label
from .language import Language
from .session import Session

AUDITING = "Auditing…"


class AuditTab(QWidget):
    """The verdict and its advice on the left, the figure on the right.

    It audits only while it shows, so that reviewing never waits for it.
    """

    def __init__(self, session: Session, tr: Language) -> None:
        super().__init__()
        self.session, self._tr = session, tr
        self.audit: Audit | None = None
        self._state: State | None = None
        self.verdict, self.details = heading_label(), QPlainTextEdit()
        self.details.setReadOnly(True)
        self.details.setFixedWidth(31 * self.fontMetrics().horizontalAdvance("M"))
        self.canvas = Canvas(560, 380)
        lower = QHBoxLayout()
        lower.addWidget(self.details)
        lower.addWidget(self.canvas, 1)
        layout = QVBoxLayout(self)
        layout.addWidget(self.verdict)
        layout.addLayout(lower, 1)
        session.changed.connect(self._follow)
        tr.changed.connect(self._draw)

    def showEvent(self, event: QShowEvent) -> None:
        """Bring the audit up to date."""
        super().showEvent(event)
        self._follow()

    def _follow(self) -> None:
        session = self.session
        if not session.is_open or session.state is self._state:
            return
        # A verdict on other decisions must not stay on screen.
        self.audit, self._state = None, None
        session.worker.cancel(AUDITING)
        if self.isVisible():
            self._state = state = session.state
            work = partial(
                audit_cleaning, state.raw, session.document.ica, plan=state.plan
            )
            session.worker.submit(AUDITING, work, self._show, self._fail)
        self._draw()

    def _show(self, audit: Audit) -> None:
        self.audit = audit
        self._draw()

    def _fail(self, error: Exception) -> None:
        self._state = None
        self._draw()
        self.session.failed.emit(error)

    def _draw(self) -> None:
        tr, audit = self._tr, self.audit
        self.canvas.clear()
        lines = [tr(AUDITING) if self._state else ""]
        if audit is not None:
            lines = words.summary(audit._rows, tr) + words.all_advice(audit._rows, tr)
            draw_audit(self.canvas.figure, audit, tr)
        self.verdict.setText(lines[0])
        self.details.setPlainText("\n\n".join(lines[1:]))
        self.canvas.draw_idle()
