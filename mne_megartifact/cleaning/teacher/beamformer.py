"""The beamformers that read the artifacts, and the topographies that they reveal.

In band b, the rows are ``x = A s + brain``, where the artifacts' courses s come and go.

1. Each course's filter is an LCMV beamformer, ``F = (A' C^-1 A)^-1 A' C^-1``. Only the
   moments when that artifact is quiet can teach it what is brain, so

       C = sum_t w(t) x x' + n C_brain,    w = floor / power of s

   ``C_brain`` is the source model's, and counts as n samples. An artifact that never
   rests is thus read by physics alone, and one that is rare by the data.
2. Each topography moves by the regression of what is left, ``x - A s``, on its course.
   The bands are weighted by the inverse of their brain covariance.

Both steps raise the likelihood of Gaussian sources whose variance changes over time.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

import numpy as np
from scipy import linalg, ndimage, special

from ..._threads import in_threads
from ..._types import Array
from ..bands import Band
from ..lowrank import TINY

#: A course's power is averaged over so many seconds, and this many samples at least.
SMOOTHING, _FEWEST_SMOOTHED = 0.25, 5
#: An artifact is taken to rest for this share of the time, or else never.
QUIET_SHARE = 0.25
#: The brain's response to the events counts as this many times its power.
RESPONSE_WEIGHT = 200.0
# So much of a quiet moment counts in a topography's regression.
_QUIET_WEIGHT = 0.05
_MOST_SAMPLES = 3000
_ROUNDING = float(np.finfo("f4").eps)
_FRAME_RATE = 10.0
_Result = TypeVar("_Result")


def by_band(work: Callable[..., _Result], *columns: Sequence[Any]) -> list[_Result]:
    """Map ``work`` over the bands in threads: the widest first, to end together."""
    rows = list(zip(*columns, strict=True))
    return in_threads(lambda row: work(*row), rows[::-1])[::-1]


@dataclass(frozen=True)
class Locked:
    """What repeats after the events in a band: ``loads`` (row, k) times ``courses``.

    ``differences`` (k, sample) is the part of them in which the conditions differ.
    """

    loads: Array
    courses: Array
    differences: Array


class Calibration:
    """One band to learn from: its rows after a ``turn``.

    The first ``size`` of them make the filters. Those have the ``covariance``, and
    ``values`` have unit mean power there. ``unlocked`` is the same less what repeats
    after the events, and ``sample`` picks enough of either for a covariance.
    """

    def __init__(
        self, band: Band, turn: Array, size: int, locked: Locked | None = None
    ) -> None:
        self.size, self.low, self.times = size, band.low, band.times
        count = len(band.times)
        self.sample = slice(None, None, -(-count // _MOST_SAMPLES))
        self.worth = band.worth if self.sample.step == 1 else 1.0
        self.freedom = band.worth * count
        self.values = turn @ band.values
        first = self.values[:size]
        self.power = float(np.einsum("ij,ij->", first, first)) / first.size + TINY
        scale = np.float32(self.power**-0.5)
        self.values *= scale
        self.covariance = (first @ first.T).astype(float) / count
        self.unlocked, self.locked = self.values, None
        if locked is not None:
            self.locked = replace(locked, loads=locked.loads * scale)
            self.unlocked = self.values - self.locked.loads @ locked.courses
        self.frames = (band.times * _FRAME_RATE).astype(int)
        width = SMOOTHING * count / (band.times[-1] + 1 / _FRAME_RATE)
        self._width = max(int(width), _FEWEST_SMOOTHED) | 1
        self._window_freedom = self._width * band.worth
        self.window = SMOOTHING * self._width / width

    def noise_in(self, axes: Array) -> float:
        """Return the median power along the principal directions within ``axes``."""
        powers = np.linalg.eigvalsh(axes.T @ self.covariance @ axes)
        return float(np.median(powers)) + TINY

    def emphasised(self) -> Array | None:
        """Return the covariance with more weight on what repeats after any events."""
        if self.locked is None:
            return None
        locked = self.locked.loads[: self.size] @ self.locked.courses[:, self.sample]
        return self.covariance + RESPONSE_WEIGHT * (locked @ locked.T) / locked.shape[1]

    def scatter(self, weights: Array) -> tuple[Array, Array]:
        """Return the ``sample``'s sum of x x' under each row of weights, and count."""
        values = np.ascontiguousarray(self.values[: self.size, self.sample])
        roots = np.sqrt(weights * self.worth, dtype="f4")
        sums = np.array([(some := values * root) @ some.T for root in roots], float)
        # Beside a huge artifact, rounding would make the weakest directions negative.
        sums += _ROUNDING * np.einsum("kii->k", sums)[:, None, None] * np.eye(self.size)
        return sums, weights.sum(axis=1, dtype=float) * self.worth

    def contrast(self, envelope: Array) -> Array | None:
        """Return weights (2, sample) that average where an envelope is loud, and quiet.

        The envelope has a mean of one. A steady one has no contrast.
        """
        level = envelope[self.frames]
        loud = np.minimum(level, np.quantile(level, 0.99)) * (level > 1)
        sides = np.array([loud, level <= 1])
        return (
            sides / sides.sum(axis=1, keepdims=True)
            if sides.any(axis=1).all()
            else None
        )

    def averages(self, sides: Array) -> list[Array]:
        """Return the covariance of the first rows under both weights of a contrast."""
        covariances = []
        for shares in sides:
            used = np.flatnonzero(shares)
            values = self.values[: self.size].take(used, axis=1)
            values *= np.sqrt(shares[used], dtype="f4")
            covariances.append(values @ values.T)
        return covariances

    def errors(self, sides: Array) -> Array:
        """Return, for both averages, one over its number of independent samples."""
        return np.sum(sides**2, axis=1) * sides.shape[1] / self.freedom

    def read(self, filters: Array, *, unlocked: bool = False) -> Array:
        """Return the courses (k, sample) of ``filters`` on the first rows."""
        values = self.unlocked if unlocked else self.values
        return filters.astype("f4") @ values[: self.size]

    def powers(self, courses: Array) -> Array:
        """Return the power of courses from moment to moment."""
        smooth = ndimage.uniform_filter1d(np.square(courses, dtype=float), self._width)
        return np.maximum(smooth, 0, out=smooth)

    def floors(self, powers: Array) -> Array:
        """Return the variance of the steady noise that has these quiet moments."""
        freedom = self._window_freedom
        by_chance = special.chdtri(freedom, 1 - QUIET_SHARE) / freedom
        return np.quantile(powers[:, self.sample], QUIET_SHARE, axis=1) / by_chance


def lcmv(covariance: Array, topographies: Array) -> Array:
    """Return the filters (k, row) that pass one topography each, and least besides."""
    solved = linalg.cho_solve(
        linalg.cho_factor(covariance, check_finite=False), topographies
    )
    return np.linalg.solve(topographies.T @ solved, solved.T)


@dataclass(frozen=True)
class Activity:
    """How loud each artifact is, as its power over its floor.

    ``loudness`` has (k, sample) for each band, and ``excess`` (band, k) is its mean
    above one. ``envelopes`` (k, frame) pool the bands, and have a mean of one.
    """

    loudness: list[Array]
    excess: Array
    envelopes: Array

    @classmethod
    def of(
        cls,
        calibrations: list[Calibration],
        filters: list[Array],
        brains: list[Array],
        lives: list[Array],
    ) -> Self:
        """Measure the courses of these filters, given the brain's covariances.

        An artifact counts as quiet in the bands (band, k) where it never ``lives``.
        """
        frames = np.arange(max(one.frames[-1] for one in calibrations) + 1)

        def measure(
            band: Calibration, weights: Array, brain: Array, counts: Array
        ) -> tuple[Array, Array, Array]:
            powers = band.powers(band.read(weights))
            expected = np.sum(weights @ brain * weights, axis=1)
            powers /= np.minimum(band.floors(powers), expected)[:, None] + TINY
            powers[~counts] = 1
            nearest = np.searchsorted(band.times, frames / _FRAME_RATE + 0.05) - 1
            above = np.maximum(powers[:, np.maximum(nearest, 0)] - 1, 0)
            return powers, powers.mean(axis=1), above

        measured = by_band(measure, calibrations, filters, brains, lives)
        loudness, means, pooled = zip(*measured, strict=True)
        envelopes = np.sum(pooled, axis=0)
        envelopes /= envelopes.mean(axis=1, keepdims=True) + TINY
        return cls(list(loudness), np.maximum(np.array(means) - 1, 1e-3), envelopes)

    def quietness(
        self, calibration: Calibration, band: int, some: slice = slice(None)
    ) -> Array:
        """Return the weights w (k, sample) of ``some`` samples of a band.

        Half of the evidence is from all bands: by its own alone, a spindle that the
        filter passes would count as the artifact.
        """
        shared = 1 + self.excess[band][:, None] * self.envelopes
        both = shared.take(calibration.frames[some], axis=1)
        both += np.maximum(self.loudness[band][:, some], 1)
        return np.divide(2, both, out=both).astype("f4")


def regressed_topographies(
    calibrations: list[Calibration],
    topographies: Array,
    filters: list[Array],
    brains: list[Array],
    activity: Activity,
) -> Array:
    """Return the topographies, in all rows, as the artifacts' own courses show them.

    What repeats after the events is left out, or a response that blinks follow would
    become part of their topography (Gratton, Coles and Donchin 1983).
    """
    size, count = calibrations[0].size, topographies.shape[1]

    def regress(band: int, own: Calibration, weights: Array) -> tuple[Array, ...]:
        courses = own.read(weights, unlocked=True)
        # Quiet moments add mostly noise to the regression.
        loud = courses * (1 + _QUIET_WEIGHT - activity.quietness(own, band))
        keep = np.eye(size) - topographies[:size] @ weights
        precision = np.linalg.inv(brains[band] + keep @ own.covariance @ keep.T)
        worth = own.freedom / courses.shape[1]
        product = worth * (courses @ loud.T).astype(float)
        rest = worth * (own.unlocked @ loud.T) - topographies @ product
        return precision, rest, product

    sums = by_band(regress, range(len(filters)), calibrations, filters)
    precision, rest, product = map(np.array, zip(*sums, strict=True))
    # Bands in which an artifact is absent hold nothing of its topography.
    presence = activity.excess / (1 + activity.excess)
    levels = np.exp(np.linalg.slogdet(precision)[1] / size)
    change = np.zeros(topographies.shape)
    for k in range(count):
        left = presence[:, k, None] * (rest[..., k] - product[..., k] @ change.T)
        energy = presence[:, k] * product[:, k, k] + TINY
        change[:size, k] = np.linalg.solve(
            np.tensordot(energy, precision, 1),
            np.einsum("bij,bj->i", precision, left[:, :size]),
        )
        change[size:, k] = levels @ left[:, size:] / (levels @ energy)
    return topographies + change
