"""The one list of components that need a person's look, and why."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._classes import CLASSES, EYE, SURE
from .._types import Array
from .evidence import Evidence
from .posterior import EVENTS, KINDS, NETWORK

# Blinks at random times stay well under this share of repetition after the events.
_FOLLOWS_EVENTS = 0.15
_SPEAKS_FOR = {
    "network": "the network speaks for {}",
    "topography": "its topography speaks for {}",
    "rhythm": "its rhythm speaks for {}",
    "references": "the reference channels speak for {}",
    "events": "its timing after the events speaks for {}",
    "size": "its size speaks for {}",
}
_WORDS = {
    "doubt": "the model is not sure of its label",
    "may be brain": "the model calls it an artifact, but it may be brain",
    "eyes follow": "the eyes move after the events, so part of a frontal response may "
    "go with them",
    # Only plans that earlier releases stored hold the rest.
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
class Grounds:
    """What one kind of evidence, the ``witness``, says of one ``component``.

    ``reason`` is the class that it speaks for, or else a code. ``label`` is the class
    that replaces the network's, if any.
    """

    component: int
    witness: str
    reason: str
    label: str | None = None

    @property
    def words(self) -> str:
        """The reason, for display."""
        words = _WORDS.get(self.reason, self.reason)
        if self.reason in CLASSES and self.witness in _SPEAKS_FOR:
            words = _SPEAKS_FOR[self.witness].format(self.reason)
        return f"{words}, so it is labelled {self.label}" if self.label else words


def explain(evidence: Evidence, parts: Array, proba: Array) -> list[Grounds]:
    """Name the evidence that weighed most, where a label is changed or in doubt.

    ``parts`` (kind, component, class) are the terms of the log posterior.
    """
    grounds = []
    for pick, (label, rival, *_) in enumerate(np.argsort(-proba, kind="stable")):
        own, networks = parts[:, pick], evidence.network[pick].argmax()
        if label != networks:
            # The network has spoken for another class, whatever its priors add.
            leads = np.where(
                np.equal(KINDS, NETWORK), -np.inf, own[:, label] - own[:, networks]
            )
            kind = KINDS[leads.argmax()] if leads.max() > 0 else NETWORK
            grounds.append(Grounds(pick, kind, CLASSES[label], CLASSES[label]))
        elif proba[pick, label] < SURE:
            leads = own[:, rival] - own[:, label]
            # What speaks for the runner-up is the ground for doubt, if anything does.
            side, leads = (rival, leads) if leads.max() > 0 else (label, -leads)
            grounds.append(Grounds(pick, KINDS[leads.argmax()], CLASSES[side]))
        if CLASSES[label] == EYE and evidence.evoked[pick] > _FOLLOWS_EVENTS:
            grounds.append(Grounds(pick, EVENTS, "eyes follow"))
    return grounds


def review_list(proba: Array, grounds: Sequence[Grounds]) -> list[Grounds]:
    """Return all grounds for review: the evidence, then the posterior's doubt."""
    doubts = [
        Grounds(
            pick,
            "model",
            "may be brain" if row[0] > 1 - SURE and row.argmax() else "doubt",
        )
        for pick, row in enumerate(proba)
        if row.max() < SURE
    ]
    return [*grounds, *doubts]
