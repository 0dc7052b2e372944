"""The one detector of heartbeats, for components and for ECG channels.

Tall peaks in the QRS band give a median beat, and a matched filter then finds the beats
again. The detector always answers; its measures say how far to believe it.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import signal

from .._types import Array

#: The seconds between a heart's beats.
SHORTEST_GAP, LONGEST_GAP = 0.27, 2.0
FEWEST_BEATS = 3
_QRS_BAND = (5.0, 35.0)
_QRS_REACH = 0.09
# Even a resting heart's time for some beats varies by more than this, in seconds.
_CLOCKWORK, _SOME_BEATS = 0.005, 4


@dataclass(frozen=True)
class Beats:
    """Beats at fractional sample ``positions``, in ``duration`` seconds of data.

    ``gaps`` are the seconds between them, but for any across a join. ``prominence`` is
    a usual beat's height over the signal between beats, and ``crowding`` the number of
    peaks as tall for each beat: above one, the train is faster than a heart.
    ``unevenness`` is the median deviation of the beats' heights, as a share of them.
    """

    positions: Array
    gaps: Array
    duration: float
    prominence: float = 0.0
    crowding: float = 1.0
    unevenness: float = 0.0

    @property
    def samples(self) -> Array:
        """The nearest samples."""
        return self.positions.round().astype(int)

    @property
    def shows_rhythm(self) -> bool:
        """Whether most beats have a next one; short epochs show only the rate."""
        return len(self.gaps) > len(self.positions) / 2

    @property
    def interval(self) -> float:
        """The usual seconds from one beat to the next."""
        if self.shows_rhythm:
            return float(np.median(self.gaps))
        return self.duration / max(len(self.positions), 1)

    def steadiness(self, leeway: float = 0.2) -> float:
        """Return the share of the time in gaps within ``leeway`` of the usual, in log.

        It is zero at a rate that no heart has, and one half where no rhythm shows.
        """
        interval = self.interval
        if len(self.positions) < FEWEST_BEATS or not interval < LONGEST_GAP:
            return 0.0
        if not self.shows_rhythm:
            return 0.5
        steady = np.abs(np.log(self.gaps / interval)) < leeway
        return float(self.gaps[steady].sum() / self.gaps.sum())

    @property
    def jitter(self) -> float:
        """The usual change from one gap to the next, as a share of the interval."""
        if len(self.gaps) < 2:
            return 0.0
        return float(np.median(np.abs(np.diff(self.gaps)))) / self.interval

    @property
    def is_clockwork(self) -> bool:
        """Whether the beats are as even as a stimulator's, or a pacemaker's."""
        if len(self.gaps) <= 2 * _SOME_BEATS:
            return False
        # The jitter of single beats does not add up, as a change of pace does.
        times = np.convolve(self.gaps, np.ones(_SOME_BEATS), "valid")
        return bool(np.median(np.abs(times - np.median(times))) < _CLOCKWORK)

    @classmethod
    def at(cls, positions: Array, n_times: int, sfreq: float, joins: Array) -> "Beats":
        """Describe known beats; ``joins`` are the first samples of later pieces."""
        pieces = np.searchsorted(joins, positions.round(), "right")
        gaps = np.diff(positions)[np.diff(pieces) == 0] / sfreq
        return cls(positions, gaps, n_times / sfreq)


def qrs_band(rows: Array, sfreq: float, joins: Array) -> Array:
    """Filter (row, time) to the band of the QRS complex, without the joins' steps."""
    if len(joins):
        steps = np.zeros_like(rows)
        steps[:, joins] = rows[:, joins] - rows[:, joins - 1]
        rows = rows - np.cumsum(steps, axis=1)
    padding = min(rows.shape[1] - 1, int(0.2 * sfreq))
    values = signal.sosfiltfilt(_sections(sfreq), rows, padtype="even", padlen=padding)
    return values.astype(rows.dtype)


@lru_cache(maxsize=4)
def _sections(sfreq: float) -> Array:
    band = (_QRS_BAND[0], min(_QRS_BAND[1], 0.45 * sfreq))
    return signal.butter(2, band, "bandpass", fs=sfreq, output="sos")


def detect_beats(
    rows: Array,
    sfreq: float,
    joins: Array,
    *,
    usable: Array | None = None,
    n_leads: int | None = None,
) -> Beats:
    """Return the steadiest beats in (row, time), led by one of the first ``n_leads``.

    ``joins`` are the first samples of all pieces but the first. Only the ``usable``
    samples say how tall a beat is.
    """
    n_times = rows.shape[1]
    if usable is None or not usable.any():
        usable = np.ones(n_times, bool)
    sharp = qrs_band(rows, sfreq, joins)
    sharp /= np.median(np.abs(sharp[:, usable]), axis=1, keepdims=True) + 1e-30
    # Silence around the pieces lets one pass serve them all.
    silence = np.repeat([0, *joins, n_times], int(SHORTEST_GAP * sfreq) + 1)
    sharp, usable = np.insert(sharp, silence, 0, axis=1), np.insert(usable, silence, 0)
    samples = np.insert(np.arange(n_times), silence, -1)
    reach = max(int(_QRS_REACH * sfreq), 1)

    def tall(values: Array, share: float) -> Array:
        """Return the peaks that reach ``share`` of a usual beat's height."""
        values = np.where(samples < 0, 0, values)
        peaks = signal.find_peaks(values, distance=max(SHORTEST_GAP * sfreq, 1))[0]
        peaks = peaks[samples[peaks] >= 0]
        # Even a slow heart supplies this many of the tallest peaks.
        surely = max(int(0.6 * usable.sum() / sfreq), 1)
        heights = np.sort(values[peaks[usable[peaks]]])[-surely:]
        return (
            peaks[values[peaks] > share * np.median(heights)]
            if heights.size
            else peaks[:0]
        )

    def led_by(lead: Array) -> Beats:
        sign = 1 if np.sign(lead[tall(np.abs(lead), 0.6)]).sum() >= 0 else -1
        peaks = tall(sign * lead, 0.6)
        if len(peaks) >= FEWEST_BEATS:
            shape = np.median(
                sharp[:, peaks[:, None] + np.arange(-reach, reach + 1)], 1
            )
            likeness = signal.oaconvolve(sharp, shape[:, ::-1], "same", 1).sum(axis=0)
            peaks = tall(likeness, 0.5)
        if len(peaks) < FEWEST_BEATS:
            return Beats.at(samples[peaks], n_times, sfreq, joins)
        before, top, after = likeness[peaks - 1], likeness[peaks], likeness[peaks + 1]
        shifts = 0.5 * (after - before) / np.maximum(2 * top - before - after, 1e-30)
        positions = samples[peaks] + np.clip(shifts, -0.49, 0.49)
        found, height = Beats.at(positions, n_times, sfreq, joins), np.median(top)
        as_tall = signal.find_peaks(likeness, 0.8 * height, distance=reach)[0]
        noise = np.median(np.abs(likeness[usable])) + 1e-30
        return replace(
            found,
            prominence=height / noise,
            crowding=len(as_tall) / len(peaks),
            unevenness=np.median(np.abs(top - height)) / max(height, 1e-30),
        )

    return max(map(led_by, sharp[:n_leads]), key=Beats.steadiness)
