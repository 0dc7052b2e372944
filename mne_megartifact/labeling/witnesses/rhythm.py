"""The rhythm: beats at a heart's pace, blinks, muscle's hiss and the grid's tones."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from ..._types import Array
from ...components.waveforms import NETWORK_RATE
from .traces import Traces, band, locked_share, standardised

_QRS_BAND = (5.0, 35.0)
_SHORTEST_GAP, _LONGEST_GAP = 0.28, 1.8
# Shares of the power from 1 to 35 Hz that lies above 8 Hz.
_BLUNTEST, _SHARP = 0.03, 0.1
_BLINK_SKEW = 0.6
# Half a saccade, and the shortest rest of the gaze, in seconds.
_GLANCE_REACH = (0.03, 0.15)
_QRS_REACH = round(0.08 * NETWORK_RATE)
# Even a resting heart's time for some beats varies by more than this, in seconds.
_CLOCKWORK, _SOME_BEATS = 0.005, 4
# The grid holds its frequency far better than this, in Hz.
_GRID_TOLERANCE = 0.4
_TONE_WINDOWS = 15


@dataclass(frozen=True)
class Pulse:
    """Beats at fractional ``positions``, and the ``gaps`` between them in seconds."""

    positions: Array
    gaps: Array
    is_sharp: bool

    @property
    def is_clockwork(self) -> bool:
        """Whether the beats are as even as a stimulator's, or a pacemaker's."""
        if len(self.gaps) <= 2 * _SOME_BEATS:
            return False
        # The jitter of single beats does not add up, as a change of pace does.
        times = np.convolve(self.gaps, np.ones(_SOME_BEATS), "valid")
        return np.median(np.abs(times - np.median(times))) < _CLOCKWORK

    @property
    def is_sinus(self) -> bool:
        """Whether each interval is near the last, but not the same, as a heart's is."""
        if len(self.gaps) < 3 or self.is_clockwork:
            return False
        return np.median(np.abs(np.diff(self.gaps))) < 0.1 * np.median(self.gaps)

    def share(self, values: Array) -> Array:
        """Return the share of each row's power that is locked to the beats."""
        gap = float(np.median(self.gaps)) if len(self.gaps) else 0.6
        return locked_share(
            values, self.positions.round().astype(int), 0.3 * gap, 0.7 * gap
        )


def find_pulse(values: Array, joins: Array) -> Pulse | None:
    """Return the beats of one trace, if they are sharp, alike and at a heart's rate."""
    # Blinks are alike too, and may be as frequent, but they are slow.
    sharpness = band(values, 8.0, 35.0).var() / (band(values, 1.0, 35.0).var() + 1e-30)
    if not sharpness > _BLUNTEST:
        return None
    sharp = band(values, *_QRS_BAND)
    peaks = _tall_peaks(np.abs(sharp))
    peaks = _tall_peaks(sharp * (1 if np.sign(sharp[peaks]).sum() >= 0 else -1))
    if len(peaks) < 4:
        return None
    reach = np.arange(-_QRS_REACH, _QRS_REACH + 1)
    shape = np.median(sharp[peaks[:, None] + reach], axis=0)
    likeness = np.correlate(sharp, shape, "same")
    peaks = _tall_peaks(likeness)
    if len(peaks) < 4:
        return None
    # As tall peaks between the beats are a train that is too fast for any heart.
    tall = 0.8 * np.median(likeness[peaks])
    as_tall, _ = signal.find_peaks(likeness, tall, distance=_QRS_REACH)
    if len(as_tall) > 1.5 * len(peaks):
        return None
    gaps = np.diff(positions := _refined(likeness, peaks)) / NETWORK_RATE
    gaps = gaps[np.diff(np.searchsorted(joins, peaks, "right")) == 0]
    seconds = len(values) / NETWORK_RATE
    stands_out = np.median(likeness[peaks]) > 6 * np.median(np.abs(likeness))
    if not stands_out or seconds / len(peaks) > _LONGEST_GAP:
        return None
    # Short epochs hide the rhythm, and only there is the rate enough.
    if len(gaps) > len(peaks) / 2:
        # A heart may be irregular, or blunt; what is both is a run of blinks.
        leeway = 0.7 if sharpness > _SHARP else 0.2
        usual = np.abs(np.log(gaps / np.median(gaps))) < leeway
        if gaps[usual].sum() < 0.7 * gaps.sum():
            return None
    # An electrode that came off leaves a long silence.
    waits = np.diff(peaks, prepend=0, append=len(values)) / NETWORK_RATE
    if waits[waits > 3 * _LONGEST_GAP].sum() > 0.1 * seconds:
        return None
    return Pulse(positions, gaps, sharpness > _SHARP)


