"""Real blinks over the resting EEG of people whom no detector has learnt from.

The blinks' forms and their spread over the scalp come from one more person, scaled to
other heights. Beside them lie closures of one second, and bumps of 40 µV.
"""

from dataclasses import dataclass

import mne
import numpy as np
from scipy import signal

from mne_megartifact.training.recipes.blink_backgrounds import (
    ELECTRODES,
    SFREQ,
    derive,
    read_person,
)
from tests.eeg.real_blinks import EEG_BLINKS, EEG_UNSURE, trace

RATES = (64, 128, 250, 1000)
# The resting EEG is referred to the ears.
REFERENCES = ("Fp1", "Fp2-mean", "Fp1-Cz", "Fp1-F7")
LAGS = np.arange(-0.3, 1.0, 1 / SFREQ)


@dataclass
class Hybrid:
    values: np.ndarray
    blinks: np.ndarray
    closures: np.ndarray
    bumps: np.ndarray

    def trace(self, derivation, rate):
        values = signal.resample_poly(derive(self.values, derivation), rate, int(SFREQ))
        return trace(derivation, 1e-6 * values, rate, self.blinks, self.closures)


def real_blinks(folder):
    """Return lone blinks of height one, and each electrode's share of them."""
    raw = mne.io.read_raw(folder / "waveforms" / "eeg64_blinks.edf", verbose="error")
    rows = raw.get_data([f"{name:.<4}" for name in ELECTRODES])
    marks = np.sort(np.r_[EEG_BLINKS, EEG_UNSURE])
    gaps = np.diff(marks)
    lone = np.intersect1d(marks[1:-1][(gaps[:-1] > 1.2) & (gaps[1:] > 1.3)], EEG_BLINKS)
    cuts = np.array([np.interp(lone[:, None] + LAGS, raw.times, row) for row in rows])
    cuts -= np.linspace(cuts[..., 0], cuts[..., -1], len(LAGS), axis=-1)
    shares = np.einsum("cbt,bt->c", cuts, cuts[0]) / np.sum(cuts[0] ** 2)
    return cuts[0] / cuts[0].max(axis=1, keepdims=True), shares


def hybrid(eeg, blinks, height, time_constant, seed):
    """Add blinks of about ``height`` µV at Fp1, and bumps if those are much smaller."""
    (forms, shares), rng = blinks, np.random.default_rng(seed)
    times = np.arange(eeg.shape[1]) / SFREQ
    slots = np.arange(3, times[-1] - 4, 4.0)
    slots = rng.permutation(slots + rng.uniform(-0.7, 0.7, len(slots)))
    closures, peaks, bumps = slots[:3], slots[3:23], slots[23:] if height >= 160 else []
    lids = np.zeros(len(times))
    for middle in closures:
        edges = middle + np.array([-0.55, -0.45, 0.4, 0.65])
        lids += height * np.interp(times, edges, [0, 1, 0.9, 0])
    keep = np.exp(-1 / (time_constant * SFREQ))
    lids = signal.lfilter([keep, -keep], [1, -keep], lids)
    sizes = [*height * rng.lognormal(0, 0.2, len(peaks)), *[40] * len(bumps)]
    for peak, size in zip([*peaks, *bumps], sizes, strict=True):
        lids += size * np.interp(times - peak, LAGS, rng.choice(forms))
    return Hybrid(eeg + np.outer(shares, lids), peaks, closures, np.array(bumps))


def hybrids(data, people):
    """Yield each person with faint to tall blinks, through three amplifiers."""
    blinks = real_blinks(data)
    for person, path in enumerate(people):
        eeg = read_person(path)
        for place, height in enumerate((100, 160, 250, 400)):
            time_constant = (0.3, 1.6, 10)[(person + place) % 3]
            yield hybrid(eeg, blinks, height, time_constant, [person, place])
