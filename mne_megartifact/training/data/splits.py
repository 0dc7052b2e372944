"""Which components are trained on, validated on and tested on, and how often drawn."""

import numpy as np
from sklearn.model_selection import StratifiedGroupKFold

from ..._classes import CLASSES
from ..._types import Array
from .batches import class_merger
from .dataset import ComponentDataset

_VALIDATION_PARTS = 5  # The published 20%.


def subjects_of(dataset: ComponentDataset, indices: Array) -> Array:
    """Return a number for the subject of each of these components."""
    numbers = np.unique(dataset.subjects, return_inverse=True)[1]
    return numbers[dataset.recording[indices]]


def deal(groups: Array, labels: Array, n_parts: int, seed: int) -> Array:
    """Return a part for each component: stratified, and one for a whole group."""
    if n_parts == 1:
        return np.zeros(len(groups), int)
    members = np.unique(groups, return_inverse=True)[1]
    shuffled = np.random.default_rng(seed).permutation(members.max() + 1)[members]
    # Repeated, as scikit-learn wants each class to have a member for every part.
    labels, shuffled = np.tile(labels, n_parts), np.tile(shuffled, n_parts)
    parts = np.empty(len(labels), int)
    splits = StratifiedGroupKFold(n_parts).split(labels, labels, shuffled)
    for part, (_, held) in enumerate(splits):
        parts[held] = part
    return parts[: len(groups)]


def hold_out(
    dataset: ComponentDataset, indices: Array, seed: int
) -> tuple[Array, Array]:
    """Split into training and validation: by subject, unless there is only one."""
    groups = subjects_of(dataset, indices)
    if len(set(groups)) == 1:
        groups = indices
    n_parts = min(_VALIDATION_PARTS, len(set(groups)))
    if n_parts < 2:
        raise ValueError("A training fold holds one component. Label more of them.")
    labels = dataset.labels[indices]
    parts = deal(groups, labels, n_parts, seed)
    # A class that one subject alone has must stay in training.
    left = [len(set(labels[parts != part])) for part in range(n_parts)]
    held = parts == np.argmax(left)
    return indices[~held], indices[held]


def select_first(dataset: ComponentDataset, indices: Array, first: int | None) -> Array:
    """Keep each recording's first components, and its later artifacts."""
    if first is None:
        return indices
    chosen = (dataset.component[indices] < first) | (dataset.labels[indices] > 0)
    return indices[chosen] if chosen.any() else indices


def weigh_classes(labels: Array, classes: tuple[str, ...], balance: float) -> Array:
    """Return the seven classes' weights: their rarity to the power ``balance``."""
    merger = class_merger(classes)
    counts = np.bincount(labels, minlength=len(CLASSES)) @ merger
    return merger @ (counts.max() / np.maximum(counts, 1)) ** balance
