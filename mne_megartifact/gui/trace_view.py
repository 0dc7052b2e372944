"""Scrolling traces above their spectrograms."""

from collections.abc import Sequence
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QHBoxLayout, QScrollBar, QVBoxLayout, QWidget

from ..labeling.segments import SegmentScores
from ..viz.panels import Rows, SpectrogramPanel, TracePanel
from ..viz.traces import Traces
from .canvas import Canvas
from .fields import Choice, plain_label
from .language import Language

_TICKS_PER_SECOND = 10
_WINDOWS = {seconds: f"{seconds} s" for seconds in (2, 5, 10, 20, 60)}


class TraceView(QWidget):
    """Scrolls by its bar, by the wheel, or to where the whole recording is clicked."""

    def __init__(self, tr: Language, names: Sequence[str]) -> None:
        super().__init__()
        self._tr, self._names = tr, names
        self._shown: tuple[Rows, Traces, SegmentScores, int] | None
        self._shown = None
        self.trace_canvas, self.spectrogram_canvas = Canvas(480, 250), Canvas(480, 140)
        self.bar = QScrollBar(Qt.Orientation.Horizontal)
        self.span = Choice(tr, _WINDOWS)
        self.span.value = 10
        name = plain_label(wrap=False)
        tr.bind(name.setText, "Close-up")
        tr.bind(self.span.setAccessibleName, "Close-up")
        row = QHBoxLayout()
        row.addWidget(self.bar, 1)
        row.addWidget(name)
        row.addWidget(self.span)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addWidget(self.trace_canvas, 2)
        layout.addLayout(row)
        layout.addWidget(self.spectrogram_canvas, 1)
        self._build()
        self.bar.valueChanged.connect(self._scroll)
        self.span.currentIndexChanged.connect(self._scroll)
        self.trace_canvas.mpl_connect("button_press_event", self._jump)
        self.trace_canvas.mpl_connect("scroll_event", self._wheel)
        tr.changed.connect(self._build)

    @property
    def start(self) -> float:
        """Where the close-up starts, in seconds."""
        return self.bar.value() / _TICKS_PER_SECOND

    def show_rows(
        self,
        rows: Rows,
        like: Traces,
        scores: SegmentScores,
        pick: int,
        start: float | None = None,
    ) -> None:
        """Draw time courses at the rate of ``like``; a row of ``None`` is blank."""
        self._shown = rows, like, scores, pick
        self.traces.shade(scores, pick)
        self.traces.show(rows, like.sfreq)
        self.spectrograms.show(rows, like.sfreq, like.fmax)
        self.spectrogram_canvas.redraw(
            self.spectrograms.images, (like.duration, like.fmax)
        )
        self._move(self.start if start is None else start)

    def page(self, steps: float) -> None:
        """Scroll by so many lengths of the close-up."""
        self._move(self.start + steps * self.span.value)

    def _move(self, start: float) -> None:
        if self._shown is None:
            return
        seconds, duration = self.span.value, self._shown[1].duration
        self.bar.blockSignals(True)
        self.bar.setMaximum(max(round((duration - seconds) * _TICKS_PER_SECOND), 0))
        self.bar.setPageStep(seconds * _TICKS_PER_SECOND)
        self.bar.setSingleStep(seconds)
        self.bar.setValue(round(start * _TICKS_PER_SECOND))
        self.bar.blockSignals(False)
        self.traces.scroll(self.start, seconds)
        self.trace_canvas.redraw(self.traces.changing, duration)

    def _scroll(self) -> None:
        self._move(self.start)

    def _jump(self, event: Any) -> None:
        if event.inaxes is self.traces.whole:
            self._move(event.xdata - self.span.value / 2)

    def _wheel(self, event: Any) -> None:
        self.page(-0.2 * event.step)

    def _build(self) -> None:
        upper, lower, tr = self.trace_canvas, self.spectrogram_canvas, self._tr
        upper.clear()
        lower.clear()
        left = max(0.75, 0.15 + 0.078 * max(len(tr(name)) for name in self._names))
        whole = upper.add_axes((0, 0.62, 1, 1), (left, 0.25, 0.2, 0.3))
        window = upper.add_axes((0, 0, 1, 0.62), (left, 0.42, 0.2, 0.28))
        self.traces = TracePanel(whole, window, self._names, tr)
        self.traces.add_legend()
        count, axes = len(self._names), []
        for place in range(count):
            # Each takes its share of the outer margins, so that all are equally wide.
            start, stop = place / count, (place + 1) / count
            near, far = left - start * (left + 0.66), stop * (left + 0.66) - left + 0.2
            axes.append(lower.add_axes((start, 0, stop, 1), (near, 0.42, far, 0.28)))
        self.spectrograms = SpectrogramPanel(axes, self._names, tr)
        if self._shown is not None:
            self.show_rows(*self._shown)
