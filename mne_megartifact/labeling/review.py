"""The one list of components that need a person's look, and why."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._classes import CLASSES, is_doubtful
from .._types import Array

_WORDS = {"doubt": "the model is not sure of its label"}


@dataclass(frozen=True)
class Testimony:
    """What a ``witness`` holds against the network's label of one ``component``.

    ``reason`` is a code. ``label`` is the class that overrules the network's, if any.
    """

    component: int
    witness: str
    reason: str
    label: str | None = None

    @property
    def words(self) -> str:
        """The reason, for display."""
        return _WORDS.get(self.reason, self.reason)


def review_list(proba: Array, testimony: Sequence[Testimony]) -> list[Testimony]:
    """Return all grounds for review: the witnesses', then the model's own doubt."""
    labels = [CLASSES[column] for column in proba.argmax(axis=1)]
    doubts = np.flatnonzero(is_doubtful(labels, proba)).tolist()
    return [*testimony, *(Testimony(pick, "model", "doubt") for pick in doubts)]
