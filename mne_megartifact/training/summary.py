"""A training's results as text and as a figure."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .._classes import LABEL_KEYS
from .metrics import class_scores, text_table

if TYPE_CHECKING:
    from .results import TrainingResults

_SCORES = ("accuracy", "sensitivity", "specificity", "kappa", "macro-F1")
_CURVES = ("training_loss", "validation_loss", "validation_accuracy")


def headline(results: "TrainingResults") -> str:
    """Say what was trained and how it was tested, with the main scores."""
    options = results.options
    n_subjects, n_folds = len(set(results.subjects)), options["folds"]
    start = options["start"]
    origin = f"fine-tuned from {start}" if start else "trained afresh"
    if n_folds > 1:
        test = f"each by a network that never saw the subject ({n_folds} folds)"
    else:
        test = "the validation set, which also steers the training: scores are hopeful"
    rows = [[stage, *results.scores(stage).values()] for stage in results.proba]
    return "\n".join(
        [
            f"Network: {options['architecture']}, {origin}",
            f"Classes: {', '.join(results.classes)}",
            f"Tested:  {len(results.labels)} components of {n_subjects} "
            f"subject{'s' * (n_subjects > 1)}, {test}",
            "",
            text_table([["", *_SCORES], *rows]),
            "",
            "Sensitivity is the share of artifacts found; specificity, of brain kept.",
        ]
    )


def summary_text(results: "TrainingResults") -> str:
    """Return the scores, the confusion matrices and the learning curves."""
    matrix, classes = results.confusion(), results.classes
    by_class = [
        [label, matrix[row].sum(), *class_scores(matrix, row).values()]
        for row, label in enumerate(classes)
    ]
    sections: dict[str, list[list[object]]] = {
        "By class, each against the rest": [
            ["", "components", "sensitivity", "specificity", "precision"],
            *by_class,
        ]
    }
    if results.options["folds"] > 1:
        sections["By fold"] = [
            ["", *_SCORES],
            *(
                [f"fold {fold + 1}", *results.scores(fold=fold).values()]
                for fold in np.unique(results.folds)
            ),
        ]
    for stage in reversed(results.proba):
        sections[f"Confusion matrix, {stage} (rows: labels; columns: predictions)"] = [
            ["", *(LABEL_KEYS[label] for label in classes)],
            *([c, *r] for c, r in zip(classes, results.confusion(stage), strict=True)),
        ]
    sections["Networks"] = [
        ["", "pruning round", "components", "epochs", "validation sensitivity", "used"]
    ]
    for fit in results.fits:
        sections["Networks"].append(
            [fit["name"], fit["round"], fit["components"], len(fit["curves"])]
            + [fit.get("sensitivity", np.nan), "yes" if fit["used"] else "no"]
        )
    curves = pd.concat(pd.DataFrame(f["curves"]) for f in results.fits if f["used"])
    means = curves.groupby(level=0).mean()[list(_CURVES)]
    sections["Learning curves, averaged over the networks used"] = [
        ["epoch", *(name.replace("_", " ") for name in _CURVES)],
        *([epoch + 1, *row] for epoch, row in enumerate(means.to_numpy())),
    ]
    parts = [f"{title}\n{text_table(rows)}" for title, rows in sections.items()]
    return "\n\n".join([headline(results), *parts]) + "\n"


def draw_summary(results: "TrainingResults", figure: Figure) -> Figure:
    """Fill an empty figure with the confusion matrix and the learning curves."""
    figure.set_size_inches(13, 4.6)
    figure.set_layout_engine("constrained")
    matrix, losses, accuracy = figure.subplots(1, 3, width_ratios=[1.15, 1, 1])
    _draw_confusion(matrix, results)
    fits = [fit for fit in results.fits if fit["used"]]
    places = zip(
        _CURVES,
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
    figure.suptitle(
        ",  ".join(f"{n} {v:.3f}" for n, v in zip(_SCORES, scores, strict=True))
    )
    return figure


def _draw_confusion(ax: Axes, results: "TrainingResults") -> None:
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
