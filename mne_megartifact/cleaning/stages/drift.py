"""Fields that change as the head moves.

Each waveform u that the earlier stages took had one field for the whole block. Let it
vary as ``a(t) = a + sum_m d_m cos(pi m t / T)`` instead, with a half-wave for about
every half minute. Each d_m is the regression of what is left on u times that cosine.
The cosines have no mean, so nothing that goes steadily with u, such as a response that
blinks follow, can be taken for it. Chance is measured with u shifted in time, and d_m
is kept only where its size q is well over chance's q0, shrunk by ``1 - q0 / q``.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._types import Array
from ..lowrank import TINY
from ..orders import Estimate
from .base import Scene, Stage

_HALF_WAVE, _SHORTEST = 30.0, 20.0
_RATE, _MEMORY = 60.0, 0.7
_EXTRA_ROWS, _MOST_WAVEFORMS, _FEWEST_WAVES = 40, 6, 2
_SHIFTS, _OVER_CHANCE = (0.13, 0.37, 0.71), 4.0
# Of the power of a usual component; less than this is not worth following.
_WEAKEST = 0.5


@dataclass(frozen=True)
class Drift(Stage):
    """``fields`` (row, k), each of one of the ``mixes`` of the waveforms taken so far.

    Each is weighted in time by the cosine of that number of ``half_waves``.
    """

    rank = 50
    fields: Array
    mixes: Array
    half_waves: Array

    @classmethod
    def learn(cls, scene: Scene) -> Self | None:
        """Look in what is left for the taken waveforms, coming and going slowly."""
        block, taken = scene.block, scene.all_taken()
        seconds = block.usable.sum() / block.sfreq
        if seconds < _SHORTEST or not len(taken.waveforms):
            return None
        step = max(int(block.sfreq / _RATE), 1)
        usable = np.logical_and(block.usable[::step][1:], block.usable[::step][:-1])
        size = min(len(block.sources), scene.n_components + _EXTRA_ROWS)

        def whitened(values: Array) -> Array:
            return (
                values[:, ::step][:, 1:] - _MEMORY * values[:, ::step][:, :-1]
            ) * usable

        mixes = _strongest(taken, scene.gram, step)
        rest, courses = (
            whitened(block.sources[:size]),
            mixes @ whitened(taken.waveforms),
        )
        if not len(mixes) or not rest.any():
            return None
        numbers = np.arange(1, max(round(seconds / _HALF_WAVE), _FEWEST_WAVES) + 1)
        waves = _cosines(numbers, len(usable))
        covariance = (rest @ rest.T).astype(float)
        covariance += 1e-6 * np.diag(covariance).mean() * np.eye(size)

        def regress(shift: float) -> tuple[Array, Array]:
            shifted = np.roll(courses, int(shift * len(usable)), axis=1)
            # Weighted by the waveform's energy, too, the cosines must have no mean.
            means = shifted**2 @ waves.T / (np.sum(shifted**2, axis=1)[:, None] + TINY)
            design = (shifted[:, None] * (waves - means[..., None])).reshape(
                -1, len(usable)
            )
            products = (design @ design.T).astype(float)
            products += np.diag(0.05 * np.diag(products) + TINY)
            fields = np.linalg.solve(products, design @ rest.T).T
            sizes = np.sum(np.linalg.solve(covariance, fields) * fields, axis=0)
            return fields, sizes.reshape(len(courses), -1)

        fields, sizes = regress(0)
        chance = np.mean([regress(shift)[1] for shift in _SHIFTS], axis=0)
        chance = np.maximum(chance, chance.mean(axis=1, keepdims=True))
        clear = np.flatnonzero(sizes > _OVER_CHANCE * chance)
        fields = fields[:, clear] * (1 - chance.flat[clear] / sizes.flat[clear])
        goes = ~scene.witness.speaks_for_brain(scene.at_sensors(fields))
        course, wave = np.divmod(clear[goes], len(numbers))
        return (
            cls(fields[:, goes], mixes[course], numbers[wave]) if goes.any() else None
        )

    def estimate(self, scene: Scene) -> Estimate:
        """Weight the taken waveforms by their cosines."""
        courses = self.mixes @ scene.all_taken().waveforms
        waves = _cosines(self.half_waves, courses.shape[1])
        energy = courses**2 * scene.block.usable
        waves -= (np.sum(energy * waves, axis=1) / (energy.sum(axis=1) + TINY))[:, None]
        return Estimate(self.fields, courses * waves)


def _cosines(half_waves: Array, n_times: int) -> Array:
    times = np.linspace(0, np.pi, n_times, dtype=np.float32)
    return np.cos(half_waves[:, None].astype(np.float32) * times)


def _strongest(taken: Estimate, gram: Array, step: int) -> Array:
    """Return the mixes (k, waveform) that give the principal courses of ``taken``."""
    spectrum, axes = np.linalg.eigh(taken.fields.T @ gram @ taken.fields)
    scaled = (axes * np.sqrt(np.maximum(spectrum, 0))).T
    powers, turns = np.linalg.eigh(
        np.atleast_2d(np.cov(scaled @ taken.waveforms[:, ::step]))
    )
    strong = np.flatnonzero(powers > _WEAKEST)[-_MOST_WAVEFORMS:]
    return (turns[:, strong].T @ scaled).astype(np.float32)
