"""The scores that the papers report, from true and predicted classes."""

from collections.abc import Sequence

import numpy as np

from .._types import Array


def confusion(truth: Array, predicted: Array, n_classes: int) -> Array:
    """Return counts of (true class, predicted class)."""
    pairs = np.bincount(truth * n_classes + predicted, minlength=n_classes**2)
    return pairs.reshape(n_classes, n_classes)


def ratio(part: float, whole: float) -> float:
    """Return ``part / whole``, or NaN where there is nothing to count."""
    return float(part / whole) if whole else float("nan")


def kappa(matrix: Array) -> float:
    """Return Cohen's kappa of a confusion matrix."""
    total = float(matrix.sum())
    by_chance = matrix.sum(axis=0) @ matrix.sum(axis=1)
    return ratio(total * matrix.trace() - by_chance, total**2 - by_chance)


def scores(matrix: Array) -> dict[str, float]:
    """Score a confusion matrix whose first class is brain.

    Sensitivity is the share of artifacts called an artifact of any kind, and
    specificity the share of brain called brain. Macro-F1 is over the true classes.
    """
    present = matrix.sum(axis=1) > 0
    sizes = (matrix.sum(axis=0) + matrix.sum(axis=1))[present]
    return {
        "accuracy": ratio(matrix.trace(), matrix.sum()),
        "sensitivity": ratio(matrix[1:, 1:].sum(), matrix[1:].sum()),
        "specificity": ratio(matrix[0, 0], matrix[0].sum()),
        "kappa": kappa(matrix),
        "macro_f1": ratio((2 * matrix.diagonal()[present] / sizes).sum(), len(sizes)),
    }


def class_scores(matrix: Array, column: int) -> dict[str, float]:
    """Score one class against all the others."""
    hits, true = matrix[column, column], matrix[column].sum()
    called, others = matrix[:, column].sum(), matrix.sum() - true
    return {
        "sensitivity": ratio(hits, true),
        "specificity": ratio(others - called + hits, others),
        "precision": ratio(hits, called),
    }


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
