"""Draw segment scores at the published thresholds."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from .._style import SEGMENT_SHADES

if TYPE_CHECKING:
    from ..labeling.segments import SegmentScores


def _bars(scores: "SegmentScores", row: int) -> dict[str, list[tuple[float, float]]]:
    """Return for each shade the onsets and lengths that it covers."""
    spans = np.column_stack([scores.onsets, scores.durations])
    left = np.ones(len(spans), dtype=bool)
    bars = {}
    for threshold, colour in SEGMENT_SHADES.items():
        above = left & (scores.artifact_proba[row] > threshold)
        bars[colour] = [tuple(span) for span in spans[above]]
        left &= ~above
    return bars


def shade_legend() -> list[Patch]:
    """Return the legend entries of the shades."""
    return [
        Patch(color=colour, label=f"P(artifact) > {threshold}")
        for threshold, colour in SEGMENT_SHADES.items()
    ]


def shade_segments(ax: Axes, scores: "SegmentScores", component: int) -> None:
    """Shade the full height of ``ax`` where one component holds artifact."""
    style = {"transform": ax.get_xaxis_transform(), "alpha": 0.55, "lw": 0, "zorder": 0}
    limits = ax.dataLim.frozen()
    for colour, bars in _bars(scores, scores.picks.index(component)).items():
        ax.broken_barh(bars, (0, 1), color=colour, **style)  # type: ignore[arg-type]
    ax.dataLim.set(limits)


def plot_scores(scores: "SegmentScores", ax: Axes | None, show: bool) -> Figure:
    """Draw a row of shades per component."""
    from mne.viz.utils import plt_show

    count = len(scores.picks)
    if ax is None:
        import matplotlib.pyplot as plt

        height = min(1.6 + 0.2 * count, 10)
        ax = plt.subplots(figsize=(9, height), layout="constrained")[1]
    for row in range(count):
        for colour, bars in _bars(scores, row).items():
            ax.broken_barh(bars, (row - 0.42, 0.84), color=colour, lw=0)
    end = scores.onsets[-1] + scores.durations[-1]
    ax.set(
        xlim=(0, end), ylim=(count - 0.5, -0.5), xlabel="Time (s)", ylabel="Component"
    )
    names = dict(enumerate(map(str, scores.picks)))
    ax.yaxis.set_major_locator(MaxNLocator(45, integer=True, min_n_ticks=1))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda row, _: names.get(int(row), "")))
    ax.legend(
        handles=shade_legend(),
        frameon=False,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=3,
    )
    plt_show(show)
    return ax.get_figure(root=True)  # type: ignore[return-value]
