"""Matplotlib inside the window."""

# qtpy comes first, so that matplotlib takes the Qt binding that it chose.
import qtpy  # noqa: F401  # isort: skip
from matplotlib.axes import Axes
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QSizePolicy

Sides = tuple[float, float, float, float]


class Canvas(FigureCanvasQTAgg):
    """A figure whose axes keep fixed margins: automatic layout is too slow to step."""

    def __init__(self, width: int, height: int) -> None:
        super().__init__(Figure(dpi=96))
        self.figure.set_layout_engine("none")
        self.setMinimumSize(width, height)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def add_axes(self, cell: Sides, margins: Sides) -> Axes:
        """Add axes in a cell of the figure, less margins in inches.

        Both run left, bottom, right, top; the cell is in fractions of the figure.
        """

        def locate(*_: object) -> Bbox:
            width, height = self.figure.get_size_inches()
            left, bottom = cell[0] + margins[0] / width, cell[1] + margins[1] / height
            right, top = cell[2] - margins[2] / width, cell[3] - margins[3] / height
            return Bbox(
                [[left, bottom], [max(right, left + 0.01), max(top, bottom + 0.01)]]
            )

        ax = self.figure.add_axes((0, 0, 1, 1))
        ax.set_axes_locator(locate)
        return ax
