"""The sensors' levels, and stand-ins for sensors that give nothing usable.

A sensor is missing while it is not finite, is flat, or lies far beyond all that the
calibration held. With the precision P of the calibration's sensors, the missing ones m
are predicted from the others o as ``-P_mm^-1 P_mo x_o``, so the filters go on working.

The filters would spread a new fault of one sensor to all. So it is missing, too, while
its surprise ``(P x)_i^2 / P_ii`` is most of ``x' P x``, and far over the calibration's.

A lasting step on many sensors would leak through the filters for as long as the level
takes to follow. So the level jumps to a window's mean m, if ``m' P m`` is far over the
calibration's and nearly all of the window's ``x' P x``.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import signal

from ..._types import Array
from ...components.spans import runs

# In seconds. A quicker level would follow a blink, and leave a trough after it.
_LEVEL_TIME = 20.0
_WILD, _SURPRISE, _FLAT_SAMPLES, _RIDGE = 20.0, 9.0, 8, 1e-4
# With a greater share of the sensors missing, the rest cannot stand in for them.
_MOST_MISSING = 0.25
_COVARIANCE_SAMPLES = 8000
_PARTS, _NO_LEVEL = 4, 0.1
# A step's window in seconds, its share of that, its least ``m' P m`` against the sum of
# the sensors' surprises, and its least size against a sensor's peak.
_STEP_TIME, _STEADY, _STEP_SURPRISE, _STEP_SIZE = 0.5, 0.95, 0.1, 0.15
# Counts as infinite: sums of the very largest numbers would overflow.
_HUGE = 1e30


@dataclass
class ChannelMonitor:
    """Per sensor, the ``limits`` of its swing and the samples that make it ``flat``.

    ``precision`` is that of the sensors over their limits, and ``surprises`` are the
    most that each may give. The level is a mean over ``memory`` samples. High-passed
    data have none: they are ``centred``.
    """

    limits: Array
    flat: Array
    precision: Array
    surprises: Array
    memory: float
    centred: bool

    @classmethod
    def learn(cls, pieces: list[Array], types: list[str], sfreq: float) -> Self:
        """Learn from continuous ``pieces`` (sensor, time) of sound data."""
        step = sum(piece.shape[1] for piece in pieces) // _COVARIANCE_SAMPLES + 1
        some, peaks, longest = [], np.zeros(len(types)), np.zeros(len(types))
        for piece in pieces:
            some.append(signal.detrend(piece[:, ::step]))
            peaks = np.maximum(peaks, np.ptp(piece, axis=1) / 2)
            for row, same in enumerate(piece[:, 1:] == piece[:, :-1]):
                longest[row] = max(longest[row], max(map(len, runs(same)), default=0))
        for kind in set(types):
            alike = np.array(types) == kind
            peaks[alike] = np.maximum(peaks[alike], np.median(peaks[alike]))
        limits = _WILD * np.where(peaks > 0, peaks, 1)
        scaled = np.hstack(some) / limits[:, None]
        covariance = scaled @ scaled.T
        covariance += _RIDGE * np.diag(covariance).mean() * np.eye(len(types))
        precision = np.linalg.inv(covariance / np.diag(covariance).mean())
        surprises = np.max((precision @ scaled) ** 2, axis=1) / np.diag(precision)
        surprises = _SURPRISE * np.maximum(surprises, np.median(surprises))
        flat = np.maximum(3 * longest, _FLAT_SAMPLES)
        parts = np.array_split(max(pieces, key=np.size), _PARTS, axis=1)
        levels = [
            np.abs(x.mean(axis=1)) < _NO_LEVEL * x.std(axis=1) for x in parts if x.size
        ]
        return cls(
            limits,
            flat,
            precision,
            surprises,
            _LEVEL_TIME * sfreq,
            bool(np.mean(levels) > 0.9),
        )

    def reset(self) -> None:
        """Forget the data so far."""
        self.level, self._count = np.zeros((len(self.limits), 1)), 0.0
        self._window: list[Array] = []
        self._diagonal = np.diag(self.precision).copy()
        self._single = self.precision.astype(np.float32)
        self._still = self._low = np.zeros(len(self.limits))
        self._returning = np.zeros(len(self.limits), bool)
        self._predicted, self._weights = self._returning, np.zeros((0, 0))

    def forget_level(self) -> None:
        """Find the level anew, as it may be another after a gap."""
        self._count, self._window = 0.0, []
        self._returning = np.zeros(len(self.limits), bool)

    def step(self, data: Array) -> tuple[Array | None, Array]:
        """Return the data less their level, and flag the sensors that are missing.

        In a gap there are no data, and all are flagged.
        """
        high, low, size = data.max(axis=1), data.min(axis=1), data.shape[1]
        self._still = (self._still * (low == self._low) + size) * (high == low)
        self._low = low
        dead = ~((high < _HUGE) & (low > -_HUGE)) | (self._still >= self.flat)
        if not self._count:
            self._start_level(np.where(dead, 0, data[:, 0]))
        level = self.level[:, 0]
        broken = dead | (high > level + self.limits) | (low < level - self.limits)
        # One that comes back may have another level, which takes a step to find.
        missing, self._returning = broken | self._returning, broken
        if np.count_nonzero(missing) > _MOST_MISSING * len(missing):
            self.forget_level()
            return None, np.ones_like(missing)
        centred = self._completed(data, missing)
        if (odd := self._odd_one(centred[:, -1])) is not None:
            missing = missing.copy()
            missing[odd] = self._returning[odd] = True
            centred = self._completed(data, missing)
        if (alive := missing & ~dead).any():
            self.level[alive] = np.median(data[alive] - centred[alive], 1)[:, None]
        self._count = min(self._count + size, self.memory)
        self.level += centred.sum(axis=1, keepdims=True) / self._count
        self._window.append(centred[:, -1] / self.limits)
        if len(self._window) * size >= _STEP_TIME / _LEVEL_TIME * self.memory:
            self._follow_step(np.array(self._window), size)
            self._window = []
        return centred, missing

    def _follow_step(self, window: Array, size: int) -> None:
        mean = window.mean(axis=0)
        if np.median(np.abs(mean)) < _STEP_SIZE / _WILD:
            return
        whole = np.sum(window @ self.precision * window) / len(window)
        least = max(_STEADY * whole, _STEP_SURPRISE * self.surprises.sum())
        if mean @ self.precision @ mean > least:
            self.level += (mean * self.limits)[:, None]
            self._count = len(window) * size

    def _completed(self, data: Array, missing: Array) -> Array:
        if not missing.any():
            return data - self.level
        centred = np.where(missing[:, None], self.level, data) - self.level
        centred[missing] = self._predictor(missing) @ centred
        return centred

    def _odd_one(self, sample: Array) -> int | None:
        """Return the sensor, if any, that alone makes this sample unlikely."""
        scaled = sample / self.limits
        unshared = self._single @ scaled.astype(np.float32)
        surprises = unshared**2 / self._diagonal
        odd = int(surprises.argmax())
        is_odd = surprises[odd] > max(self.surprises[odd], 0.5 * scaled @ unshared)
        return odd if is_odd else None

    def _start_level(self, first: Array) -> None:
        is_near_zero = np.abs(first) < 2 * self.limits / _WILD
        if self.centred and is_near_zero.mean() > 1 - _MOST_MISSING:
            # A mean of the first few samples would be further from the level than zero.
            self.level, self._count = np.zeros((len(first), 1)), self.memory
        else:
            self.level = first[:, None]

    def _predictor(self, missing: Array) -> Array:
        if not np.array_equal(missing, self._predicted):
            rows = self.precision[missing]
            weights = -np.linalg.solve(rows[:, missing], rows) * ~missing
            self._weights = self.limits[missing, None] * weights / self.limits
            self._predicted = missing
        return self._weights
