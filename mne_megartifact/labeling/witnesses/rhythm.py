"""The rhythm: beats at a heart's pace, the mains and other tones, and blinks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import signal

from ..._types import Array
from ...components.waveforms import NETWORK_RATE
from ..beats import LONGEST_GAP, Beats, detect_beats
from .traces import Traces, band, locked_share, standardised

# The least sharpness of a heart, and the most of blinks.
_BLUNTEST, _SHARP = 0.03, 0.1
_BLINK_SKEW = 0.6
# Peaks of noise have about this prominence, and beats twice as much or more.
_NOISE_PROMINENCE = 4.0
# The mains hold their frequency far better than this, in Hz.
_GRID_TOLERANCE = 0.4
_TONE_WINDOWS = 15


@dataclass(frozen=True)
class Pulse:
    """The likeliest ``beats`` of one trace of ``values`` at the network's rate."""

    values: Array
    beats: Beats

    @classmethod
    def of(cls, values: Array, joins: Array) -> "Pulse":
        """Find the beats of a trace, whether it has any or not."""
        return cls(values, detect_beats(values[None], NETWORK_RATE, joins))

    @cached_property
    def sharpness(self) -> float:
        """The share of the power from 1 to 35 Hz that lies above 8 Hz."""
        slow, fast = (band(self.values, low, 35.0).var() for low in (1.0, 8.0))
        return float(fast / (slow + 1e-30))

    @property
    def positions(self) -> Array:
        """The beats, in fractional samples."""
        return self.beats.positions

    @property
    def is_sharp(self) -> bool:
        """Whether the beats are too brief for blinks."""
        return self.sharpness > _SHARP

    @property
    def plausibility(self) -> float:
        """From 0 to 1: how well the beats stand out, and keep up a heart's pace."""
        beats = self.beats
        if beats.crowding > 1.5 or not (steadiness := beats.steadiness(0.7)):
            return 0.0
        # An electrode that came off leaves a long silence, and so does a seizure's end.
        waits = np.diff(
            beats.positions / NETWORK_RATE, prepend=0, append=beats.duration
        )
        covered = 1 - waits[waits > 2 * LONGEST_GAP].sum() / beats.duration
        standing = np.clip(beats.prominence / _NOISE_PROMINENCE - 1, 0, 1)
        return float(standing * min(steadiness if beats.shows_rhythm else 1, covered))

    def share(self, values: Array) -> Array:
        """Return the share of each row's power that is locked to the beats."""
        gap = self.beats.interval if self.beats.shows_rhythm else 0.6
        return locked_share(values, self.beats.samples, 0.3 * gap, 0.7 * gap)


def find_pulse(values: Array, joins: Array) -> Pulse | None:
    """Return the beats of one trace, if they are plain enough to time a heart by."""
    pulse = Pulse.of(values, joins)
    # A heart may be irregular, or blunt; what is both is a run of blinks.
    is_steady = not pulse.beats.shows_rhythm or pulse.beats.steadiness() > 0.7
    is_heart = pulse.is_sharp or (pulse.sharpness > _BLUNTEST and is_steady)
    return pulse if is_heart and pulse.plausibility > 0.7 else None


def tone_shares(traces: Traces, line_freq: float | None) -> tuple[Array, Array]:
    """Return each trace's share of power at the line frequency, and in another tone.

    Both are zero where the data are too broken up to tell close tones apart.
    """
    length = int(4 * NETWORK_RATE)
    bounds = [0, *traces.joins, traces.values.shape[1]]
    starts = [
        start
        for first, last in zip(bounds[:-1], bounds[1:], strict=True)
        for start in range(first, last - length + 1, length)
    ]
    if not starts:
        return np.zeros(len(traces.values)), np.zeros(len(traces.values))
    starts = starts[:: -(-len(starts) // _TONE_WINDOWS)]
    cuts = np.stack([traces.values[:, start : start + length] for start in starts])
    freqs, power = signal.periodogram(cuts, NETWORK_RATE, "hann", detrend=False)
    power = power.sum(axis=0)
    power /= np.maximum(power.sum(axis=1, keepdims=True), 1e-30)
    on_grid = np.zeros(len(freqs), bool)
    for mains in [line_freq] if line_freq else [50, 60]:
        nearest = mains * np.maximum(np.round(freqs / mains), 1)
        on_grid |= np.abs(freqs - nearest) < _GRID_TOLERANCE
    others = np.where(on_grid | (freqs < 5), 0, power)
    tones = others[:, :-2] + others[:, 1:-1] + others[:, 2:]
    return power[:, on_grid].sum(axis=1), tones.max(axis=1)


def find_blinks(values: Array) -> Array:
    """Return the brief peaks of one sign that stand far out of a trace."""
    slow = band(values, 0.5, 10)
    skew = np.mean(standardised(slow) ** 3)
    if abs(skew) < _BLINK_SKEW:
        return np.zeros(0, int)
    slow *= np.sign(skew)
    size = max(6 * np.median(np.abs(slow)), 0.3 * np.quantile(slow, 0.998))
    options = {"distance": 0.25 * NETWORK_RATE, "wlen": int(NETWORK_RATE)}
    widths = (0.05 * NETWORK_RATE, 0.45 * NETWORK_RATE)
    peaks = signal.find_peaks(slow, size / 2, prominence=size, width=widths, **options)[
        0
    ]
    # Glances go both ways, and blinks only one.
    dips = signal.find_peaks(
        -slow, np.median(slow[peaks]) if len(peaks) else 0, **options
    )
    return peaks if len(peaks) > 2 * len(dips[0]) else peaks[:0]
