"""Matplotlib inside the window."""

from collections.abc import Sequence
from typing import Any

# qtpy comes first, so that matplotlib takes the Qt binding that it chose.
import qtpy  # noqa: F401  # isort: skip
from matplotlib.artist import Artist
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
        self._changing: list[Artist] = []
        self._frame: object = None
        self._background: tuple[object, Any] | None = None

    def clear(self) -> None:
        """Empty the figure."""
        self.figure.clear()
        self._changing, self._background = [], None

    def redraw(self, changing: Sequence[Artist], frame: object = None) -> None:
        """Draw these artists anew, and the rest only if ``frame`` or the size is new.

        Ticks and other text take most of the time of a full drawing.
        """
        self._changing = sorted(changing, key=Artist.get_zorder)
        self._frame = frame
        for artist in changing:
            artist.set_animated(True)
        self.draw_idle()

    def draw(self) -> None:
        """Draw the changing artists over the kept picture of the others."""
        key = (
            self._frame,
            self.figure.bbox.bounds,
            self.figure.dpi,
            bool(self._changing),
        )
        if self._changing and self._background and self._background[0] == key:
            self.restore_region(self._background[1])
        else:
            super().draw()
            self._background = key, self.copy_from_bbox(self.figure.bbox)
        for artist in self._changing:
            self.figure.draw_artist(artist)
        self.update()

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
