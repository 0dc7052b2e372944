"""Review: look at each component, and overrule the model where it is wrong."""

from collections.abc import Callable
from functools import partial

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor, QIcon, QKeySequence, QPixmap, QShortcut
from qtpy.QtWidgets import QGridLayout, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from .._classes import CLASSES
from .._style import CLASS_COLOURS
from ..viz.component import ROWS, statistics_cells
from ..viz.verdicts import Verdict, action_words, as_sentence, read_verdicts
from .cleaning_form import CleaningForm
from .component_list import ComponentList
from .details import Details
from .fields import heading_label, plain_label
from .language import Language
from .session import Session
from .trace_view import TraceView


class ReviewTab(QWidget):
    """From left to right: the list, the traces, and the topography with its numbers."""

    def __init__(self, session: Session, tr: Language) -> None:
        super().__init__()
        self.session, self._tr = session, tr
        self._verdicts: list[Verdict] = []
        self.components, self.form = ComponentList(tr), CleaningForm(tr)
        self.view, self.details = TraceView(tr, ROWS), Details(tr)
        self.tally, self.heading, self.note = (
            plain_label(),
            heading_label(),
            plain_label(),
        )
        self.why = plain_label()
        self.buttons: dict[str, QPushButton] = {}
        self._lay_out(self._make_buttons())
        for key, action in (
            ("Down", partial(self.components.step, 1)),
            ("Up", partial(self.components.step, -1)),
            ("Right", partial(self.view.page, 0.5)),
            ("Left", partial(self.view.page, -0.5)),
        ):
            QShortcut(QKeySequence(key), self).activated.connect(action)
        self.setFocusProxy(self.components)
        self.components.currentItemChanged.connect(self._selected)
        self.form.edited.connect(self._options_edited)
        # Or the next key meant as a label would be typed into the field.
        self.form.finished.connect(self.components.setFocus)
        session.opened.connect(self._opened)
        session.changed.connect(self._changed)
        session.previewed.connect(self._previewed)
        tr.changed.connect(self._changed)

    def _make_buttons(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setSpacing(3)
        choices: list[tuple[str, str, Callable[[], None]]] = [
            (str(number), label, partial(self.relabel, label))
            for number, label in enumerate(CLASSES, 1)
        ]
        choices += [
            ("A", "accept, and next", self.accept),
            ("K", "keep untouched", self.keep),
            ("D", "remove whole", self.drop),
        ]
        for place, (key, text, action) in enumerate(choices):
            self.buttons[text] = button = QPushButton()
            self._tr.bind(partial(_name_button, button, key), text)
            button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            button.clicked.connect(lambda _=False, action=action: action())
            QShortcut(QKeySequence(key), self).activated.connect(action)
            if text in CLASS_COLOURS:
                swatch = QPixmap(10, 10)
                swatch.fill(QColor(CLASS_COLOURS[text]))
                button.setIcon(QIcon(swatch))
            grid.addWidget(button, *divmod(place, 5))
        return grid

    def _lay_out(self, buttons: QGridLayout) -> None:
        left, middle = QVBoxLayout(), QVBoxLayout()
        left.addWidget(self.tally)
        left.addWidget(self.components, 1)
        left.addWidget(self.form)
        middle.addWidget(self.heading)
        middle.addWidget(self.note)
        middle.addWidget(self.why)
        middle.addWidget(self.view, 1)
        em = self.fontMetrics().horizontalAdvance("M")
        self.components.setFixedWidth(31 * em)
        self.form.setFixedWidth(31 * em)
        self.details.setFixedWidth(27 * em)
        upper, right = QHBoxLayout(), QVBoxLayout()
        upper.addLayout(middle, 1)
        upper.addWidget(self.details)
        right.addLayout(upper, 1)
        right.addLayout(buttons)
        layout = QHBoxLayout(self)
        layout.addLayout(left)
        layout.addLayout(right, 1)

    def relabel(self, label: str) -> None:
        """Give the selected component this label."""
        self.session.edit_plan(lambda plan: plan.relabel(self.components.pick, label))

    def accept(self) -> None:
        """Confirm the selected component's label, and go to the next."""
        verdict = self._verdicts[self.components.pick]
        if not verdict.forced:
            self.relabel(verdict.label)
        self.components.step(1)

    def keep(self) -> None:
        """Leave the selected component untouched."""
        self.session.edit_plan(lambda plan: plan.keep(self.components.pick))

    def drop(self) -> None:
        """Remove the selected component whole."""
        self.session.edit_plan(lambda plan: plan.drop(self.components.pick))

    def _options_edited(self) -> None:
        self.session.edit_plan(self.form.write_to)

    def _opened(self) -> None:
        self._verdicts = read_verdicts(self.session.state.plan)
        self.components.fill(self._verdicts, self.session.document.maps)
        self._selected()

    def _changed(self) -> None:
        if not self.session.is_open:
            return
        old = self._verdicts
        self._list()
        pairs = zip(self._verdicts, old, strict=True)
        edited = [new.pick for new, was in pairs if new.decision != was.decision]
        self.form.show_state(self.session.state)
        if len(edited) == 1:
            # An undo must not change a component out of sight.
            self.components.select(edited[0])
        self._draw()

    def _previewed(self) -> None:
        # Cleaning can put further components up for review.
        self._list()
        self._draw()

    def _list(self) -> None:
        self._verdicts = read_verdicts(self.session.state.plan)
        self.components.refresh(self._verdicts)
        count = sum(verdict.needs_look for verdict in self._verdicts)
        tally = "{total} components, {count} to look at again (?)"
        self.tally.setText(self._tr(tally, total=len(self._verdicts), count=count))

    def _selected(self) -> None:
        preview, pick = self.session.preview, self.components.pick
        assert preview is not None
        seconds = self.view.span.value
        self._draw(preview.before.busiest_start(preview.after, pick, seconds))

    def _draw(self, start: float | None = None) -> None:
        session, tr, pick = self.session, self._tr, self.components.pick
        preview, verdict = session.preview, self._verdicts[pick]
        assert preview is not None
        heading = f"{verdict.name}: {tr(verdict.label)} ({verdict.probability:.2f})"
        if verdict.needs_look or verdict.reviewed:
            heading += (
                f", {tr('reviewed' if verdict.reviewed else 'needs a second look')}"
            )
        self.heading.setText(heading)
        shown, note = (
            [preview.before],
            f"{tr(action_words(verdict.action)).capitalize()}",
        )
        if preview.holds_for(session.state, pick):
            shown.append(preview.after)
            share = preview.before.removed_share(preview.after, pick)
            note += f": {tr('{share:.0%} of its power removed', share=share)}"
        if edge := preview.before.highpass:
            note += f". {tr('Shown from {edge:g} Hz up', edge=edge)}"
        if session.state.filters:
            note += f". {tr('The data have been filtered')}"
        self.note.setText(f"{note}.")
        self.why.setText(as_sentence(tr.reasons(verdict.review_reason)))
        rows = [*(traces.values[pick] for traces in shown), None][: len(ROWS)]
        self.view.show_rows(rows, preview.before, preview.scores, pick, start)
        proba = session.state.plan.proba[pick]
        self.details.show_component(session.document.maps, pick, proba)
        self.details.statistics.fill([statistics_cells(part, pick) for part in shown])


def _name_button(button: QPushButton, key: str, text: str) -> None:
    button.setText(f"{text} [{key}]")
