"""Real waveforms, each cut down to the one class that it stands for.

Electrodes pick up everything. The EOG leads hold jaw muscle, every lead holds mains,
and the posterior EEG holds blinks; left in, these would make the truth wrong.
"""

from fractions import Fraction
from functools import cache

import mne
import numpy as np
from scipy import signal

from .hybrid_arrays import data_folder

POSTERIOR_PAIRS = [
    ("O1", "P3"),
    ("O2", "P4"),
    ("Po7", "P1"),
    ("Po8", "P2"),
    ("Oz", "Pz"),
    ("Po3", "Po4"),
]
REM_STARTS = (315, 430, 500)  # The stretches, in seconds, in which the eyes move.
# Seconds in which the posterior leads hold neck muscle or an electrode's pop.
SPOILT_EEG = ((19, 20.5), (25, 29), (49.5, 55), (76.5, 79.5))


def _band(values, sfreq, low, high):
    return mne.filter.filter_data(
        np.asarray(values, float), sfreq, low, high, verbose="error"
    )


def _without_mains(values, sfreq):
    tones = np.arange(50, sfreq / 2 - 5, 50)
    return mne.filter.notch_filter(
        values, sfreq, tones, notch_widths=1, verbose="error"
    )


@cache
def _leads():
    path = data_folder() / "waveforms" / "ecg_eog_raw.fif"
    raw = mne.io.read_raw(path, verbose="error")
    return _without_mains(raw.get_data(["AUX1", "AUX2", "AUX3"]), 1024), 1024


@cache
def _eeg():
    raw = mne.io.read_raw(data_folder() / "waveforms/eeg64_blinks.edf", verbose="error")
    names = [name.strip(".") for name in raw.ch_names]
    # The file ends in padding.
    return dict(zip(names, raw.get_data(tmax=123), strict=True)), 128


def _play(values, rate, sfreq, n_times, rng, speed=1.0):
    """Resample, at another speed if asked, and cut a stretch at random."""
    ratio = Fraction(sfreq / (rate * speed)).limit_denominator(200)
    values = signal.resample_poly(values, *ratio.as_integer_ratio(), padtype="line")
    if len(values) < n_times:
        values = np.pad(values, (0, n_times - len(values)), "reflect")
    start = rng.integers(len(values) - n_times + 1)
    return values[start : start + n_times]


def heart(sfreq, n_times, rng):
    """One person's ECG, at 50 to 110 beats a minute."""
    leads, rate = _leads()
    ecg = _band(leads[1], rate, 0.5, 60)
    peaks = signal.find_peaks(ecg, height=0.5 * ecg.max(), distance=rate // 2)[0]
    # Cut at one phase of the beat, so that a second lap joins in rhythm.
    lap = ecg[peaks[2] - rate // 4 : peaks[-2] - rate // 4]
    return _play(np.tile(lap, 2), rate, sfreq, n_times, rng, rng.uniform(0.8, 1.7))


def _frontal():
    eeg, rate = _eeg()
    return _band((eeg["Fp1"] + eeg["Fpz"] + eeg["Fp2"]) / 3, rate, 0.1, 15), rate


def frequent_blinks(sfreq, n_times, rng):
    """The forehead EEG of someone who blinks every other second."""
    return _play(*_frontal(), sfreq, n_times, rng, rng.uniform(0.85, 1.02))


def rare_blinks(sfreq, n_times, rng):
    """Single blinks of that person, laid out at 3 to 15 a minute."""
    frontal, rate = _frontal()
    peaks = signal.find_peaks(frontal, prominence=4e-4, distance=rate // 2)[0]
    gaps = np.diff(peaks)
    alone = peaks[1:-1][(gaps[:-1] > rate) & (gaps[1:] > 1.5 * rate)]
    window = np.arange(-rate // 2, int(1.25 * rate))
    taper = signal.windows.tukey(len(window), 0.3)
    values = np.zeros(int(n_times / sfreq * rate) + 1)
    slots = np.arange(rate, len(values) - 2 * rate, 2 * rate)
    count = round(rng.uniform(3, 15) * n_times / sfreq / 60)
    for slot in rng.choice(slots, count, replace=False):
        blink = frontal[rng.choice(alone) + window]
        start = slot + rng.integers(rate // 2)
        values[start + window] += taper * (blink - blink[: rate // 4].mean())
    return _play(values, rate, sfreq, n_times, rng)


def saccades(sfreq, n_times, rng):
    """A waking EOG, below the band of the jaw muscle that it also holds."""
    leads, rate = _leads()
    lead = leads[rng.choice([0, 2])]
    return _play(_band(lead, rate, 0.1, 12), rate, sfreq, n_times, rng)


def rem_movements(sfreq, n_times, rng):
    """Left minus right EOG in REM sleep, which cancels most of the EEG in both."""
    with np.load(data_folder() / "waveforms" / "rem_eog_256hz.npz") as file:
        left, right = file["data"]
    start = 256 * rng.choice(REM_STARTS)
    values = _band(left - right, 256, 0.1, 10)[start : start + 256 * 125]
    return _play(values, 256, sfreq, n_times, rng)


def limb_muscle(sfreq, n_times, rng):
    """A surface EMG with a few strong contractions."""
    emg = np.loadtxt(data_folder() / "waveforms" / "emg_1000hz.txt")
    emg = _band(_without_mains(emg - emg.mean(), 1000), 1000, 15, 400)
    return _play(np.tile(emg, 3), 1000, sfreq, n_times, rng)


def face_muscle(sfreq, n_times, rng):
    """The jaw and face muscle in the EOG leads, above the band of the eyes."""
    leads, rate = _leads()
    return _play(_band(leads[0], rate, 25, 400), rate, sfreq, n_times, rng)


def posterior_brain(sfreq, n_times, rng, count):
    """Bipolar posterior EEG with the eyes regressed out, each from another moment."""
    eeg, rate = _eeg()
    eyes = _band([eeg["Fp1"], eeg["Fp2"], eeg["F7"] - eeg["F8"]], rate, 0.5, 8).T
    good = np.ones(len(eyes), bool)
    for start, stop in SPOILT_EEG:
        good[int(start * rate) : int(stop * rate)] = False
    waveforms = []
    for pair in rng.permutation(len(POSTERIOR_PAIRS))[:count]:
        first, second = POSTERIOR_PAIRS[pair]
        values = _band(eeg[first] - eeg[second], rate, 0.5, 30)
        values = (
            values[good] - eyes[good] @ np.linalg.lstsq(eyes[good], values[good])[0]
        )
        values = _band(values, rate, None, 30)
        # Neighbouring leads are alike; shifted in time they are separate sources.
        laps = np.concatenate([values, values[::-1]])
        waveforms.append(_play(laps, rate, sfreq, n_times, rng))
    return np.array(waveforms)
