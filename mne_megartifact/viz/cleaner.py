"""A cleaner's fixed filter as a figure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._style import CLASS_COLOURS
from .._types import Array
from ..components.decomposition import Decomposition
from .figures import TEXT_SIZE, finish, set_heading, tidy
from .scalp import ScalpMaps

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = 3


def plot_filter(
    fit: Decomposition, labels: Sequence[str], freqs: Array, kept: Array, show: bool
) -> "Figure":
    """Draw each topography of ``fit`` beside the share of it that is ``kept``."""
    import matplotlib.pyplot as plt

    n_rows = max(-(-len(labels) // _COLUMNS), 1)
    figure = plt.figure(figsize=(11, 0.7 + 1.5 * n_rows), layout="constrained")
    if not labels:
        figure.suptitle("The fixed filter removes nothing")
        return finish(figure, show)
    figure.suptitle("Fixed filter: the share of each topography that stays")
    figure.supxlabel("Frequency (Hz)", size=TEXT_SIZE)
    grid = figure.add_gridspec(n_rows, 2 * _COLUMNS, width_ratios=[1, 2] * _COLUMNS)
    maps = ScalpMaps(fit)
    for pick, label in enumerate(labels):
        row, column = divmod(pick, _COLUMNS)
        maps.draw(figure.add_subplot(grid[row, 2 * column]), pick)
        ax = figure.add_subplot(grid[row, 2 * column + 1])
        ax.semilogx(freqs, 100 * kept[pick], color=CLASS_COLOURS[label])
        ax.set(xlim=freqs[[0, -1]], ylim=(-5, max(110, 105 * kept[pick].max())))
        ax.xaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_major_formatter("{x:g}%")
        set_heading(ax, label)
        tidy(ax)
    return finish(figure, show)
