"""What all figures share: their look, and how they are opened and shown."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._classes import EYE
from .._style import CLASS_COLOURS
from .._types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BEFORE_COLOUR, AFTER_COLOUR = "#333333", CLASS_COLOURS[EYE]
TEXT_SIZE = 9


def new_figure() -> "Figure":
    """Return an empty figure that pyplot manages; panels place their own axes."""
    import matplotlib.pyplot as plt

    return plt.figure(layout="none")


def finish(figure: "Figure", show: bool) -> "Figure":
    """Show a figure if asked and if there is a screen, and return it."""
    from mne.viz.utils import plt_show

    plt_show(show)
    return figure


def check_axes(axes: Any, shape: tuple[int, ...]) -> Array:
    """Return the user's axes as an array of this shape."""
    from matplotlib.axes import Axes

    found = np.ravel(np.array(axes, dtype=object))
    if not all(isinstance(ax, Axes) for ax in found):
        raise TypeError(f"axes must be matplotlib Axes, got {axes!r}.")
    if len(found) != np.prod(shape):
        wanted = " × ".join(map(str, shape))
        raise ValueError(f"axes must be {wanted} Axes, got {len(found)}.")
    return found.reshape(shape)


def tidy(ax: "Axes") -> None:
    """Give axes the light frame and small type that all panels share."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=TEXT_SIZE, length=2.5)
    ax.xaxis.label.set_fontsize(TEXT_SIZE)
    ax.yaxis.label.set_fontsize(TEXT_SIZE)


def set_heading(ax: "Axes", text: str) -> None:
    """Title axes; the fixed height spares matplotlib a search on every draw."""
    ax.set_title(text, loc="left", size=TEXT_SIZE + 1, y=1.0, pad=4, parse_math=False)
