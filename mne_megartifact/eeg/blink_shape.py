"""Describe each pulse in a channel by its shape, size and neighbours."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from .._types import Array

_SMOOTHING = 10.0  # Hz
_REACH = 0.4  # s on each side, in which a blink rises and falls
_LOWEST = 1.2  # times the background
_LAGS = np.r_[-1:-0.3:0.1, -0.3:0.3:0.03, 0.3:1.25:0.1]
_HORIZONS = (1.5, 6.0, 60.0)  # s on each side, in which other pulses count


@dataclass(frozen=True)
class Pulses:
    """The peaks of both polarities, in order. Times are in seconds."""

    times: Array
    signs: Array
    starts: Array
    stops: Array
    tall: Array
    features: Array

    def habitual(self) -> Array:
        """Flag tall pulses of the sign that nearly every large deflection starts with.

        A slow blink with a deep rebound looks like a brain wave or a glance, but those
        do not start the same way time after time.
        """
        first = np.diff(self.times[self.tall], prepend=-np.inf) > 1
        leads = self.signs[self.tall][first]
        if len(leads) < 5 or abs(leads.mean()) < 0.8:
            return np.zeros_like(self.tall)
        return self.tall & (self.signs == np.sign(leads.mean()))


def find_pulses(microvolts: Array, sfreq: float) -> Pulses:
    """Return every pulse that might be a blink, in one continuous stretch."""
    step = max(int(sfreq // 125), 1)
    wide = _lowpass(microvolts - np.median(microvolts), sfreq, 35.0)[::step]
    sfreq /= step
    smooth = _lowpass(wide, sfreq, _SMOOTHING)
    background = _background(smooth, sfreq)
    both = [_peaks(sign, smooth, wide, sfreq, background) for sign in (1, -1)]
    table = np.vstack(both)
    table = table[np.argsort(table[:, 0])]
    times, signs, starts, stops, heights, widths = table[:, :6].T
    context = _neighbours(times, signs, heights, widths)
    tall = (heights > max(100, 5 * background)) & (widths > 0.09)
    return Pulses(times, signs, starts, stops, tall, np.hstack([table[:, 6:], context]))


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


def _peaks(
    sign: int, smooth: Array, wide: Array, sfreq: float, background: float
) -> Array:
    """Return a row per peak: time, sign, start, stop, height, width, then features."""
    smooth, wide = sign * smooth, sign * wide
    peaks, found = signal.find_peaks(
        smooth,
        distance=max(0.2 * sfreq, 1),
        prominence=_LOWEST * background,
        width=0,
        wlen=2 * _REACH * sfreq,
    )
    heights, widths = found["prominences"], found["widths"] / sfreq
    bases = (heights, found["left_bases"], found["right_bases"])
    _, _, starts, stops = signal.peak_widths(smooth, peaks, 0.9, bases)

    def near(values: Array, lags: Array) -> Array:
        samples = peaks[:, None] + lags * sfreq
        return np.interp(samples, np.arange(len(values)), values) / heights[:, None]

    around = near(smooth, np.arange(-1.5, 1.5, 0.02))
    level = np.median(around, axis=1, keepdims=True)
    detail = near(wide - smooth, np.arange(-0.12, 0.12, 0.008))
    sizes = [
        np.minimum(heights / background, 30),
        np.clip(heights, 10, 200),
        widths,
        np.median(np.abs(around - level), axis=1) + 0.02,
        detail.std(axis=1) + 0.03,
    ]
    shape = np.arcsinh(near(smooth, _LAGS) - level)
    timing = [peaks / sfreq, np.full(len(peaks), sign), starts / sfreq, stops / sfreq]
    return np.column_stack([*timing, heights, widths, *np.log(sizes), shape])


def _neighbours(times: Array, signs: Array, heights: Array, widths: Array) -> Array:
    """Say how many pulses like each one lie around it, and which way they point.

    Blinks resemble each other and point one way. Eye movements and waves point both.
    """
    rows = np.zeros((len(times), len(_HORIZONS), 5))
    for index, time in enumerate(times):
        close = slice(*np.searchsorted(times, time + np.array([-1, 1]) * _HORIZONS[-1]))
        lags, same = np.abs(times[close] - time), signs[close] == signs[index]
        taller = np.log(heights[close] / heights[index])
        wider = np.log(widths[close] / widths[index])
        alike = np.exp(-0.5 * ((taller / 0.4) ** 2 + (wider / 0.3) ** 2))
        rival = taller > -0.6
        kinds = [same * alike, ~same * alike, same & rival, ~same & rival, taller > 0.7]
        within = (lags > 0) & (lags < np.c_[list(_HORIZONS)])
        rows[index] = within @ np.array(kinds, dtype=float).T
    return np.log1p(rows.reshape(len(times), 5 * len(_HORIZONS)))
