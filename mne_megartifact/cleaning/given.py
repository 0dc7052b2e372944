"""Labels that a caller brings, as a plan's probabilities."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._classes import CLASSES, class_label
from .._types import Array

GivenLabels: TypeAlias = Sequence[str] | Mapping[str, Any] | None


def given_names(labels: GivenLabels, n_components: int) -> list[str]:
    """Return one class per component, from a list or a labeller's result."""
    names = labels.get("labels") if isinstance(labels, Mapping) else labels
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise TypeError(
            "labels must list one class per component, or be the result of "
            f"label_components; got {labels!r}."
        )
    found = list(map(class_label, names))
    if len(found) != n_components:
        raise ValueError(
            f"Got {len(found)} labels for {n_components} components. Give one each."
        )
    return found


def given_proba(labels: GivenLabels, names: list[str]) -> Array:
    """Return probabilities that put each component in its class.

    They are certain, unless the labels come with their own, as mne-icalabel's do.
    The rest is then shared out evenly.
    """
    chosen = np.eye(len(CLASSES))[[CLASSES.index(name) for name in names]]
    if not isinstance(labels, Mapping) or "y_pred_proba" not in labels:
        return chosen
    shares = np.asarray(labels["y_pred_proba"], float)
    if shares.shape != (len(names),) or not np.all((shares >= 0) & (shares <= 1.001)):
        raise ValueError(
            f'labels["y_pred_proba"] must hold {len(names)} probabilities, one per '
            'label. Mend it, or pass labels["labels"] alone.'
        )
    shares = np.clip(shares, 1.01 / len(CLASSES), 1)[:, None]
    return chosen * shares + (1 - chosen) * (1 - shares) / (len(CLASSES) - 1)
