"""A component's topography, class probabilities and statistics."""

from collections.abc import Sequence

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QGridLayout, QLabel, QVBoxLayout, QWidget

from .._types import Array
from ..viz.component import draw_map
from ..viz.measures import STATISTICS
from ..viz.panels import ProbabilityPanel
from ..viz.scalp import ScalpMaps
from .canvas import Canvas
from .fields import plain_label
from .language import Language


class NumberTable(QWidget):
    """Named rows of numbers under named columns."""

    def __init__(
        self, tr: Language, rows: Sequence[str], columns: Sequence[str]
    ) -> None:
        super().__init__()
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(2)
        grid.setColumnStretch(0, 1)
        self._cells: list[list[QLabel]] = []
        for column, heading in enumerate(columns):
            labels = [plain_label(wrap=False) for _ in range(len(rows) + 1)]
            for row, label in enumerate(labels):
                if column:
                    label.setAlignment(Qt.AlignmentFlag.AlignRight)
                elif row:
                    tr.bind(label.setText, rows[row - 1])
                grid.addWidget(label, row, column)
            tr.bind(labels[0].setText, heading)
            labels[0].setStyleSheet("font-weight: bold")
            self._cells += [labels[1:]] if column else []

    def fill(self, columns: Sequence[Sequence[str]]) -> None:
        """Write the numbers; missing last columns are shown as pending."""
        for index, labels in enumerate(self._cells):
            for row, label in enumerate(labels):
                label.setText(columns[index][row] if index < len(columns) else "…")

    def column(self, index: int) -> list[str]:
        """Return the texts of one column of numbers."""
        return [label.text() for label in self._cells[index]]


class Details(QWidget):
    """The right-hand column of the Review tab."""

    def __init__(self, tr: Language) -> None:
        super().__init__()
        self._tr = tr
        self.canvas = Canvas(240, 270)
        self.statistics = NumberTable(tr, STATISTICS, ("z-scored", "Before", "After"))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.canvas, 1)
        layout.addWidget(self.statistics)
        self._build()
        tr.changed.connect(self._build)

    def show_component(self, maps: ScalpMaps, pick: int, proba: Array) -> None:
        """Draw the topography and the probabilities."""
        draw_map(self._map_axes, maps, pick, None, self._tr)
        self._probabilities.show(proba)
        self.canvas.redraw([self._map_axes, *self._probabilities.changing])

    def _build(self) -> None:
        self.canvas.clear()
        self._map_axes = self.canvas.add_axes((0, 0.4, 1, 1), (0.1, 0.42, 0.1, 0.1))
        bars = self.canvas.add_axes((0, 0, 1, 0.4), (1.4, 0.08, 0.1, 0.05))
        self._probabilities = ProbabilityPanel(bars, self._tr)
