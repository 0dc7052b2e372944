"""Form fields that say in place what is wrong with a value."""

import math
from collections.abc import Mapping
from typing import Any

from qtpy.QtCore import Qt, Signal
from qtpy.QtGui import QResizeEvent
from qtpy.QtWidgets import (
    QComboBox,
    QFormLayout,
    QLabel,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from .language import Language

_PROBLEM_STYLE = "color: #8a1c00; background: #fdece5; padding: 4px; border-radius: 3px"


def plain_label(*, wrap: bool = True) -> QLabel:
    """Return a label that never takes a file or channel name for markup."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setWordWrap(wrap)
    return label


def heading_label() -> QLabel:
    """Return a label in large, bold type."""
    label = plain_label()
    font = label.font()
    font.setBold(True)
    font.setPointSizeF(1.35 * font.pointSizeF())
    label.setFont(font)
    return label


def button(tr: Language, text: str, action: Any) -> QPushButton:
    """Return a button that follows the language."""
    widget = QPushButton()
    tr.bind(widget.setText, text)
    widget.clicked.connect(lambda: action())
    return widget


class Problem(QLabel):
    """An explanation that takes no room until there is something to explain."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setStyleSheet(_PROBLEM_STYLE)
        self.hide()

    def explain(self, text: str | None) -> None:
        """Show ``text``, or nothing."""
        self.setText(text or "")
        self.setHidden(not text)
        self._make_room()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Follow the number of lines."""
        super().resizeEvent(event)
        self._make_room()

    def _make_room(self) -> None:
        # A crowded layout would otherwise cut off wrapped lines.
        self.setMinimumHeight(0)
        self.setMinimumHeight(max(self.heightForWidth(self.width()), 0))


class Choice(QComboBox):
    """A list of values, each shown by a text in the current language."""

    def __init__(self, tr: Language, options: Mapping[Any, str]) -> None:
        super().__init__()
        self._tr = tr
        self.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.setMinimumContentsLength(6)
        self.offer(options)
        tr.changed.connect(self._retitle)

    def offer(self, options: Mapping[Any, str]) -> None:
        """Replace the options, keeping the choice if it is still among them."""
        chosen = self.value if self.count() else None
        self._options = dict(options)
        self.clear()
        self.addItems([""] * len(options))
        self._retitle()
        if chosen in options:
            self.value = chosen

    def _retitle(self) -> None:
        for index, text in enumerate(self._options.values()):
            self.setItemText(index, self._tr.message(text))
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 24)

    @property
    def value(self) -> Any:
        """The chosen value."""
        return list(self._options)[self.currentIndex()]

    @value.setter
    def value(self, value: Any) -> None:
        self.setCurrentIndex(list(self._options).index(value))


class Number(QWidget):
    """A number, with a comma or a point. A spin box would refuse keys in silence."""

    edited = Signal()

    def __init__(
        self,
        tr: Language,
        value: float,
        low: float,
        high: float,
        *,
        whole: bool = False,
    ) -> None:
        super().__init__()
        self._tr, self._whole = tr, whole
        self.line, self.problem = QLineEdit(f"{value:g}"), Problem()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addWidget(self.line)
        layout.addWidget(self.problem)
        self.setFocusProxy(self.line)
        self.limit(low, high)
        self.line.textChanged.connect(self._check)
        self.line.editingFinished.connect(self.edited)
        tr.changed.connect(self._check)

    def limit(self, low: float, high: float, why: str = "") -> None:
        """Set the range; ``why`` is the English sentence that explains it."""
        self._low, self._high, self._why = low, high, why
        self._check()

    @property
    def value(self) -> float | None:
        """The number, or ``None`` while it is out of range."""
        try:
            value = float(self.line.text().replace(",", "."))
        except ValueError:
            value = math.nan
        if not self._low <= value <= self._high or (self._whole and value % 1):
            return None
        return int(value) if self._whole else value

    @value.setter
    def value(self, value: float) -> None:
        self.line.setText(f"{value:g}")

    def _check(self) -> None:
        text = "Enter a number from {low:g} to {high:g}."
        if self._whole:
            text = "Enter a whole number from {low:g} to {high:g}."
        text = f"{self._tr(text, low=self._low, high=self._high)} {self._tr(self._why)}"
        self.problem.explain(text.strip() if self.value is None else None)


class Form(QWidget):
    """Fields under one another, each beside its translated name."""

    def __init__(self, tr: Language) -> None:
        super().__init__()
        self._tr, self._rows = tr, QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setFieldGrowthPolicy(
            QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow
        )

    def add(self, name: str, field: Any) -> Any:
        """Add a field, and return it."""
        label = plain_label(wrap=False)
        self._tr.bind(label.setText, name)
        self._tr.bind(field.setAccessibleName, name)
        self._rows.addRow(label, field)
        return field

    def reveal(self, field: QWidget, shown: bool) -> None:
        """Show or hide a field with its name."""
        self._rows.setRowVisible(field, shown)

    @property
    def is_valid(self) -> bool:
        """Whether every number that is shown is in range."""
        numbers = self.findChildren(Number)
        return all(field.isHidden() or field.value is not None for field in numbers)


def placeholder(tr: Language, text: str) -> QLabel:
    """Return the hint that stands where a figure will be."""
    label = plain_label()
    label.setAlignment(Qt.AlignmentFlag.AlignCenter)
    label.setContentsMargins(140, 0, 140, 0)
    label.setStyleSheet("font-size: 12pt")
    tr.bind(label.setText, text)
    return label


def side_panel(*groups: list[QWidget]) -> QScrollArea:
    """Stack groups of widgets in a column that scrolls on a small screen."""
    column, area = QWidget(), QScrollArea()
    layout = QVBoxLayout(column)
    layout.setContentsMargins(0, 0, 4, 0)
    for group in groups:
        for widget in group:
            layout.addWidget(widget)
        layout.addSpacing(18)
    layout.addStretch()
    area.setWidget(column)
    area.setWidgetResizable(True)
    area.setFrameShape(QScrollArea.Shape.NoFrame)
    area.setFixedWidth(31 * area.fontMetrics().horizontalAdvance("M"))
    column.setAutoFillBackground(False)
    area.viewport().setAutoFillBackground(False)
    return area
