"""Join all the evidence on a component into one posterior over the classes.

    log P(class) = tanh(x' H) O + sum_i w_i term_i(class) + constant

The perceptron weighs the features ``x`` together, since what a rhythm says depends on
where it comes from. Its output is bounded. The linear terms hold the evidence that is
rare or has no bound, with a fixed sign; each is zero where its evidence is missing.
Without a topography, as on EEG, they stand alone, with weights of their own.
``training.recipes.posterior`` fits all weights.
"""

import json
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from scipy.special import softmax

from .._classes import BRAIN, CLASSES, HEART, LINE, OTHER
from .._types import Array
from .evidence import Evidence

KINDS = ("network", "topography", "rhythm", "references", "events", "size")
NETWORK, TOPOGRAPHY, RHYTHM, REFERENCES, EVENTS, SIZE = KINDS
#: To remove brain is taken to be this many times as bad as to keep an artifact.
LOSS_RATIO = 2.0
# The RMS moment in Am of the largest seizures and slow waves.
_LARGEST_BRAIN = 5e-7
# For data in other units: the same, as multiples of a small and a usual component.
_LARGEST_MULTIPLES = (60.0, 5.0)
# A floor on the network's probabilities lets other evidence outweigh them.
_FLOOR = 3e-5
# Channels are not independent, so likelihood ratios grow too fast beyond this.
_TRUSTED_RATIO = 8.0
# A wrong head position seldom moves the ratio between two regions by more than this.
_DECISIVE_RATIO = 40.0
# Shares of a topography's power are not known more closely than this.
_SHARE_ERROR = 0.01

#: A term's kind, its name, and its values (component, class).
Term = tuple[str, str, Array]


def _for(label: str, values: Array) -> Array:
    return np.outer(values, np.equal(CLASSES, label))


def terms(evidence: Evidence) -> Iterator[Term]:
    """Yield all linear terms, signed so that no weight is negative."""
    e, ones = evidence, np.ones(len(evidence.network))
    yield NETWORK, "log probability", np.log(e.network + _FLOOR)

    # The room's field is known exactly, but a brain component may have borrowed it.
    from_the_room = np.maximum(e.origins.lead(["room"]), 0) * np.minimum(e.ownership, 1)
    yield TOPOGRAPHY, "the room's field", _for(BRAIN, -from_the_room)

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
    # Only a weak component can owe its topography to another.
    over_usual = np.log(np.maximum(e.moments / (np.median(e.moments) + 1e-300), 1))
    yield SIZE, "large and from the room", _for(BRAIN, -from_the_room * over_usual)


def features(evidence: Evidence) -> dict[str, Array]:
    """Return the perceptron's inputs by kind, each (feature, component) and near one.

    A kind's first feature is one; all are zero where that kind is left out.
    """
    e, origins = evidence, evidence.origins
    shares = np.vstack([origins.fits, origins.residual, e.shapes])
    beating = np.minimum(e.beating, e.agreement.get(HEART, 1))
    rows = {
        NETWORK: [np.log(one.T + _FLOOR) / 4 + 1.5 for one in (e.network, e.by_time)],
        TOPOGRAPHY: [
            np.arcsinh(origins.ratios / _TRUSTED_RATIO) / 2,
            np.arcsinh((origins.ratios[1:] - origins.ratios[0]) / _DECISIVE_RATIO),
            np.log((shares + _SHARE_ERROR) / (1 + _SHARE_ERROR - shares)) / 2,
            2 * e.ownership - 1,
        ],
        RHYTHM: [
            e.waveform,
            beating,
            beating * np.minimum(e.jitter / 0.2, 1),
            beating * np.minimum(e.unevenness / 0.15, 1),
            e.with_heart,
            e.mains,
            e.tone,
        ],
        SIZE: [np.log(np.clip(e.loudness, 0.01, 100)) / 2],
    }
    return {
        kind: np.vstack([np.ones(len(e.network)), *some]) for kind, some in rows.items()
    }


@cache
def weights() -> dict[str, Any]:
    """Return the terms' weights ``"with"`` a topography and ``"without"``, by name.

    ``"hidden"`` and ``"output"`` are the perceptron's matrices.
    """
    text = (files(__package__) / "posterior.json").read_text(encoding="utf-8")
    found = json.loads(text)["weights"]
    return found | {name: np.array(found[name]) for name in ("hidden", "output")}


def log_posterior(evidence: Evidence, without: str | None = None) -> Array:
    """Return (component, class), up to a constant; ``without`` one kind of evidence."""
    known, found = evidence.origins.known[:, None], weights()
    inputs = [one * (kind != without) for kind, one in features(evidence).items()]
    total = known * (np.tanh(np.vstack(inputs).T @ found["hidden"]) @ found["output"])
    for kind, name, values in terms(evidence):
        if kind != without:
            both = (found[case][f"{kind}: {name}"] for case in ("with", "without"))
            total += np.where(known, *both) * values
    return total


def weigh(evidence: Evidence) -> Array:
    """Return (kind, component, class): what each kind adds to the log posterior.

    That is what would be lost without it. The network gets the rest of the sum.
    """
    total = log_posterior(evidence)
    parts = [total - log_posterior(evidence, kind) for kind in KINDS[1:]]
    return np.array([total - sum(parts), *parts])


def decide(log_odds: Array) -> Array:
    """Return the posterior, weighted by the losses: its largest is the label."""
    return softmax(log_odds + np.log(LOSS_RATIO) * np.equal(CLASSES, BRAIN), axis=1)
