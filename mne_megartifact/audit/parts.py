"""The data before and after cleaning, in small parts at a low rate."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import Array
from ..components.spans import Recording, Span

#: No window that a check cuts is longer than this, in seconds.
LONGEST_CUT = 2.0
_PART_SECONDS, _LOWEST_RATE = 12.0, 250.0
_CLEANED_TYPES = ("mag", "grad", "eeg", "csd", "seeg", "ecog", "dbs")


def channel_weights(recording: Recording) -> Array:
    """Return factors that make the sensor types alike; zero for bad and other ones."""
    fit = recording.decomposition
    types, power = np.array(fit.info.get_channel_types()), (fit.mixing**2).sum(axis=1)
    weights = np.array([power[types == kind].mean() for kind in types]) ** -0.5
    for counts in (
        np.isin(types, _CLEANED_TYPES),
        ~recording.unused,
    ):
        weights = weights * counts if weights[counts].any() else weights
    return weights


@dataclass(frozen=True, eq=False)
class Part:
    """Continuous ``sensors`` and ``sources``, each (before/after, row, time).

    A value is the mean of ``step`` samples. The part owns the samples of ``span``, and
    runs on beyond them so that a window which starts there is whole.
    """

    span: Span
    step: int
    sensors: Array
    sources: Array

    @property
    def n_own(self) -> int:
        """The number of values that no later part holds."""
        return min(len(self.span) // self.step, self.sensors.shape[2])

    @cached_property
    def fast_sensors(self) -> Array:
        """The sensors' power at each moment, weighted towards muscle's frequencies."""
        return fast_power(self.sensors)

    def windows(self, starts: Array, length: int) -> Iterator[tuple[int, slice]]:
        """Yield the index and place of the whole windows among sorted ``starts``."""
        first, last = np.searchsorted(starts, [self.span.start, self.span.stop])
        for index in range(first, last):
            at = (starts[index] - self.span.start) // self.step
            if at + length <= self.sensors.shape[2]:
                yield index, slice(at, at + length)

    def frames(self, values: Array, length: int) -> Array:
        """Cut the own stretch of (..., time) into (..., frame, ``length``)."""
        count = self.n_own // length
        return values[..., : count * length].reshape(*values.shape[:-1], count, length)


def fast_power(values: Array) -> Array:
    """Return the second difference squared, in which muscle outweighs alpha."""
    power = np.zeros_like(values)
    inner = power[..., 1:-1]
    np.add(values[..., 2:], values[..., :-2], out=inner)
    inner -= values[..., 1:-1]
    inner -= values[..., 1:-1]
    return np.square(power, out=power)


class PartMaker:
    """Turns consecutive blocks of the fit's channels into parts of the usable data.

    The sources are the components ``picks``, each in units of its RMS at the sensors.
    """

    def __init__(self, recording: Recording, picks: Array) -> None:
        fit = recording.decomposition
        self.step = max(int(recording.sfreq / _LOWEST_RATE), 1)
        self.rate = recording.sfreq / self.step
        self.weights = channel_weights(recording)
        self.rows = np.flatnonzero(self.weights)
        self.names = [fit.info["ch_names"][row] for row in self.rows]
        self._scales = self.weights[self.rows, None].astype("f4")
        # Without some channels the filters must still read each topography whole.
        fields = fit.mixing[self.rows] * self._scales
        filters = fit.unmixing[:, self.rows] / self._scales.T
        if len(self.rows) < len(self.weights):
            filters = np.linalg.pinv(filters @ fields, 1e-6) @ filters
        sizes = np.sqrt(np.mean(fields**2, axis=0))
        self.fields = (fields / sizes)[:, picks]
        self._filters = (filters * sizes[:, None])[picks].astype("f4")
        good = [span for span, usable in recording.evidence() if usable]
        self.longest = max(map(len, good), default=0) // self.step
        self._spans = deque(span for span in good if len(span) >= 3 * self.step)
        self._own = round(_PART_SECONDS) * round(self.rate)
        capacity = min(self._own + self.length(LONGEST_CUT), self.longest)
        self._held = np.empty((2, len(self.rows), capacity), "f4")
        self._start = self._next = self._count = 0
        self._open_span()

    def length(self, seconds: float) -> int:
        """Return the number of values in so many seconds."""
        return round(seconds * self.rate)

    @property
    def is_done(self) -> bool:
        """Whether all usable data have been added."""
        return not self._spans

    def add(self, start: int, before: Array, after: Array) -> Iterator[Part]:
        """Take in the block from sample ``start`` on, and yield the parts it ends."""
        stop = start + before.shape[1]
        while self._spans and self._next < stop:
            if self._next < start:
                raise ValueError(f"Expected a block from {self._next}, got {start}.")
            span = self._spans[0]
            full = self._start + self._held.shape[2] * self.step
            first, self._next = self._next, min(stop, span.stop, full)
            where = slice(first - start, self._next - start)
            self._hold(before[:, where], after[:, where])
            if span.stop - self._next < self.step and self._next in (span.stop, full):
                yield self._part(span.stop)
                self._spans.popleft()
                self._open_span()
            elif self._next == full:
                yield self._part(self._start + self._own * self.step)
                self._held[..., : -self._own] = self._held[..., self._own :]
                self._start += self._own * self.step
                self._count -= self._own

    def read(self, before: Recording, after: Recording) -> Iterator[Part]:
        """Yield all parts of a recording and its cleaned copy."""
        for piece in before.pieces:
            for span in before.chunks(piece):
                yield from self.add(
                    span.start, before.sensors(span), after.sensors(span)
                )

    def _open_span(self) -> None:
        self._start = self._next = self._spans[0].start if self._spans else 0
        self._count = 0
        self._levels: list[Array] = []
        self._rest = [np.empty((len(self.weights), 0))] * 2

    def _hold(self, before: Array, after: Array) -> None:
        """Append the means of whole steps, and keep the samples beyond them."""
        step, count = self.step, 0
        for side, data in enumerate((before, after)):
            if len(self._levels) == side:
                # Single precision must not see a sensor's offset.
                self._levels.append(data[self.rows, :1])
            if self._rest[side].size:
                data = np.hstack([self._rest[side], data])
            count = data.shape[1] // step
            self._rest[side] = data[:, count * step :].copy()
            if step > 1:
                steps = data[:, : count * step].reshape(len(data), count, step)
                data = steps @ np.full(step, 1 / step)
            data = data if len(data) == len(self.rows) else data[self.rows]
            target = self._held[side, :, self._count : self._count + count]
            with np.errstate(invalid="ignore"):
                np.subtract(data, self._levels[side], out=target, casting="same_kind")
            target *= self._scales
        self._count += count

    def _part(self, stop: int) -> Part:
        sensors = self._held[..., : self._count]
        if not np.isfinite(sensors.sum(axis=1)).all():
            raise ValueError(
                "The data hold NaN or infinite values outside any BAD_ annotation. "
                "Mark them with mne.preprocessing.annotate_nan."
            )
        sources = self._filters @ sensors
        return Part(Span(self._start, stop), self.step, sensors, sources)
