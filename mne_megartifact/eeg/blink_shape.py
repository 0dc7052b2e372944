"""Describe each pulse in a channel by its shape, size and neighbours."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import signal

from .._types import Array

_SMOOTHING = 10.0  # Hz
_REACH = 0.4  # s on each side, in which a blink rises and falls
_LONGEST = 2.2  # s for which the eyes may stay closed
_EDGE = 0.1  # s on each side, over which a lid's movement is measured
_LOWEST = 1.2  # times the background
_LAGS = np.r_[-1:-0.3:0.1, -0.3:0.3:0.03, 0.3:1.25:0.1]
_END_LAGS = np.array([-0.3, -0.15, -0.07, 0, 0.07, 0.15, 0.3, 0.5, 0.8])
_FRACTIONS = np.array([0.25, 0.5, 0.75])  # of the way from the peak to the end
_HORIZONS = (1.5, 6.0, 60.0)  # s on each side, in which other pulses count
_ROWS_PER_STEP = 128


class Pulses(NamedTuple):
    """What might be blinks, of both polarities, in order. Times are in seconds.

    A ``held`` pulse is a rise and a later fall, as when the eyes stay closed. ``sizes``
    are the heights over the background, ``plateaus`` the shares of them that are left a
    quarter of the way to the fall, and ``shapes`` the trace around each peak.
    """

    times: Array
    signs: Array
    starts: Array
    stops: Array
    heights: Array
    widths: Array
    held: Array
    sizes: Array
    plateaus: Array
    shapes: Array
    features: Array

    def subset(self, rows: Array) -> "Pulses":
        """Return some of the pulses."""
        return Pulses(*(column[rows] for column in self))

    @classmethod
    def joined(cls, parts: list["Pulses"]) -> "Pulses":
        """Return the pulses of all parts, in order."""
        whole = cls(*map(np.concatenate, zip(*parts, strict=True)))
        return whole.subset(np.argsort(whole.times, kind="stable"))

    def pairs(self, horizon: float) -> Iterator[tuple[slice, slice]]:
        """Yield a few pulses at a time, with all that lie within ``horizon`` of any."""
        for start in range(0, len(self.times), _ROWS_PER_STEP):
            own = slice(start, start + _ROWS_PER_STEP)
            ends = self.times[own][[0, -1]] + [-horizon, horizon]
            yield own, slice(*np.searchsorted(self.times, ends))


def find_pulses(microvolts: Array, sfreq: float, onset: float = 0.0) -> Pulses:
    """Return all that might be blinks, in a stretch that begins at ``onset``."""
    step = max(int(sfreq // 125), 1)
    wide = _lowpass(microvolts - np.median(microvolts), sfreq, 35.0)[::step]
    sfreq /= step
    smooth = _lowpass(wide, sfreq, _SMOOTHING)
    background = _background(smooth, sfreq)
    parts = []
    for sign in (1, -1):
        for held, find in enumerate((_peaks, _closures)):
            found = find(sign * smooth, sfreq, _LOWEST * background)
            peaks, starts, ends, stops, heights, widths = found
            shapes, form = _form(
                sign * smooth, sign * wide, sfreq, peaks, ends, heights
            )
            sizes = np.minimum(heights / background, 30)
            places = np.array([starts, peaks + (ends - peaks) / 4]).astype(int)
            before, after = sign * smooth.take(places, mode="clip")
            flags = np.full(len(peaks), bool(held))
            scalars = np.log([sizes, np.clip(heights, 10, 200), widths / sfreq]).T
            parts.append(
                Pulses(
                    onset + peaks / sfreq,
                    np.full(len(peaks), sign),
                    onset + starts / sfreq,
                    onset + stops / sfreq,
                    heights,
                    widths / sfreq,
                    flags,
                    sizes,
                    (after - before) / heights,
                    shapes,
                    np.column_stack([flags, scalars, shapes, form]),
                )
            )
    pulses = Pulses.joined(parts)
    return pulses._replace(features=np.hstack([pulses.features, _neighbours(pulses)]))


def _lowpass(values: Array, sfreq: float, edge: float) -> Array:
    if sfreq <= 2.2 * edge:
        return values
    sections = signal.butter(4, edge, fs=sfreq, output="sos")
    return signal.sosfiltfilt(sections, values, padlen=min(len(values) - 1, int(sfreq)))


def _background(values: Array, sfreq: float) -> float:
    """Return how far the signal swings in a quiet half second."""
    length = int(sfreq / 2)
    halves = values[: len(values) // length * length].reshape(-1, length)
    swings = np.ptp(signal.detrend(halves), axis=1)
    # Padding and disconnected stretches say nothing about the background.
    live = swings[swings > 0.5]
    quiet = np.quantile(live, 0.25) if len(live) > len(swings) / 3 else 0.0
    return max(float(quiet), 5.0)


def _peaks(smooth: Array, sfreq: float, lowest: float) -> tuple[Array, ...]:
    """Return, in samples: peaks, starts, half-way falls, stops, heights and widths."""
    peaks, found = signal.find_peaks(
        smooth,
        distance=max(0.2 * sfreq, 1),
        prominence=lowest,
        width=0,
        wlen=2 * _REACH * sfreq,
    )
    heights = found["prominences"]
    bases = (heights, found["left_bases"], found["right_bases"])
    _, _, starts, stops = signal.peak_widths(smooth, peaks, 0.9, bases)
    return peaks, starts, found["right_ips"], stops, heights, found["widths"]


def _closures(smooth: Array, sfreq: float, lowest: float) -> tuple[Array, ...]:
    """Return the same for each rise whose fall comes too late for a peak."""
    samples, edge = np.arange(len(smooth)), _EDGE * sfreq
    steps = np.interp(samples + edge, samples, smooth)
    steps -= np.interp(samples - edge, samples, smooth)
    rises, falls = (
        signal.find_peaks(sign * steps, height, distance=max(0.3 * sfreq, 1))[0]
        for sign, height in ((1, 2 * lowest), (-1, lowest))
    )
    rows = []
    for rise in rises:
        reach = rise + np.array([_REACH, _LONGEST]) * sfreq
        later = falls[slice(*np.searchsorted(falls, reach))]
        # Lids open more slowly than they close.
        steep = later[steps[later] < -0.4 * steps[rise]]
        # An amplifier lets the plateau sag, but it does not rise again.
        if (
            len(steep)
            and steps[int(rise + 2 * edge) : steep[0]].max() < steps[rise] / 2
        ):
            rows.append((rise, steep[0]))
    rises, falls = np.array(rows, int).reshape(-1, 2).T
    starts, stops = np.clip([rises - edge, falls + 2 * edge], 0, len(smooth))
    return rises + edge, starts, falls, stops, steps[rises], falls - rises


def _form(
    smooth: Array, wide: Array, sfreq: float, peaks: Array, ends: Array, heights: Array
) -> tuple[Array, Array]:
    """Return the trace around each peak; and on past its end, with its roughness."""

    def near(values: Array, centres: Array, lags: Array) -> Array:
        samples = centres[:, None] + lags * sfreq
        return np.interp(samples, np.arange(len(values)), values) / heights[:, None]

    around = near(smooth, peaks, np.arange(-1.5, 1.5, 0.04))
    level = np.median(around, axis=1, keepdims=True)
    detail = near(wide - smooth, peaks, np.arange(-0.12, 0.12, 0.008))
    unrest = np.log(np.median(np.abs(around - level), axis=1) + 0.02)
    between = near(smooth, peaks, np.outer(ends - peaks, _FRACTIONS) / sfreq)
    ending = np.arcsinh(np.c_[between, near(smooth, ends, _END_LAGS)] - level)
    shapes = np.arcsinh(near(smooth, peaks, _LAGS) - level)
    return shapes, np.c_[ending, unrest, np.log(detail.std(axis=1) + 0.03)]


def _neighbours(pulses: Pulses) -> Array:
    """Say how many peaks like each pulse lie around it, and which way they point.

    Blinks resemble each other and point one way. Eye movements and waves point both.
    """
    counts = np.zeros((len(pulses.times), len(_HORIZONS), 5), np.float32)
    times, heights, widths = np.array(
        [pulses.times - pulses.times[:1], *np.log([pulses.heights, pulses.widths])],
        np.float32,
    )
    for own, others in pulses.pairs(_HORIZONS[-1]):
        lags = np.abs(times[others] - times[own, None])
        same = pulses.signs[others] == pulses.signs[own, None]
        taller = heights[others] - heights[own, None]
        wider = widths[others] - widths[own, None]
        alike = np.exp(-0.5 * np.minimum((taller / 0.4) ** 2 + (wider / 0.3) ** 2, 50))
        rival = taller > -0.6
        kinds = [same * alike, ~same * alike, same & rival, ~same & rival, taller > 0.7]
        counted = (lags > 0) & ~pulses.held[others]
        within = np.stack([counted & (lags < horizon) for horizon in _HORIZONS], 1)
        counts[own] = within.astype(np.float32) @ np.stack(kinds, 1).transpose(0, 2, 1)
    return np.log1p(counts.reshape(len(times), 5 * len(_HORIZONS)))
