"""The figure of a training's results."""

from collections.abc import Sequence

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mne.viz.utils import plt_show

from ..training.results import CURVES, SCORES, SUMMARY_SIZE, TrainingResults


def plot_training(
    results: TrainingResults, axes: Sequence[Axes] | None, show: bool
) -> Figure:
    """Draw the confusion matrix, the losses and the validation accuracy."""
    if axes is None:
        axes = pyplot.subplots(1, 3, figsize=SUMMARY_SIZE, layout="constrained")[1]
    if np.asarray(axes).shape != (3,):
        raise ValueError("axes must be three Axes: confusion, loss and accuracy.")
    matrix, losses, accuracy = axes
    figure = matrix.get_figure(root=True)
    assert figure is not None
    _draw_confusion(matrix, results)
    fits = [fit for fit in results.fits if fit["used"]]
    places = zip(
        CURVES,
        (losses, losses, accuracy),
        ("#E69F00", "#0072B2", "#0072B2"),
        strict=True,
    )
    for name, ax, colour in places:
        for fit in fits:
            values = [point.get(name, np.nan) for point in fit["curves"]]
            style = {"label": name.split("_")[0], "lw": 2.2}
            ax.plot(
                np.arange(len(values)) + 1,
                values,
                ".-",
                color=colour,
                **(style if fit is fits[-1] else {"alpha": 0.45, "lw": 1}),
            )
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.spines[["top", "right"]].set_visible(False)
    which = " (bold: final model; faint: folds)" if len(fits) > 1 else ""
    losses.set(xlabel="Epoch", ylim=(0, None), title=f"Loss{which}")
    losses.legend(frameon=False)
    accuracy.set(xlabel="Epoch", title="Validation accuracy")
    scores = results.scores().values()
    if len(figure.axes) == len(axes):
        figure.suptitle(
            ",  ".join(f"{n} {v:.3f}" for n, v in zip(SCORES, scores, strict=True))
        )
    plt_show(show)
    return figure


def _draw_confusion(ax: Axes, results: TrainingResults) -> None:
    counts = results.confusion()
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(counts):
        colour = "white" if shares[row, column] > 0.6 else "0.15" if count else "0.7"
        ax.text(column, row, str(count), ha="center", va="center", color=colour)
    ticks = range(len(counts))
    ax.set_xticks(ticks, results.classes, rotation=35, ha="right")
    ax.set_yticks(ticks, results.classes)
    ax.set(
        xlabel="Predicted", ylabel="Labelled", title="Components (shade: share of row)"
    )
