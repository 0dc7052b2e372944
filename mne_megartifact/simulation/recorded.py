"""People's ECG and EEG, played onto a simulated recording's time line."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy import signal

from .._types import Array
from .timeline import Timeline, standardise


@dataclass(frozen=True)
class Leads:
    """One person's electrodes, as (lead, time)."""

    values: Array
    sfreq: float

    def resampled(self, sfreq: float) -> "Leads":
        """Return the leads at about that rate."""
        ratio = Fraction(sfreq / self.sfreq).limit_denominator(100)
        values = signal.resample_poly(
            self.values, *ratio.as_integer_ratio(), axis=-1, padtype="line"
        )
        return Leads(values, sfreq)

    def excerpt(self, duration: float, rng: np.random.Generator) -> "Leads":
        """Return a stretch at random, or all if there is no more."""
        length = int(duration * self.sfreq)
        start = rng.integers(max(self.values.shape[1] - length, 0) + 1)
        return Leads(self.values[:, start : start + length], self.sfreq)

    def band(self, low: float, high: float) -> Array:
        """Return the values between two frequencies."""
        edges = [low, min(high, 0.49 * self.sfreq)]
        sections = signal.butter(2, edges, "bandpass", fs=self.sfreq, output="sos")
        return signal.sosfiltfilt(sections, self.values, padtype="even")


def play_ecg(ecg: Leads, time: Timeline) -> Array:
    """Return the three strongest directions of the leads; a short ECG goes in laps."""
    ecg = ecg.excerpt(time.duration + 8, time.rng).resampled(time.sfreq)
    values = ecg.band(0.4, 150)
    values = np.linalg.eigh(values @ values.T)[1].T[::-1][:3] @ values
    strength = np.linalg.norm(ecg.band(5, 25), axis=0)
    height = 0.4 * np.quantile(strength, 0.99)
    beats = signal.find_peaks(strength, height, distance=0.25 * time.sfreq)[0]
    first, last = 0, values.shape[1]
    if len(beats) > 3 and beats[-1] - beats[1] > 2 * time.sfreq:
        # Laps start and end at one phase of the beat, so that they join in rhythm.
        first, last = beats[[1, -1]] - int(
            0.35 * np.diff(beats).min(initial=time.sfreq)
        )
    lap = values[:, first:last]
    lap = lap - np.linspace(lap[:, 0], lap[:, -1], last - first).T
    samples = (time.rng.integers(int(time.sfreq)) + np.arange(time.n_times)) % (
        last - first
    )
    for beat in time.times[np.isin(first + samples, beats)]:
        time.note(beat, 0, "heartbeat")
    vector = np.zeros((3, time.n_times))
    vector[: len(lap)] = lap[:, samples]
    return vector / (vector[0].std() + 1e-300)


def play_eeg(eeg: Leads, time: Timeline, count: int) -> Array:
    """Return leads and differences of leads, each from another moment."""
    rng, rows = time.rng, []
    for _ in range(count):
        values = eeg.excerpt(time.duration + 1, rng).values
        first, second = rng.permutation(np.arange(max(len(values), 2)))[:2]
        row = values[first % len(values)]
        if len(values) > 1:
            row = row - rng.choice([0, rng.random(), 1]) * values[second]
        rows.append(row - row.mean())
    played = Leads(np.array(rows), eeg.sfreq).resampled(time.sfreq).values
    laps = np.pad(played, ((0, 0), (0, 2 * time.n_times)), "reflect")
    # Leads of a short recording start apart, or they would be one source.
    short = played.shape[1] < time.n_times + 0.9 * time.sfreq
    starts = rng.integers(time.n_times, size=count) * short
    rows = [lap[at : at + time.n_times] for lap, at in zip(laps, starts, strict=True)]
    return standardise(np.array(rows))
