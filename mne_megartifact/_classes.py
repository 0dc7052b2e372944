"""The seven component classes: ICLabel's, in its order."""

from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from ._types import Array

LABEL_KEYS = {
    "brain": "brain",
    "muscle artifact": "muscle",
    "eye blink": "eog",
    "heart beat": "ecg",
    "line noise": "line_noise",
    "channel noise": "ch_noise",
    "other": "other",
}
CLASSES = tuple(LABEL_KEYS)
ARTIFACTS = CLASSES[1:]
BRAIN, MUSCLE, EYE, HEART, LINE, CHANNEL, OTHER = CLASSES
#: A label with a lower probability than this is in doubt.
SURE = 0.9


def _plain(name: str) -> str:
    return " ".join(name.replace("_", " ").casefold().split())


_SPELLINGS = {
    _plain(spelling): label
    for label, key in LABEL_KEYS.items()
    for spelling in (label, key, label.split()[0])
}


def class_label(name: str) -> str:
    """Return the label that a class name or ``labels_`` key stands for."""
    if not isinstance(name, str):
        raise TypeError(
            f"A class is named by a string, one of {CLASSES}; got {name!r}."
        )
    if _plain(name) in _SPELLINGS:
        return _SPELLINGS[_plain(name)]
    nearest = get_close_matches(_plain(name), _SPELLINGS, n=1, cutoff=0)[0]
    raise ValueError(
        f"Unknown class {name!r}. Did you mean {_SPELLINGS[nearest]!r}? "
        f"The classes are: {', '.join(CLASSES)}."
    )


def is_doubtful(labels: Sequence[str], proba: Array) -> Array:
    """Flag the components labelled brain with a probability of brain under 0.9."""
    return np.array([label == BRAIN for label in labels], bool) & (proba[:, 0] < SURE)
