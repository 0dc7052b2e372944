"""Causal filters in space and time that read each artifact's course from the sensors.

The sensors are split into a few bands x_b that add up to them, and a course is
``y = sum_b W_b x_b``. W is the Wiener filter for the artifacts that the stages took,
against the data that they left, with each artifact as strong as at its peaks. So it
passes that artifact whole, and the other bands and sensors cancel the brain's signal.
Dipoles all over a brain count as noise too, since a response may be too weak to show in
the calibration, or may not have begun.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg, ndimage, signal

from ..._types import Array
from ..blocks import Block
from ..lowrank import TINY
from .lesson import Lesson
from .watch import without_level

_CORNERS = (1.0, 4.0, 14.0, 50.0)
_RATE, _RIDGE, _FLOOR = 125.0, 0.3, 1e-3
# Factors on the power of the artifacts, of a model brain and of known responses.
_EMPHASIS, _BRAIN_EMPHASIS, _RESPONSE_EMPHASIS = 2.0, 20.0, 30.0


@dataclass
class Reader:
    """``weights`` (low-pass, k, sensor), each followed by a one-pole low-pass.

    The last of the ``poles`` is zero, and passes all.
    """

    weights: Array
    poles: Array

    @classmethod
    def learn(cls, lesson: Lesson) -> tuple[Self, Array, Array]:
        """Return the reader, and the artifact and the rest in each of its courses."""
        block, views = lesson.scene.block, lesson.views
        corners = np.array([c for c in _CORNERS if c < block.sfreq / 4])
        poles = np.r_[np.exp(-2 * np.pi * corners / block.sfreq), 0]
        fields = views @ lesson.sources.fields
        sources = without_level(lesson.sources.waveforms, block)
        rest = without_level(views.astype(np.float32) @ block.sources, block)
        responses = views @ lesson.responses.fields
        rest += responses @ (evoked := without_level(lesson.responses.waveforms, block))

        samples = _bands(rest, poles, block).reshape(len(poles) * len(views), -1)
        covariance = samples @ samples.T / samples.shape[1]
        widths = np.diff(np.r_[0, corners, block.sfreq / 2])
        freedoms = 2 * np.minimum(widths * 2, 60) * block.usable.sum() / block.sfreq
        powers = np.diag(covariance).reshape(len(poles), -1)
        ridges = powers * (_RIDGE * len(views) / freedoms)[:, None]
        ridges += _FLOOR * np.median(powers, axis=1, keepdims=True) + TINY
        if lesson.brain is not None:
            brain = views @ lesson.brain @ views.T
            spectrum = np.einsum("arbr->ab", covariance.reshape(2 * powers.shape))
            covariance += _BRAIN_EMPHASIS * np.kron(spectrum, brain / np.trace(brain))
        covariance += np.diag(ridges.ravel())
        covariance += _RESPONSE_EMPHASIS * _model(responses, evoked, poles, block)[0]
        loud = sources * np.sqrt(_EMPHASIS * _peakiness(sources, block))[:, None]
        theirs, cross = _model(fields, loud, poles, block)
        weights = linalg.solve(covariance + theirs, cross, assume_a="pos")

        # A band is the difference of two low-passes.
        weights = weights.reshape(len(poles), len(views), -1).transpose(0, 2, 1)
        weights = -np.diff(weights, axis=0, append=0)
        passed = np.einsum("bkr,rk->bk", weights, fields)[..., None] * sources
        others = weights @ rest
        reader = cls(weights @ views @ lesson.scene.filters, poles)
        return reader, _summed(passed, poles), _summed(others, poles)

    def reset(self, hop: int) -> None:
        """Forget the data so far, and prepare for steps of ``hop`` samples."""
        lags = np.arange(hop) - np.arange(hop)[:, None]
        poles = self.poles[:, None, None]
        self._responses = (1 - poles) * poles ** np.abs(lags) * (lags >= 0)
        self._decays = poles ** np.arange(1, hop + 1)
        self._last = np.zeros((*self.weights.shape[:2], 1))
        self._flat = np.vstack(list(self.weights)).astype(np.float32)

    def step(self, data: Array) -> Array:
        """Return the courses (k, time) in the next samples of the sensors."""
        mixed = (self._flat @ data.astype(np.float32)).reshape(
            *self.weights.shape[:2], -1
        )
        passed = mixed @ self._responses + self._last * self._decays
        self._last = passed[..., -1:]
        return passed.sum(axis=0)


def _low_pass(values: Array, pole: float) -> Array:
    return signal.lfilter([1 - pole], [1, -pole], values) if pole else values


def _summed(values: Array, poles: Array) -> Array:
    return np.sum([_low_pass(*pair) for pair in zip(values, poles, strict=True)], 0)


def _bands(values: Array, poles: Array, block: Block) -> Array:
    """Return (band, signal, time) at some of the usable samples."""
    some = np.flatnonzero(block.usable)[:: max(int(block.sfreq / _RATE), 1)]
    passed = [_low_pass(values, pole)[:, some] for pole in poles]
    return np.diff(passed, axis=0, prepend=0)


def _model(
    fields: Array, waveforms: Array, poles: Array, block: Block
) -> tuple[Array, Array]:
    """Return the covariance of independent sources' bands, and that with each."""
    bands = _bands(waveforms, poles, block)
    products = np.einsum("akt,bkt->kab", bands, bands) / bands.shape[2]
    size = len(poles) * len(fields)
    covariance = np.einsum("kab,rk,sk->arbs", products, fields, fields, optimize=True)
    cross = np.einsum("kab,rk->ark", products, fields)
    return covariance.reshape(size, size), cross.reshape(size, len(waveforms))


def _peakiness(sources: Array, block: Block) -> Array:
    """Return how many times its mean power each source has while it is there."""
    powers = ndimage.uniform_filter1d(sources**2, max(int(0.1 * block.sfreq), 1))
    powers = powers[:, block.usable]
    return np.mean(powers**2, axis=1) / (np.mean(powers, axis=1) ** 2 + TINY)
