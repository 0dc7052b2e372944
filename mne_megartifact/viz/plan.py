"""A cleaning plan as a figure."""

from typing import TYPE_CHECKING, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._classes import BRAIN
from .._style import CLASS_COLOURS

if TYPE_CHECKING:
    from ..cleaning.plan import CleaningPlan


def plot_plan(plan: "CleaningPlan", axes: Axes | None, show: bool) -> Figure:
    """Draw a stacked bar of probabilities per component, with label and action."""
    is_new = axes is None
    if axes is None:
        from matplotlib import pyplot

        size = (8, 1.6 + 0.19 * len(plan))
        axes = pyplot.subplots(figsize=size, layout="constrained")[1]
    rows = np.arange(len(plan))
    starts = np.cumsum(plan.proba, axis=1) - plan.proba
    for column, (label, colour) in enumerate(CLASS_COLOURS.items()):
        widths, left = plan.proba[:, column], starts[:, column]
        axes.barh(rows, widths, left=left, color=colour, label=label)
    axes.set(xlim=(0, 1), ylim=(len(plan) - 0.5, -0.5))
    axes.set(xlabel="Probability", ylabel="Component")
    axes.set_yticks(rows, map(str, rows), fontsize="small")
    notes = [
        f"{label}{' (review)' * bool(flag)}: {action}"
        for label, flag, action in zip(
            plan.labels, plan.review, plan.actions, strict=True
        )
    ]
    side = axes.secondary_yaxis("right")
    side.set_yticks(rows, notes, fontsize="small")
    for text, label in zip(side.get_yticklabels(), plan.labels, strict=True):
        text.set_fontweight("normal" if label == BRAIN else "bold")
    axes.legend(
        title=f"Cleaning plan: {plan.method}",
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=4,
        fontsize="small",
        frameon=False,
    )
    if is_new:
        from mne.viz.utils import plt_show

        plt_show(show)
    return cast(Figure, axes.figure)
