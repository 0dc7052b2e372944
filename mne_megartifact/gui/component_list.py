"""The components, with those that need a second look on top."""

from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QBrush, QColor, QIcon, QImage, QPainter, QPixmap
from qtpy.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from .._classes import BRAIN
from ..viz.scalp import ScalpMaps
from ..viz.verdicts import Verdict
from .language import Language

_ICON = 30
_DOUBT_TINT = QColor(240, 200, 60, 70)


class ComponentList(QTreeWidget):
    """The order is set on opening and then stays, so no row jumps under an edit."""

    def __init__(self, tr: Language) -> None:
        super().__init__()
        self._tr = tr
        self.order: list[int] = []
        self.setColumnCount(4)
        self.setRootIsDecorated(False)
        self.setUniformRowHeights(True)
        self.setIconSize(QSize(_ICON, _ICON))
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        header = self.header()
        header.setStretchLastSection(False)
        header.setMinimumSectionSize(10)
        header.setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
        for column, text, room in (
            (0, "ICA000", _ICON + 16),
            (2, "0.00", 10),
            (3, "✓", 12),
        ):
            self.setColumnWidth(
                column, self.fontMetrics().horizontalAdvance(text) + room
            )

    @property
    def pick(self) -> int:
        """The selected component."""
        return self.order[self.currentIndex().row()]

    def select(self, pick: int) -> None:
        """Select a component."""
        self.setCurrentIndex(self.model().index(self.order.index(pick), 0))

    def step(self, rows: int) -> None:
        """Move the selection down, or up, as far as the list goes."""
        row = self.currentIndex().row() + rows
        self.select(self.order[min(max(row, 0), len(self.order) - 1)])

    def fill(self, verdicts: list[Verdict], maps: ScalpMaps) -> None:
        """List the components that are up for review, then artifacts and brain."""

        def rank(verdict: Verdict) -> tuple[bool, bool, bool, float]:
            doubt = verdict.probability if verdict.needs_look else 0
            return (
                not verdict.needs_look,
                not verdict.doubtful,
                verdict.label == BRAIN,
                doubt,
            )

        self.blockSignals(True)
        self.clear()
        self.order = [verdict.pick for verdict in sorted(verdicts, key=rank)]
        for pick in self.order:
            QTreeWidgetItem(self, [verdicts[pick].name]).setIcon(0, _icon(maps, pick))
        self.select(self.order[0])
        self.blockSignals(False)

    def refresh(self, verdicts: list[Verdict]) -> None:
        """Write each row's label and mark."""
        tr = self._tr
        self.setHeaderLabels([tr("Component"), tr("Label"), "P", ""])
        for row, pick in enumerate(self.order):
            verdict, item = verdicts[pick], self.topLevelItem(row)
            assert item is not None
            item.setText(1, tr(verdict.label))
            item.setText(2, f"{verdict.probability:.2f}")
            item.setText(3, "?" * verdict.needs_look + "✓" * verdict.reviewed)
            font = item.font(1)
            font.setBold(verdict.label != BRAIN)
            item.setFont(1, font)
            tint = QBrush(_DOUBT_TINT) if verdict.needs_look else QBrush()
            for column in range(self.columnCount()):
                item.setBackground(column, tint)
                item.setToolTip(column, tr.reasons(verdict.review_reason))


def _icon(maps: ScalpMaps, pick: int) -> QIcon:
    pixels = maps.pixels(pick)
    side, data = len(pixels), pixels.tobytes()
    image = QImage(data, side, side, QImage.Format.Format_RGBA8888).scaled(64, 64)
    pixmap = QPixmap(64, 64)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setBrush(QBrush(image))
        if maps.is_head(pick):
            painter.drawEllipse(2, 2, 60, 60)
        else:
            painter.drawRect(2, 2, 60, 60)
    icon = QIcon(pixmap)
    icon.addPixmap(pixmap, QIcon.Mode.Selected)
    return icon
