"""The scores that the papers report, from true and predicted classes."""

from collections.abc import Sequence

import numpy as np
from sklearn.metrics import (
    accuracy_score,
    cohen_kappa_score,
    f1_score,
    precision_recall_fscore_support,
)

from .._types import Array


def kappa(one: Array, other: Array) -> float:
    """Return Cohen's kappa, or NaN where there are not two classes to tell apart."""
    if len(np.union1d(one, other)) < 2:
        return np.nan
    return float(cohen_kappa_score(one, other))


def scores(truth: Array, predicted: Array) -> dict[str, float]:
    """Score classes of which 0 is brain.

    Sensitivity is the share of artifacts called an artifact of any kind, and
    specificity the share of brain called brain. Macro-F1 is over the true classes.
    """
    artifacts = class_scores(truth > 0, predicted > 0)
    present = np.unique(truth)
    return {
        "accuracy": float(accuracy_score(truth, predicted)),
        "sensitivity": artifacts["sensitivity"],
        "specificity": artifacts["specificity"],
        "kappa": kappa(truth, predicted),
        "macro_f1": float(f1_score(truth, predicted, labels=present, average="macro")),
    }


def class_scores(truth: Array, called: Array) -> dict[str, float]:
    """Score one class against all the others; NaN where there is nothing to count."""
    precision, recall, _, _ = precision_recall_fscore_support(
        truth, called, labels=[True, False], zero_division=np.nan
    )
    values = map(float, (*recall, precision[0]))
    return dict(zip(("sensitivity", "specificity", "precision"), values, strict=True))


def text_table(rows: Sequence[Sequence[object]]) -> str:
    """Align rows in columns, the first to the left and the rest to the right."""
    cells = [list(map(_text, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
        for row in cells
    )


def _text(value: object) -> str:
    if isinstance(value, float):
        return "n/a" if np.isnan(value) else f"{value:z.3f}"
    return str(value)
