"""Filter: compare the four IIR families on the recording, and apply one."""

import warnings
from dataclasses import replace
from functools import partial
from textwrap import fill
from typing import Any

from matplotlib.text import Text
from qtpy.QtWidgets import QHBoxLayout, QStackedWidget, QWidget

from ..eeg.filters import FilterComparison, compare_filters
from ..eeg.iir import FAMILIES
from ..io.filter_log import AppliedFilter
from .canvas import Canvas
from .cleaning_form import NYQUIST, highest_frequency
from .fields import (
    Choice,
    Form,
    Number,
    Problem,
    button,
    placeholder,
    plain_label,
    side_panel,
)
from .language import Language
from .session import Session

COMPARING, FILTERING = "Comparing filters…", "Filtering…"
KINDS = {
    "lowpass": "Low-pass",
    "highpass": "High-pass",
    "bandpass": "Band-pass",
    "notch": "Notch",
}
_SECONDS_MEASURED = 60.0


class FilterTab(QWidget):
    """An applied filter is an edit like any other: it is undone, and it is saved."""

    def __init__(self, session: Session, tr: Language) -> None:
        super().__init__()
        self.session, self._tr = session, tr
        self.comparison: FilterComparison | None = None
        self._compared: tuple[Any, dict[str, Any]] = None, {}
        self.form = form = Form(tr)
        self.kind = form.add("Type", Choice(tr, KINDS))
        self.low = form.add("From (Hz)", Number(tr, 1, 0, 100))
        self.high = form.add("Up to (Hz)", Number(tr, 40, 0, 100))
        self.centre = form.add("Centre (Hz)", Number(tr, 50, 0, 100))
        self.notch_width = form.add("Width (Hz)", Number(tr, 2, 0.01, 20))
        self.order = form.add("Order", Number(tr, 4, 1, 100, whole=True))
        self.ripple = form.add("Ripple (dB)", Number(tr, 0.1, 0.001, 2.9))
        self.attenuation = form.add("Attenuation (dB)", Number(tr, 40, 6, 300))
        self.compare_button = button(tr, "Compare the designs", self.compare)
        choice = Form(tr)
        self.family = choice.add("Family", Choice(tr, FAMILIES))
        self.apply_button = button(tr, "Apply to the recording", self.apply)
        self.problem, self.applied = Problem(), plain_label()
        self.canvas, self._pages = Canvas(700, 400), QStackedWidget()
        hint = (
            "Choose a filter and compare its four designs: each one's response, and "
            "the spectrum of the first minute before and after it."
        )
        self._pages.addWidget(placeholder(tr, hint))
        self._pages.addWidget(self.canvas)
        layout = QHBoxLayout(self)
        steps = [form, self.compare_button], [choice, self.apply_button]
        layout.addWidget(side_panel(*steps, [self.problem, self.applied]))
        layout.addWidget(self._pages, 1)
        self.kind.activated.connect(self._refresh)
        for number in form.findChildren(Number):
            number.line.textChanged.connect(self._refresh)
            number.line.returnPressed.connect(self.compare)
        session.opened.connect(self._opened)
        session.changed.connect(self._refresh)
        tr.changed.connect(self._refresh)
        tr.changed.connect(self._draw)

    def compare(self) -> None:
        """Design the filter in each family, and measure it on the recording."""
        if not self.form.is_valid:
            self.problem.explain(self._tr("Correct the marked value first."))
            return
        self.problem.explain(None)
        request = self.session.state.raw, self._options()
        done = partial(self._show, request)
        self.session.worker.submit(
            COMPARING, partial(_compare, *request), done, self._failed
        )

    def apply(self) -> None:
        """Filter the recording with the chosen design."""
        assert self.comparison is not None
        raw, options = self._compared
        applied = AppliedFilter(self.family.value, options)
        self.problem.explain(None)
        work = partial(applied.apply, raw, self.comparison)
        # In a number field, Ctrl+Z would undo the typing and not the filter.
        self.family.setFocus()
        done = partial(self._filtered, raw, applied)
        self.session.worker.submit(FILTERING, work, done, self._failed)

    def _options(self) -> dict[str, Any]:
        frequencies = {
            "lowpass": self.high.value,
            "highpass": self.low.value,
            "bandpass": (self.low.value, self.high.value),
            "notch": self.centre.value,
        }
        options = {"kind": self.kind.value, "freq": frequencies[self.kind.value]}
        for name in ("order", "ripple", "attenuation", "notch_width"):
            if not getattr(self, name).isHidden():
                options[name] = getattr(self, name).value
        return options

    def _opened(self) -> None:
        self.session.worker.cancel(COMPARING, FILTERING)
        self.centre.value = self.session.state.raw.info["line_freq"] or 50
        self.problem.explain(None)
        self._show((None, {}), None)

    def _refresh(self) -> None:
        if not self.session.is_open:
            return
        state, kind, tr = self.session.state, self.kind.value, self._tr
        self.form.reveal(self.low, kind in ("highpass", "bandpass"))
        self.form.reveal(self.high, kind in ("lowpass", "bandpass"))
        self.form.reveal(self.centre, kind == "notch")
        self.form.reveal(self.notch_width, kind == "notch")
        top = highest_frequency(state.raw.info["sfreq"])
        lowest = (self.low.value or 0) if kind == "bandpass" else 0
        half = (self.notch_width.value or 0) / 2
        self.low.limit(0.001, top, NYQUIST)
        self.high.limit(lowest + 0.1, top, NYQUIST)
        self.centre.limit(half + 0.1, top - half, NYQUIST)
        raw, options = self._compared
        self.apply_button.setEnabled(raw is state.raw and options == self._options())
        lines = [f"• {tr.message(_name(one))}" for one in state.filters]
        heading = "Applied (Ctrl+Z undoes):" if lines else "No filter has been applied."
        self.applied.setText("\n".join([tr(heading), *lines]))

    def _show(self, request: Any, comparison: FilterComparison | None) -> None:
        self._compared, self.comparison = request, comparison
        self._refresh()
        self._draw()

    def _filtered(self, source: Any, applied: AppliedFilter, raw: Any) -> None:
        state = self.session.state
        # An undo in the meantime has taken away the data that were filtered.
        if state.raw is source:
            filters = (*state.filters, applied)
            self.session.push(replace(state, raw=raw, filters=filters))

    def _failed(self, error: Exception) -> None:
        self.problem.explain(self._tr.message(str(error)))

    def _draw(self) -> None:
        self._pages.setCurrentIndex(int(self.comparison is not None))
        if self.comparison is None:
            return
        figure = self.canvas.figure
        figure.clear()
        figure.set_layout_engine("constrained")
        axes = figure.subplots(2, len(self.comparison.families), sharey="row")
        self.comparison.plot(axes=axes, show=False)
        for text in figure.findobj(Text):
            if english := text.get_text():
                is_paragraph = english.count("\n") > 1
                words = self._tr.message(english.replace("-\n", "-"))
                text.set_text(fill(words, 28) if is_paragraph else words)
        self.canvas.draw_idle()


def _name(applied: AppliedFilter) -> str:
    options = applied.options
    edges = options["freq"] if options["kind"] == "bandpass" else [options["freq"]]
    return (
        f"{KINDS[options['kind']]}, {'–'.join(f'{edge:g}' for edge in edges)} Hz, "
        f"{FAMILIES[applied.family]}, order {options['order']}"
    )


def _compare(raw: Any, options: dict[str, Any]) -> FilterComparison:
    with warnings.catch_warnings():
        # The figure explains an unstable design in its own column.
        warnings.filterwarnings("ignore", ".* is unstable")
        return compare_filters(raw, tmax=_SECONDS_MEASURED, **options)
