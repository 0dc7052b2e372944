"""How likely a topography is to come from each of many sources.

A topography ``a`` of ``n`` channels is one source, with gains ``G`` and Gaussian
moments, over a background ``B`` of mostly brain, and white noise. Its covariance is

    K = p G G' + B + s I

up to a scale, and with that scale integrated out

    log p(a) = -log|K| / 2 - n log(a' K^-1 a) / 2.

A region's likelihood is the mean over its sources, and over a grid of ``p`` and ``s``.
All is done along the axes of ``B``, where Woodbury's identity needs no large inverse.

The likelihood says that a source is there, but not that it is the largest part. So each
region also has a goodness of fit: the share of the power that its best source explains.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from .._types import Array

# The white noise's power, as a multiple of the background's.
_NOISE_LEVELS = (0.01, 0.1, 1.0)
# The source's power, as a multiple of all else.
_SOURCE_POWERS = np.array([2.0, 20.0], "f4")
#: So many sensors may fail at once.
MOST_FAULTY_SENSORS = 12
# An axis of a source with this share of its power counts by half in a goodness of fit.
_WEAK_AXIS = 0.005


def log_mean(scores: Array | list[Array]) -> Array:
    """Return the log-likelihood of a mixture of equally likely models (rows)."""
    best = np.max(scores, axis=0)
    # Exponentials that underflow are slow.
    return best + np.log(np.exp(np.maximum(scores - best, -30)).mean(axis=0))


@dataclass(frozen=True)
class Whitened:
    """Unit topographies (axis, k) over the background at one level of ``noise``."""

    noise: float
    whitener: Array
    values: Array
    power: Array

    @classmethod
    def at_each_level(cls, values: Array, variances: Array) -> Iterator["Whitened"]:
        """Take topographies along the background's axes, which have these variances."""
        for noise in _NOISE_LEVELS:
            whitener = _whitener(variances, noise)
            white = values * whitener[:, None]
            yield cls(noise, whitener, white, _power(white).sum(axis=0))

    def score(self, explained: Array | float = 0.0, cost: Array | float = 0.0) -> Array:
        """Return log p, given what a source explains and adds to log|K|."""
        rest = np.maximum(self.power - explained, 1e-5 * self.power)
        volume = np.log(self.whitener).sum() - cost / 2
        return volume - np.float32(len(self.whitener) / 2) * np.log(rest)


def _whitener(variances: Array, noise: float) -> Array:
    return (((variances + noise / len(variances)) / (1 + noise)) ** -0.5).astype("f4")


def _power(values: Array) -> Array:
    return np.square(np.abs(values) if np.iscomplexobj(values) else values)


class Sources:
    """Candidate sources (source, axis, background's axis), each of unit power."""

    def __init__(self, gain: Array, variances: Array) -> None:
        self._gain = gain
        self._plain = _principal(gain)
        self._white = {
            noise: _principal(gain * _whitener(variances, noise))
            for noise in _NOISE_LEVELS
        }

    def _squared_loads(self, values: Array, turn: Array) -> Array:
        loads = self._gain.reshape(-1, len(values)) @ values
        return _power(turn @ loads.reshape(*self._gain.shape[:2], -1))

    def score(self, given: Whitened) -> Array:
        """Return the log-likelihood, over all the sources and their powers."""
        strengths, turn = self._white[given.noise]
        squares = self._squared_loads(given.values * given.whitener[:, None], turn)
        ratios = _SOURCE_POWERS[:, None] * strengths[:, None]
        explained = (_SOURCE_POWERS[:, None] / (1 + ratios)) @ squares
        scores = given.score(explained, np.log1p(ratios).sum(axis=2, keepdims=True))
        return log_mean(scores.reshape(-1, scores.shape[2]))

    def goodness(self, values: Array) -> Array:
        """Return the share of unit topographies that the best source explains."""
        strengths, turn = self._plain
        weights = (strengths + 2 * _WEAK_AXIS) / (strengths + _WEAK_AXIS) ** 2
        return (weights[:, None] @ self._squared_loads(values, turn))[:, 0].max(axis=0)


def _principal(gain: Array) -> tuple[Array, Array]:
    """Return the power along each source's principal axes, and those axes as rows."""
    power, turn = np.linalg.eigh(gain @ gain.transpose(0, 2, 1))
    return np.maximum(power, 0), turn.transpose(0, 2, 1)


def score_sensors(given: Whitened, suspects: Array, count: int) -> Array:
    """Return the log-likelihood that a few of ``count`` sensors are faulty.

    ``suspects`` (k, sensor, background's axis) holds the topographies of faults in the
    likeliest sensors, in order. All other sets of sensors add next to nothing.
    """
    white = suspects * given.whitener
    gram = (white @ white.transpose(0, 2, 1)).astype(float)
    loads = white @ given.values.T[..., None]
    sizes = np.arange(1, suspects.shape[1] + 1)
    sets = gammaln(count + 1) - gammaln(sizes + 1) - gammaln(count - sizes + 1)
    scores = []
    for power in _SOURCE_POWERS:
        # One Cholesky factor holds the fits of the first sensor, the first two, ...
        factor = np.linalg.cholesky(np.eye(len(sizes)) + power * gram)
        parts = np.linalg.solve(factor, loads)[..., 0]
        explained = power * np.cumsum(_power(parts), axis=1)
        costs = 2 * np.cumsum(np.log(factor.diagonal(0, 1, 2)), axis=1)
        scores.append(given.score(explained.T, costs.T) - sets[:, None])
    return log_mean(np.vstack(scores))
