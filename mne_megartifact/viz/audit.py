"""An audit as a figure: the brain signal that stays, and the artifacts that do."""

from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.ticker import PercentFormatter

from ..audit import words
from ..audit.kept import SAFE, KeptMap
from ..audit.locked import LockedAverage
from ..audit.residual import Stretch
from ..audit.result import Audit
from ..audit.rows import RESIDUAL
from ..audit.words import Phrase, in_english
from .figures import (
    AFTER_COLOUR,
    BEFORE_COLOUR,
    TEXT_SIZE,
    finish,
    new_figure,
    set_heading,
    tidy,
)
from .scalp import head_outline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, FigureBase

SIZE = (11.0, 6.2)
_STEPS = (0.0, 0.5, 0.7, 0.8, 0.9, SAFE, 1.0)
_SHADES = ("#4d0013", "#a50f15", "#e0523a", "#f5a742", "#fbe58a", "#d9e4ea")
_TEXT_HEIGHT, _LINE_LENGTH = 1.45, 150
# From one head's centre to the next, in radii.
_HEAD = 2.4


def plot_audit(audit: Audit, show: bool) -> "Figure":
    """Return a new figure with the verdict above the panels."""
    figure = new_figure()
    figure.set_size_inches(SIZE[0], SIZE[1] + _TEXT_HEIGHT)
    rows: Any = figure.subfigures(2, height_ratios=(_TEXT_HEIGHT, SIZE[1]))
    top, panels = rows
    verdict, *lines = words.summary(audit._rows)
    top.text(0.02, 0.9, verdict, size=TEXT_SIZE + 3, weight="bold", va="top")
    text = "\n".join(fill(line, _LINE_LENGTH) for line in lines)
    top.text(0.02, 0.68, text, size=TEXT_SIZE + 0.5, va="top", parse_math=False)
    draw_audit(panels, audit)
    return finish(figure, show)


def draw_audit(figure: "FigureBase", audit: Audit, say: Phrase = in_english) -> None:
    """Fill an empty figure: heads above, and what is left of the artifacts below."""
    if audit._map is None:
        figure.text(0.5, 0.7, words.advice(audit._rows[0], say), ha="center")
    else:
        _draw_heads(figure, audit._map, say)
    count = len(audit._averages) + (audit._stretch is not None)
    grid = figure.add_gridspec(
        1, max(count, 3), left=0.06, right=0.985, bottom=0.08, top=0.32, wspace=0.3
    )
    for place, average in enumerate(audit._averages):
        _draw_average(ax := figure.add_subplot(grid[place]), average, say)
        if place == 0:
            ax.set_ylabel(say("Average / ongoing RMS"))
            style = {"fontsize": TEXT_SIZE - 1, "frameon": False, "ncols": 4}
            ax.legend(loc="lower left", bbox_to_anchor=(-0.03, 1.1), **style)
    if audit._stretch is not None:
        _draw_stretch(figure.add_subplot(grid[count - 1]), audit._stretch, say)


def _draw_heads(figure: "FigureBase", kept: KeptMap, say: Phrase) -> None:
    """Look through the brain from above and from the right; the worst is in front.

    All heads share one Axes, as each further one costs as much as all their dots.
    """
    ax = figure.add_axes((0.02, 0.42, 0.88, 0.49), aspect="equal")
    ax.set(xlim=(0, _HEAD * len(kept.bands)), ylim=(-1.05 - _HEAD, 1.2))
    ax.set_axis_off()
    offsets = kept.positions - kept.centre
    offsets = offsets / (1.12 * np.linalg.norm(offsets, axis=1).max() or 1.0)
    circle, nose, *_ = head_outline()
    views = (([0, 1], head_outline()), ([1, 2], [circle, nose[:, ::-1]]))
    points, values, lines = [], [], []
    for column, (row, shares) in enumerate(zip(kept.rows(), kept.shares, strict=True)):
        order, x = np.argsort(-shares), _HEAD * (column + 0.5)
        for place, (axes, outline) in enumerate(views):
            centre = np.array([x, -_HEAD * place])
            points.append(centre + offsets[order][:, axes])
            values.append(shares[order].clip(0, 1))
            lines += [centre + line for line in outline]
        band = "{low:g}–{high:g} Hz".format(**row.details)
        worst = f"{say(row.details['region'])}: {row.value:.0%}"
        ax.text(x, 1.25, f"{band}\n{worst}", size=TEXT_SIZE, ha="center", va="bottom")
    x, y = np.vstack(points).T
    dots = ax.scatter(
        x,
        y,
        np.clip(16_000 / len(offsets), 3, 40),
        np.concatenate(values),
        lw=0,
        cmap=ListedColormap(_SHADES),
        norm=BoundaryNorm(_STEPS, len(_SHADES)),
    )
    ax.add_collection(LineCollection(lines, colors="0.15", lw=0.9))
    bar = figure.colorbar(dots, figure.add_axes((0.915, 0.47, 0.012, 0.4)))
    bar.ax.yaxis.set_major_formatter(PercentFormatter(1))
    bar.ax.tick_params(labelsize=TEXT_SIZE, length=0)
    bar.set_label(say("Amplitude kept"), size=TEXT_SIZE)


def _draw_average(ax: "Axes", average: LockedAverage, say: Phrase) -> None:
    times = 1e3 * average.times
    ax.plot(times, average.before, color=BEFORE_COLOUR, lw=1, label=say("Before"))
    ax.plot(times, average.after, color=AFTER_COLOUR, lw=1.4, label=say("After"))
    ax.axhspan(0, average.chance, color="0.88", lw=0, label=say("Chance"))
    ax.axhline(average.limit, color=_SHADES[2], lw=0.8, ls="--", label=say("Limit"))
    # Linear where the limit lies, and logarithmic up to the artifact.
    ax.set_yscale("symlog", linthresh=1)
    top = 1.3 * max(average.before.max(), average.after.max(), average.limit, 1)
    ticks = [tick for tick in (0, 0.5, 1, 3, 10, 30, 100) if tick < top]
    ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set(xlim=times[[0, -1]], ylim=(0, top), xlabel=say("Time (ms)"))
    name = words.subject(average.row(RESIDUAL), say)
    set_heading(ax, f"{name.capitalize()} ({average.count})")
    tidy(ax)


def _draw_stretch(ax: "Axes", stretch: Stretch, say: Phrase) -> None:
    for values, colour in zip(stretch.values, ("0.75", AFTER_COLOUR), strict=True):
        ax.plot(stretch.times, values.T, color=colour, lw=0.5)
    # What is left sets the scale; what was there before may be far larger.
    reach = 1.3 * np.abs(stretch.values[1]).max() or 1.0
    ax.set(xlim=stretch.times[[0, -1]], ylim=(-reach, reach), xlabel=say("Time (s)"))
    ax.set_ylabel(say("Sensors / usual RMS"))
    set_heading(ax, say("worst stretch").capitalize())
    tidy(ax)
