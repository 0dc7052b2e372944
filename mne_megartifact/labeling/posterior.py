"""Join all the evidence on a component into one posterior over the classes.

    log P(class) = sum_i w_i term_i(class) + constant

Each term belongs to one kind of evidence, and is zero where that is missing. The
weights are fitted by ``training.recipes.posterior``: one set for components whose
topography is known, and one for those, as of EEG, where it is not.
"""

import json
from collections.abc import Iterator
from functools import cache
from importlib.resources import files

import numpy as np
from scipy.special import softmax

from .._classes import (
    ARTIFACTS,
    BRAIN,
    CHANNEL,
    CLASSES,
    HEART,
    LABEL_KEYS,
    LINE,
    OTHER,
)
from .._types import Array
from ..physics.regions import REGIONS_OF
from .evidence import Evidence

KINDS = ("network", "topography", "rhythm", "references", "events", "size")
NETWORK, TOPOGRAPHY, RHYTHM, REFERENCES, EVENTS, SIZE = KINDS
#: To remove brain is taken to be this many times as bad as to keep an artifact.
LOSS_RATIO = 2.0
# The RMS moment in Am of the largest seizures and slow waves.
_LARGEST_BRAIN = 5e-7
# For data in other units: the same, as multiples of a small and a usual component.
_LARGEST_MULTIPLES = (60.0, 5.0)
# Beyond these log odds, a topography is plainly of one region.
_PLAIN = 2.0
# A wrong head seldom gives a compressed likelihood ratio beyond this.
_DECISIVE = 2.5

#: A term's kind, its name, and its values (component, class).
Term = tuple[str, str, Array]


def _for(label: str, values: Array) -> Array:
    return np.outer(values, np.equal(CLASSES, label))


def terms(
    evidence: Evidence, calibration: dict[str, Array] | None = None
) -> Iterator[Term]:
    """Yield all terms, signed so that only the priors can have negative weights."""
    e, ones = evidence, np.ones(len(evidence.network))
    # On data unlike its training the network is wrong more often than it says.
    yield NETWORK, "with the topography", np.log(e.network + 1e-4)
    yield NETWORK, "by the time course", np.log(e.by_time + 1e-2)
    for label in ARTIFACTS:
        yield NETWORK, f"prior of {LABEL_KEYS[label]}", _for(label, ones)

    yield from _topography_terms(e, calibration)

    # Beats at other times than the ECG's are no evidence of a heart.
    beating = np.minimum(e.beating, e.agreement.get(HEART, 1))
    yield RHYTHM, "beats", _for(HEART, beating)
    yield RHYTHM, "irregular", _for(HEART, -beating * np.minimum(e.jitter / 0.2, 1))
    yield RHYTHM, "uneven", _for(HEART, -beating * np.minimum(e.unevenness / 0.15, 1))
    yield RHYTHM, "clockwork", _for(HEART, -beating * e.clockwork)
    yield RHYTHM, "with the heart", _for(HEART, e.with_heart)
    yield RHYTHM, "mains", _for(LINE, e.mains)
    yield RHYTHM, "other tone", _for(LINE, -e.tone)

    follows = np.column_stack([e.agreement.get(label, 0 * ones) for label in CLASSES])
    yield REFERENCES, "follows", follows
    ignores = np.maximum(1 - e.agreement.get(HEART, ones) / 0.1, 0)
    yield REFERENCES, "ignores the ecg", _for(HEART, -ignores)

    # A stimulator follows the events as a response does; the topography tells which.
    yield EVENTS, "repeats", _for(BRAIN, e.evoked) + _for(OTHER, e.evoked)

    in_any_units = np.quantile(e.moments, [0.1, 0.5]) * _LARGEST_MULTIPLES
    excess = np.log(np.maximum(e.moments / max(_LARGEST_BRAIN, *in_any_units), 1))
    yield SIZE, "too large for brain", _for(BRAIN, -excess)
    yield SIZE, "interference", _for(OTHER, excess)


def _topography_terms(
    e: Evidence, calibration: dict[str, Array] | None
) -> Iterator[Term]:
    zeros = np.zeros(len(e.network))
    odds = [-e.origins.log_odds(label, calibration) for label in ARTIFACTS]
    for label, values in zip(ARTIFACTS, odds, strict=True):
        yield TOPOGRAPHY, LABEL_KEYS[label], _for(label, values)
    outside = np.column_stack([zeros, *odds])
    yield TOPOGRAPHY, "plainly not there", np.minimum(outside + _PLAIN, 0)
    ratios = [e.origins.ratio(REGIONS_OF[label]) for label in ARTIFACTS]
    decisive = np.maximum(np.column_stack([zeros, *ratios]) - _DECISIVE, 0)
    yield TOPOGRAPHY, "far likelier the brain", -decisive
    # A borrowed topography says nothing against the brain.
    owned = np.clip(2 * e.ownership - 0.6, 0, 1)
    yield TOPOGRAPHY, "plainly there", owned[:, None] * np.maximum(outside - _PLAIN, 0)
    room, sensors, body = (
        owned * np.maximum(e.origins.lead(regions) - 1, 0)
        for regions in (["room"], ["sensors"], ["eyes", "scalp", "jaw"])
    )
    yield TOPOGRAPHY, "close fit of the room", _for(OTHER, room) + _for(LINE, room)
    far = owned * np.maximum(-e.origins.ratio(["room"]) - _DECISIVE, 0)
    yield TOPOGRAPHY, "far likelier the room", _for(OTHER, far) + _for(LINE, far)
    yield TOPOGRAPHY, "close fit of a sensor", _for(CHANNEL, sensors)
    # The regions of the face overlap, so the network must choose between them.
    yield TOPOGRAPHY, "close fit of the face", _for(BRAIN, -body)


@cache
def weights() -> dict[str, dict[str, float]]:
    """Return the weights ``"with"`` a topography and ``"without"``, by term."""
    text = (files(__package__) / "posterior.json").read_text(encoding="utf-8")
    return json.loads(text)["weights"]


def weigh(evidence: Evidence) -> Array:
    """Return (kind, component, class): what each kind adds to the log posterior."""
    parts = np.zeros((len(KINDS), *evidence.network.shape))
    for kind, name, values in terms(evidence):
        both = [weights()[one].get(f"{kind}: {name}", 0) for one in ("with", "without")]
        parts[KINDS.index(kind)] += (
            np.where(evidence.origins.known, *both)[:, None] * values
        )
    return parts


def decide(parts: Array) -> Array:
    """Return the posterior, weighted by the losses: its largest is the label."""
    return softmax(
        parts.sum(axis=0) + np.log(LOSS_RATIO) * np.equal(CLASSES, BRAIN), axis=1
    )
