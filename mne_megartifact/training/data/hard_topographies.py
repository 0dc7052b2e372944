"""Topographies that pass for those of another class, or of none."""

import mne
import numpy as np

from ..._classes import BRAIN, EYE, HEART, OTHER
from ..._types import Array
from ...components.sensors import unit
from ...simulation.head import Head, oriented
from ...simulation.truth import GroundTruth
from .off_physics import blurred, brain_topographies, cortical_topographies, mixtures

_MANY = 60


def hard_topographies(
    labels: list[str],
    info: mne.Info,
    head: Head,
    truth: GroundTruth,
    rng: np.random.Generator,
) -> Array:
    """Return one topography (channel, k) for each label; ``truth`` has all sources."""
    brain = head.normalised(brain_topographies(head, len(labels), rng))
    diffuse = cortical_topographies(head, _MANY, rng)
    lengths = np.where(head.sensors.planar, 0.04, 1.0)[:, None]
    room = _span(head.sensors.distant_fields(int(rng.integers(2, 4))) * lengths)
    columns = []
    for label, cortical in zip(labels, brain.T, strict=True):
        if label == BRAIN and rng.random() < 0.15:
            column = _frontal(head, rng)
        elif label == BRAIN and rng.random() < 0.15:
            # An ICA of few data leaves many sources in one component.
            column = diffuse @ rng.normal(size=(_MANY, 1))
        elif label == BRAIN:
            column = cortical[:, None]
        elif label == EYE and rng.random() < 0.6:
            column = _eyes(head, rng)
        elif label == OTHER and rng.random() < 0.5:
            column = _outside(head, room / lengths, rng)
        else:
            column = mixtures(truth.parts[label], 1, rng)
        if label in (HEART, EYE) and rng.random() < 0.3:
            # Noise reduction that the file does not record takes out the smooth part.
            smooth = room @ (room.T @ (column * lengths)) / lengths
            column = column - rng.uniform(0.4, 1 if label == HEART else 0.7) * smooth
        column = head.normalised(column)
        if label != HEART and rng.random() < 0.2:
            # Regression on reference sensors adds distant fields to near sources'.
            column += rng.uniform(0.2, 0.9) * head.normalised(head.distant(1, rng))
        columns.append(column)
    maps = head.normalised(np.hstack(columns))
    most = np.exp(rng.uniform(np.log(0.03), np.log(0.7)))
    return blurred(maps, brain, head, info, rng, most)


def _span(fields: Array) -> Array:
    basis, sizes, _ = np.linalg.svd(fields, full_matrices=False)
    return basis[:, sizes > 1e-3 * sizes[0]]


def _outside(head: Head, room: Array, rng: np.random.Generator) -> Array:
    """Return any field of the ``room``, or that of a lead or a magnet on the body."""
    if rng.random() < 0.6:
        return room @ rng.normal(size=(room.shape[1], 1))
    place = rng.uniform([-0.25, -0.15, -0.6], [0.25, 0.3, -0.2], (1, 3))
    return head.magnets(place)[:, 0] @ rng.normal(size=(3, 1))


def _frontal(head: Head, rng: np.random.Generator) -> Array:
    """Return the orbitofrontal cortex or the frontal pole, on one side or on both."""
    right = rng.uniform([0.005, 0.035, -0.02], [0.04, 0.062, 0.02])
    mirror, moment = np.array([-1, 1, 1]), rng.normal(size=3)
    gain = head.currents(np.array([right, right * mirror]), rng.uniform(0, 0.05))
    sides = rng.permutation([1, rng.choice([0, 0, 1, -1]) * rng.uniform(0.5, 1)])
    return oriented(gain, np.array([moment, moment * mirror])) @ sides[:, None]


def _eyes(head: Head, rng: np.random.Generator) -> Array:
    """Return a blink or a glance, of a head that may sit low or far back."""
    right = rng.normal([0.032, 0.068, -0.04], [0.004, 0.012, 0.016])
    is_blink = rng.random() < 0.45
    moment = rng.normal([0, 0.3, 1] if is_blink else [1, 0, 0], 0.5)
    mirrored = moment * [-1, 1, 1] * (1 if is_blink else -1)
    moments = unit(np.array([mirrored, moment]) + rng.normal(0, 0.15, (2, 3)))
    moments *= rng.lognormal(0, 0.25, (2, 1))

    def field(place: Array) -> Array:
        gain = head.currents(np.array([place * [-1, 1, 1], place]), rng.uniform(0, 1))
        return head.normalised(oriented(gain, moments).sum(axis=1, keepdims=True))

    # The face is no sphere: currents that return through it act as a deeper source.
    deeper = right - rng.uniform([0, -0.01, 0.03], [0, 0.04, 0.09])
    share = rng.uniform(0, 0.4 if is_blink else 1) * (rng.random() < 0.6)
    return (1 - share) * field(right) + share * field(deeper)