def _tall_peaks(values: Array) -> Array:
    """Return the peaks that reach half of a usual beat's height."""
    peaks = signal.find_peaks(values, distance=_SHORTEST_GAP * NETWORK_RATE)[0]
    peaks = peaks[(peaks >= _QRS_REACH) & (peaks < len(values) - _QRS_REACH)]
    # Even a slow heart supplies this many of the tallest peaks.
    tallest = np.sort(values[peaks])[-max(int(0.6 * len(values) / NETWORK_RATE), 1) :]
    return peaks[values[peaks] > 0.5 * np.median(tallest)] if len(peaks) else peaks


def _refined(values: Array, peaks: Array) -> Array:
    before, top, after = values[peaks - 1], values[peaks], values[peaks + 1]
    return peaks + 0.5 * (after - before) / np.maximum(2 * top - before - after, 1e-30)


def heart_shares(traces: Traces) -> Array:
    """Return how much of each trace keeps a heart's rhythm, its own or another's."""
    shares, best = np.zeros(len(traces.values)), None
    slopes = np.abs(traces.values[:, 3:] - traces.values[:, :-3])
    # Noise has 1.57 here, and a train of beats far more.
    peaked = np.square(slopes).mean(axis=1) > 2 * slopes.mean(axis=1) ** 2
    for row in np.flatnonzero(peaked):
        pulse = find_pulse(traces.values[row], traces.joins)
        if pulse is not None and pulse.is_sinus:
            shares[row] = pulse.share(traces.values[[row]])[0]
            best = pulse if shares.argmax() == row else best
    return shares if best is None else np.maximum(shares, best.share(traces.values))


def tone_shares(traces: Traces, line_freq: float | None) -> tuple[Array, Array]:
    """Return each trace's share of power at the grid's frequency, and in another tone.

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


def is_broadband(values: Array, lowpass: float) -> bool:
    """Tell whether a trace's spectrum is flat above 20 Hz, as no brain rhythm's is."""
    freqs, power = signal.welch(values, NETWORK_RATE, nperseg=int(NETWORK_RATE / 2))
    power = power[(freqs >= 20) & (freqs <= np.clip(lowpass, 30, 90))] + 1e-30
    return bool(np.exp(np.log(power).mean()) > 0.65 * power.mean())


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


def has_glances(values: Array) -> bool:
    """Tell whether a trace's tallest jumps lead at once to a level that lasts.

    A spike falls back, and a slow wave goes on rising.
    """
    near, far = (round(seconds * NETWORK_RATE) for seconds in _GLANCE_REACH)
    values = band(values, 0.3, 30)
    jumps = values[2 * near :] - values[: -2 * near]
    sizes = np.abs(jumps)
    peaks = signal.find_peaks(sizes, 8 * np.median(sizes), distance=far)[0]
    peaks = peaks[(peaks >= far) & (peaks < len(jumps) - far)]
    lags, middles = np.arange(near, far), peaks[:, None] + near
    steps = (values[middles + lags] - values[middles - lags]) / jumps[peaks, None]
    lasting = (np.abs(np.median(steps, axis=1) - 1) < 0.35) & (steps[:, -1] > 0.65)
    return bool(lasting.sum() >= max(3, len(peaks) / 2))
