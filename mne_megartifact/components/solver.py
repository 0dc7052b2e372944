"""Fit the Extended Infomax model quickly, in single precision.

For sources y = W x, the model of Lee, Girolami and Sejnowski (1999) has the loss

    L(W) = -log|det W| + sum_i E[y_i^2 / 2 + s_i log cosh y_i],

with s_i = 1 for a peaked source and -1 for a flat one. For a step W <- (I + D) W and
the score psi_i = y_i + s_i tanh y_i, its gradient and approximate curvature are

    G_ij = E[psi_i y_j] - delta_ij,     (H D)_ij = E[psi_i' y_j^2] D_ij + D_ji.

L-BFGS runs on these, with H as its first guess: the Picard algorithm (Ablin, Cardoso
and Gramfort, 2018). The ``picard`` package computes in double precision, over whole
arrays and on all samples from the start, which takes several times as long.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .._threads import in_threads, own_threads
from .._types import Array

_VALUES_IN_CACHE, _FACTORS = 64_000, 32
# The sums are the same however many threads share these groups.
_GROUPS = 4
_MEMORY = 10
_LEAST_CURVATURE = 0.01
_HALVINGS = 8
_SAMPLES_PER_WEIGHT = 5


@dataclass(frozen=True)
class _Moments:
    """The averages over samples that the loss needs, whatever the signs."""

    unmixing: Array
    covariance: Array  # E[y_i y_j]
    log_cosh: Array  # E[log cosh y_i], less a constant
    tanh_y: Array  # E[tanh(y_i) y_j]
    tanh2: Array  # E[tanh(y_i)^2]
    tanh2_y2: Array  # E[tanh(y_i)^2 y_j^2]

    def loss(self, signs: Array) -> float:
        volume = np.linalg.slogdet(self.unmixing)[1]
        return float(np.trace(self.covariance) / 2 + signs @ self.log_cosh - volume)

    def gradient(self, signs: Array) -> Array:
        return self.covariance + signs[:, None] * self.tanh_y - np.eye(len(signs))

    def peakedness(self) -> Array:
        """Return E[sech^2 y] E[y^2] - E[y tanh y], which is zero for a Gaussian."""
        return (1 - self.tanh2) * np.diag(self.covariance) - np.diag(self.tanh_y)

    def solve(self, signs: Array, gradient: Array) -> Array:
        """Return H^-1 G; each pair (D_ij, D_ji) is a 2 x 2 system."""
        power = np.diag(self.covariance)
        curvature = power + signs[:, None] * (power - self.tanh2_y2)
        spread = np.hypot(curvature - curvature.T, 2)
        least = (curvature + curvature.T - spread) / 2
        lifted = curvature + np.maximum(_LEAST_CURVATURE - least, 0)
        step = (lifted.T * gradient - gradient.T) / (lifted * lifted.T - 1)
        np.fill_diagonal(step, np.diag(gradient) / (np.diag(curvature) + 1))
        return step


class _Samples:
    """Whitened data, in parts (sample, component) that stay in the cache."""

    def __init__(self, data: Array) -> None:
        self.count = data.shape[1]
        step = _FACTORS * max(_VALUES_IN_CACHE // len(data) // _FACTORS, 1)
        parts = [
            np.ascontiguousarray(data[:, start : start + step].T, np.float32)
            for start in range(0, self.count, step)
        ]
        # Samples of zero add nothing to any sum.
        parts[-1] = np.pad(parts[-1], ((0, -len(parts[-1]) % _FACTORS), (0, 0)))
        self.groups = [parts[first::_GROUPS] for first in range(_GROUPS)]
        self.covariance = data @ data.T / self.count

    def moments(self, unmixing: Array) -> _Moments:
        single = np.ascontiguousarray(unmixing.T, np.float32)
        by_group = in_threads(lambda parts: _sums(parts, single), self.groups)
        means = (sum(terms) / self.count for terms in zip(*by_group, strict=True))
        return _Moments(unmixing, unmixing @ self.covariance @ unmixing.T, *means)


def _sums(parts: list[Array], weights: Array) -> tuple[Array, Array, Array, Array]:
    """Return the sums behind the last four of :class:`_Moments`."""
    log_cosh, tanh2 = np.zeros((2, len(weights)))
    tanh_y, tanh2_y2 = np.zeros((2, *weights.shape))
    for part in parts:
        y, ones = part @ weights, np.ones(len(part), np.float32)
        tanh = np.tanh(y)
        tanh_y += tanh.T @ y
        np.abs(y, out=y)
        np.abs(tanh, out=tanh)
        # log cosh y = |y| - log(1 + |tanh y|), which cannot overflow. One logarithm
        # serves a product of many such factors.
        logs = np.log((1 + tanh).reshape(_FACTORS, -1, len(weights)).prod(axis=0))
        log_cosh += ones @ y - logs.sum(axis=0, dtype=float)
        y *= y
        tanh *= tanh
        tanh2 += ones @ tanh
        tanh2_y2 += tanh.T @ y
    return log_cosh, tanh_y, tanh2, tanh2_y2


@own_threads()
def extended_infomax(
    data: Array,
    rng: np.random.Generator,
    max_iter: int,
    on_pass: Callable[[int], None] = lambda count: None,
) -> tuple[Array, int]:
    """Return the unmixing of whitened (component, sample) data, and the passes made.

    Most steps are taken on a part of the samples, and count as that part of a pass.
    """
    n_components, n_samples = data.shape
    data = data[:, rng.permutation(n_samples)]
    sizes = [n_samples]
    while sizes[0] // 3 >= max(_SAMPLES_PER_WEIGHT * n_components**2, 2000):
        sizes.insert(0, sizes[0] // 3)
    # Principal components can sit on a saddle, as two tones of one strength do.
    unmixing = np.eye(n_components) + 0.01 * rng.standard_normal((n_components,) * 2)
    passes = 0.0
    for size in sizes:
        for unmixing in _descend(_Samples(data[:, :size]), unmixing):  # noqa: B020
            before, passes = passes, passes + size / n_samples
            if int(passes) > int(before):
                on_pass(int(passes))
            if passes >= max_iter:
                return unmixing, max_iter
    return unmixing, int(np.ceil(passes))


def _descend(samples: _Samples, unmixing: Array) -> Iterator[Array]:
    """Yield ever better matrices, until a step adds under 1 to the log-likelihood."""
    here = samples.moments(unmixing)
    noise = 0.1 / np.sqrt(samples.count)
    signs = np.where(here.peakedness() < -noise, -1.0, 1.0)
    history: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
    gains: deque[float] = deque(maxlen=_MEMORY)
    while len(gains) < _MEMORY or np.mean(gains) * samples.count > 1:
        # A source that is Gaussian within chance keeps its sign, or it never settles.
        wrong = signs * here.peakedness() < -noise
        if wrong.any():
            signs = np.where(wrong, -signs, signs)
            history.clear()
        gradient = here.gradient(signs)
        step = -_direction(here, signs, gradient, history)
        step /= max(np.linalg.norm(step, 2), 1)
        for _ in range(_HALVINGS):
            there = samples.moments(here.unmixing + step @ here.unmixing)
            if (gain := here.loss(signs) - there.loss(signs)) > 0:
                break
            step /= 2
        else:
            if not history:
                return
            history.clear()
            continue
        change = there.gradient(signs) - gradient
        if np.vdot(step, change) > 0:
            history.append((step, change))
        gains.append(gain)
        here = there
        yield here.unmixing


def _direction(
    here: _Moments, signs: Array, gradient: Array, history: deque[tuple[Array, Array]]
) -> Array:
    """Apply the inverse curvature, by the two loops of L-BFGS."""
    weights = []
    for step, change in reversed(history):
        weights.append(np.vdot(step, gradient) / np.vdot(step, change))
        gradient = gradient - weights[-1] * change
    direction = here.solve(signs, gradient)
    for (step, change), weight in zip(history, reversed(weights), strict=True):
        direction += (
            weight - np.vdot(change, direction) / np.vdot(step, change)
        ) * step
    return direction
