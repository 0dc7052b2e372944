"""What labelling returns: mne-icalabel's dict, and what the cleaner needs besides."""

from collections.abc import Sequence
from copy import copy
from typing import Any

from .._classes import CLASSES
from .._types import Array
from .review import Grounds, review_list
from .witnesses.references import ReferenceChannels


def likeliest(proba: Array) -> list[str]:
    """Return the most probable label of each row."""
    return [CLASSES[column] for column in proba.argmax(axis=1)]


class Labels(dict[str, Any]):
    """``"labels"`` and ``"y_pred_proba"``, with the grounds for them as attributes.

    ``options`` holds the ``model`` and ``device`` of the call, where our network ran.
    """

    def __init__(
        self,
        proba: Array,
        model: str,
        grounds: Sequence[Grounds] = (),
        references: ReferenceChannels | None = None,
    ) -> None:
        super().__init__(y_pred_proba=proba.max(axis=1), labels=likeliest(proba))
        self.proba, self.model, self.grounds = proba, model, list(grounds)
        self.references = references or ReferenceChannels()
        self.options: dict[str, Any] = {}

    def copy(self) -> "Labels":
        """Return a shallow copy that keeps the attributes."""
        return copy(self)

    @property
    def review_reasons(self) -> list[str]:
        """Why each component is up for review; empty where it is not."""
        grounds = review_list(self.proba, self.grounds)
        return [
            "; ".join(one.words for one in grounds if one.component == pick)
            for pick in range(len(self.proba))
        ]
