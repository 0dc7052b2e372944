"""What the figures say about one time course: statistics, spectra and outlines."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from .._types import Array
from ..labeling.segments import SegmentScores
from .power import WINDOW_SECONDS

STATISTICS = (
    "Mean",
    "SD",
    "Maximum",
    "Minimum",
    "Median",
    "Power",
    "RMS",
    "Zero crossings",
    "Dominant frequency (Hz)",
)
_COLUMNS = 300


def statistics(values: Array, sfreq: float) -> dict[str, float]:
    """Return the nine statistics of the published tool, by name."""
    values = values.astype(float)
    power = np.mean(values**2)
    negative = values[values != 0] < 0
    freqs, density = spectrum(values, sfreq)
    numbers = (
        values.mean(),
        values.std(),
        values.max(),
        values.min(),
        np.median(values),
        power,
        np.sqrt(power),
        np.count_nonzero(negative[1:] != negative[:-1]),
        freqs[density.argmax()] if density.any() else np.nan,
    )
    return dict(zip(STATISTICS, map(float, numbers), strict=True))


def format_statistic(name: str, value: float) -> str:
    """Write a statistic with the digits that it deserves."""
    if np.isnan(value):
        return "–"
    digits = {"Zero crossings": 0, "Dominant frequency (Hz)": 1}.get(name, 2)
    return f"{value:z.{digits}f}"


def _short_time_power(
    values: Array, sfreq: float, seconds: float
) -> tuple[Array, Array]:
    """Return frequencies and the (window, frequency) density; windows half overlap."""
    length = max(min(round(seconds * sfreq), len(values)), 1)
    frames = np.lib.stride_tricks.sliding_window_view(values, length)
    # One call on all frames: scipy.signal.welch loops over them in Python.
    return signal.periodogram(frames[:: max(length // 2, 1)], sfreq, "hann")


def spectrum(values: Array, sfreq: float) -> tuple[Array, Array]:
    """Return frequencies and Welch's power density, from 2 s windows."""
    freqs, power = _short_time_power(values, sfreq, WINDOW_SECONDS)
    return freqs, power.mean(axis=0)


def power_off_mains(freqs: Array, density: Array) -> float:
    """Return the power that lies over 1.5 Hz from 50 Hz, 60 Hz and their harmonics."""
    near = [((freqs + 1.5) % mains <= 3) & (freqs > 3) for mains in (50, 60)]
    return float(density[~np.any(near, axis=0)].sum())


def spectrogram(values: Array, sfreq: float, fmax: float) -> Array:
    """Return (frequency, time) power in dB from 0 to ``fmax``, thinned for a screen."""
    seconds = min(1.0, max(len(values) / sfreq / 16, 0.125))
    freqs, power = _short_time_power(values, sfreq, seconds)
    starts = _bin_starts(len(power), _COLUMNS)
    counts = np.diff(starts, append=len(power))[:, None]
    return decibels(np.add.reduceat(power[:, freqs <= fmax], starts) / counts).T


class Recovery(NamedTuple):
    """How well a known artifact was found and removed; NaN where nothing tells."""

    gain: float
    correlation_before: float
    correlation_after: float
    found: float
    kept: float


def measure_recovery(
    contaminated: Array,
    cleaned: Array,
    truth: Array,
    mask: Array,
    scores: SegmentScores,
) -> Recovery:
    """Compare one component with its truth; ``scores`` are of that component alone.

    The gain is in dB. A segment holds artifact when that is a sixth of its power or
    more, which is what the scores mean, and is clean when the mask is off throughout.
    """
    added = contaminated - truth
    gain = decibels(added.var()) - decibels((cleaned - truth).var())
    parts = [slice(span.start, span.stop) for span in scores.spans]
    holds = np.array(
        [5 * np.mean(added[p] ** 2) >= np.mean(truth[p] ** 2) for p in parts]
    )
    clean = np.array([not mask[part].any() for part in parts])
    flagged = scores.artifact_proba[0] > 0.5
    return Recovery(
        float(gain),
        _correlation(contaminated, truth),
        _correlation(cleaned, truth),
        float(flagged[holds].mean()) if holds.any() else np.nan,
        float(1 - flagged[clean].mean()) if clean.any() else np.nan,
    )


def _correlation(values: Array, truth: Array) -> float:
    # What is left of a component that was removed whole is rounding noise.
    if values.std() <= 1e-4 * truth.std() or not truth.any():
        return np.nan
    return float(np.corrcoef(values, truth)[0, 1])


def decibels(power: Array) -> Array:
    """Convert power to dB; silence is far down, but finite."""
    return 10 * np.log10(np.maximum(power, 1e-30))


def outline(values: Array, n_bins: int) -> tuple[Array, Array]:
    """Return sample numbers and values of a line that keeps every peak.

    A long trace becomes the lowest and highest value of each of ``n_bins`` stretches.
    """
    if len(values) <= 2 * n_bins:
        return np.arange(len(values)), values
    starts = _bin_starts(len(values), n_bins)
    extremes = [
        np.minimum.reduceat(values, starts),
        np.maximum.reduceat(values, starts),
    ]
    return np.repeat(starts, 2), np.column_stack(extremes).ravel()


def _bin_starts(length: int, n_bins: int) -> Array:
    return np.linspace(0, length, min(n_bins, length), endpoint=False).astype(int)
