"""The one list of components that need a person's look, and why."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._classes import SURE
from .._types import Array

_WORDS = {
    "doubt": "the model is not sure of its label",
    "may be brain": "the model calls it an artifact, but it may be brain",
    "novel": "its map and its time course point to different classes",
    "brain field": "the model calls it an artifact, but its field comes from the brain",
    "beside the eyes": "the model calls it the eyes, but what its field adds to theirs "
    "comes from the brain",
    "brain response": "the model calls it an artifact, but it repeats after the events "
    "with a field from the brain",
    "locked": "it repeats after the events, and no outside source explains its field",
    "clockwork": "its beats are as even as a stimulator's or a pacemaker's",
    "near brain": "its field could also come from the brain",
    "locked outside": "it repeats after the events with a field from outside, "
    "as a stimulator's does",
    "eyes follow": "the eyes move after the events, so part of a frontal response may "
    "go with them",
    "follows ecg": "it follows the ECG, but the model does not call it a heartbeat",
    "follows eog": "it follows the EOG, but the model does not call it the eyes",
    "follows emg": "it follows the EMG, but the model does not call it muscle",
    "ignores ecg": "the model calls it a heartbeat, but it does not follow the ECG",
    "heart rhythm": "it beats like a heart, but the model does not call it one",
    "chest field": "the model calls it the eyes, but its field comes from the chest",
    "seldom": "the model calls it a heartbeat, but it has the eyes' field and blinks",
    "mains tone": "it is a tone at the mains frequency, but the model does not say so",
    "tone off grid": "the model calls it line noise, but its tone is not the mains'",
}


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
        words = _WORDS.get(self.reason, self.reason)
        return f"{words}, so it is labelled {self.label}" if self.label else words


def review_list(proba: Array, testimony: Sequence[Testimony]) -> list[Testimony]:
    """Return all grounds for review: the witnesses', then the model's own doubt."""
    doubts = [
        Testimony(
            pick,
            "model",
            "may be brain" if row[0] > 1 - SURE and row.argmax() else "doubt",
        )
        for pick, row in enumerate(proba)
        if row.max() < SURE
    ]
    return [*testimony, *doubts]
