"""Which components are trained on, validated on and tested on, and how often drawn."""

import numpy as np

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
    """Return a part for each component, the same for a whole group.

    Groups are dealt out like cards, those that hold the rarest classes first, so that
    no part is empty and each gets its share of every class as far as may be.
    """
    names, members = np.unique(groups, return_inverse=True)
    holds = np.zeros((len(CLASSES), len(names)), bool)
    holds[labels, members] = True
    commonest_first = np.argsort(-holds.sum(axis=1), kind="stable")
    shuffled = np.random.default_rng(seed).permutation(len(names))
    order = np.lexsort([shuffled, *~holds[commonest_first]])
    return (np.argsort(order) % n_parts)[members]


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
    # The last part is dealt last, so a class that one subject has stays in training.
    held = deal(groups, dataset.labels[indices], n_parts, seed) == n_parts - 1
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
