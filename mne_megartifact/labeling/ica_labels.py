"""Keep ``ica.labels_``, which MNE, mne-icalabel and the user write to as well."""

from collections.abc import Sequence

import numpy as np
from mne.preprocessing import ICA

from .._classes import LABEL_KEYS
from .._types import Array


def write_labels(ica: ICA, labels: Sequence[str], proba: Array | None = None) -> None:
    """Add labels to ``ica.labels_``, in place of those of an earlier labelling.

    What the user or ``find_bads_ecg`` and its kin put there stays, less any index that
    a refit left out of range. It is noted under keys like ``"ecg/kept"``, so that it
    can be told from ours after the ICA was saved.
    """
    foreign = _foreign_entries(ica)
    for key, indices in ica.labels_.items():
        ica.labels_[key] = [int(index) for index in indices if index < len(labels)]
    for label, key in LABEL_KEYS.items():
        ica.labels_.pop(f"{key}/kept", None)
        kept = [int(index) for index in foreign[key] if index < len(labels)]
        if unnoted := [index for index in kept if index not in _noted(ica, key)]:
            ica.labels_[f"{key}/kept"] = unnoted
        own = [index for index, given in enumerate(labels) if given == label]
        ica.labels_[key] = list(dict.fromkeys(kept + own))
    if proba is not None:
        ica.labels_scores_ = np.array(proba)
    elif hasattr(ica, "labels_scores_"):
        del ica.labels_scores_


def _noted(ica: ICA, key: str) -> set[int]:
    """Return the entries of a class's detailed keys, such as ``"eog/0/EOG 061"``."""
    details = [some for name, some in ica.labels_.items() if name.startswith(f"{key}/")]
    return {index for some in details for index in some}


def _foreign_entries(ica: ICA) -> dict[str, list[int]]:
    """Return the entries under the seven keys that no labelling of ours made.

    Ours fills all seven keys with plain ints, and puts a component under one of them.
    """
    keys = list(LABEL_KEYS.values())
    entries = {key: list(ica.labels_.get(key, [])) for key in keys}
    if not set(keys) <= set(ica.labels_):
        return entries
    scores = getattr(ica, "labels_scores_", None)
    last = dict(enumerate([] if scores is None else np.argmax(scores, axis=1)))

    def is_foreign(key: str, index: int) -> bool:
        if index in _noted(ica, key) or type(index) is not int:
            return True
        holders = [other for other in keys if index in entries[other]]
        if len(holders) > 2:
            return False
        if index in last:
            return key != keys[last[index]]
        # A file keeps no scores, but people add artifacts, and seldom brain.
        unnoted = [other for other in holders if index not in _noted(ica, other)]
        return len(unnoted) == 2 and key != "brain"

    return {key: [i for i in entries[key] if is_foreign(key, i)] for key in keys}
