"""Real 10 s windows with and without blinks.

Blink times are model-labelled: read from plots of the traces before any detector ran.
Every window of the EEG's forehead holds a blink, so the windows without one come from
the back of the same head, from its forehead between blinks, and from sleep.
"""

from dataclasses import dataclass

import mne
import numpy as np
from scipy import signal

WINDOW = 10.0

# fmt: off
EEG_BLINKS = np.array([
    0.93, 2.95, 5.14, 5.92, 8.03, 10.3, 11.9, 13.27, 14.78, 15.54, 18.2, 19.78, 22.35,
    23.78, 25.26, 26.39, 28.01, 28.98, 30.6, 31.6, 32.83, 34.6, 35.83, 37.06, 39.38,
    41.4, 42.73, 43.58, 44.81, 45.24, 47.22, 49.12, 49.77, 51.0, 51.99, 54.13, 55.7,
    56.66, 57.37, 58.84, 60.3, 61.39, 62.6, 63.42, 65.3, 67.1, 68.58, 70.31, 71.28,
    73.3, 74.3, 78.16, 80.19, 81.85, 82.98, 84.25, 85.0, 86.37, 89.16, 90.37, 91.39,
    92.99, 93.53, 95.45, 96.51, 97.73, 98.29, 99.43, 100.25, 101.9, 103.78, 104.43,
    106.28, 107.79, 108.58, 110.75, 112.22, 114.36, 115.11, 116.46, 117.11, 118.76,
    119.73, 120.55, 121.99,
])
EEG_UNSURE = np.array([21.1, 52.9, 79.72, 82.24, 98.87, 102.45, 105.73, 119.1, 121.28])
EOG_BLINKS = np.array([
    0.27, 2.4, 22.43, 24.88, 40.4, 50.65, 63.1, 74.52, 77.1, 78.13, 80.03, 80.66, 83.97,
    86.82, 92.33, 96.42,
])
EOG_UNSURE = np.array([
    4.35, 8.0, 8.5, 25.15, 29.85, 30.5, 34.4, 37.65, 38.1, 45.5, 109.7, 117.75,
])
# fmt: on
NONE = np.array([])


@dataclass
class Trace:
    name: str
    raw: mne.io.BaseRaw
    blinks: np.ndarray
    unsure: np.ndarray

    def windows(self, times):
        """Tell for each whole window whether one of the times is in it."""
        count = int(self.raw.n_times / self.raw.info["sfreq"] // WINDOW)
        return np.isin(np.arange(count), np.asarray(times) // WINDOW)

    @property
    def scored(self):
        """The windows that hold a sure blink, or nothing that might be one."""
        return self.windows(self.blinks) | ~self.windows(self.unsure)


def trace(name, values, sfreq, blinks=NONE, unsure=NONE):
    info = mne.create_info(["EOG"], sfreq, "eog")
    return Trace(
        name, mne.io.RawArray(values[None], info, verbose=False), blinks, unsure
    )


def between_blinks(values, sfreq):
    """Join the stretches between blinks and their rebounds, without steps."""
    marks = np.sort(np.r_[EEG_BLINKS, EEG_UNSURE])
    parts = []
    for start, stop in zip(marks[:-1] + 0.7, marks[1:] - 0.25, strict=True):
        if stop - start > 0.3:
            part = values[int(start * sfreq) : int(stop * sfreq)]
            parts.append(part - np.linspace(part[0], part[-1], len(part)))
    return np.concatenate(parts)


def real_traces(folder):
    waveforms = folder / "waveforms"
    eeg = mne.io.read_raw(waveforms / "eeg64_blinks.edf", verbose="error")
    rate = eeg.info["sfreq"]
    frontal = np.subtract(*eeg.get_data(["Fp1.", "F7.."]))
    posterior = np.subtract(*eeg.get_data(["P7..", "O1.."]))
    eog = mne.io.read_raw(waveforms / "ecg_eog_raw.fif", verbose="error")
    sleep = np.load(waveforms / "rem_eog_256hz.npz")["data"] * 1e-6
    return [
        trace("EEG, Fp1-F7", frontal, rate, EEG_BLINKS, EEG_UNSURE),
        trace("EEG, Fp1-F7 between blinks", between_blinks(frontal, rate), rate),
        trace("EEG, P7-O1", posterior, rate),
        trace("EOG, awake", eog.get_data("AUX1")[0], 1024, EOG_BLINKS, EOG_UNSURE),
        trace("EOG, REM sleep, left", sleep[0], 256),
        trace("EOG, REM sleep, right", sleep[1], 256),
    ]


def rereferenced_traces(folder):
    """Return the blinking person's forehead in four more references, at three rates."""
    eeg = mne.io.read_raw(folder / "waveforms" / "eeg64_blinks.edf", verbose="error")
    fpz, fp2, f8, cz = eeg.get_data(["Fpz.", "Fp2.", "F8..", "Cz.."])
    mean = eeg.get_data().mean(axis=0)
    return [
        trace("", signal.resample_poly(values, rate, 128), rate, EEG_BLINKS, EEG_UNSURE)
        for values in (fpz, fpz - mean, fpz - cz, fp2 - f8)
        for rate in (50, 128, 500)
    ]
