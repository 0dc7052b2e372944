"""Small decompositions with known artifacts, none of them from our own simulator."""

from types import SimpleNamespace

import mne
import numpy as np
from scipy import signal

from mne_megartifact import ica_from_arrays

N_COMPONENTS = 10


def background(rng, n_times, sfreq):
    times = np.arange(n_times) / sfreq
    pole = np.exp(-2 * np.pi * 4 / sfreq)
    noise = signal.lfilter([1], [1, -pole], rng.normal(size=(N_COMPONENTS, n_times)))
    noise /= noise.std()
    noise[5] += 1.5 * np.sin(2 * np.pi * 10.3 * times) * np.sin(0.4 * times)
    return noise + 0.1 * rng.normal(size=noise.shape)


def events(times, onsets, shape):
    return sum(shape(times - onset) for onset in onsets)


def blinks(times, rng):
    onsets = np.arange(2, times[-1] - 2, 4.0)
    onsets += rng.uniform(0, 1, len(onsets))
    return 20 * events(times, onsets, lambda t: np.interp(t, [0, 0.08, 0.4], [0, 1, 0]))


def heartbeats(times, rng):
    onsets = np.cumsum(rng.uniform(0.75, 0.95, int(times[-1] / 0.7)))
    corners = [-0.03, 0, 0.025, 0.05, 0.18, 0.27, 0.34], [0, 1, -0.4, 0, 0, 0.3, 0]
    return 12 * events(times, onsets, lambda t: np.interp(t, *corners))


def bursts(times, rng):
    return 5 * np.diff(rng.normal(size=len(times) + 1)) * (times % 9 > 7.5)


def jumps(times, rng):
    onsets = rng.uniform(2, times[-1] - 2, 4)
    return 25 * events(times, onsets, lambda t: (t > 0) * np.exp(-np.abs(t) / 0.7))


def chirps(times, rng):
    return 10 * np.sin(2 * np.pi * 6 * (times % 11) ** 2) * (times % 11 < 1.5)


def mains(times, rng, frequency=50):
    phase = 2 * np.pi * (frequency * times + 0.3 * np.sin(0.2 * times))
    return 4 * np.sin(phase) * (1 + 0.2 * np.sin(times)) + 2 * np.sin(3 * phase + 1)


WAVEFORMS = {
    "eye blink": blinks,
    "heart beat": heartbeats,
    "muscle artifact": bursts,
    "channel noise": jumps,
    "other": chirps,
    "line noise": mains,
}


def toy(*labels, duration=40.0, sfreq=400.0, leak=0.1, seed=0, shared=0.0):
    """Return data whose first components hold these artifacts, which leak a little.

    The share ``shared`` of their brain signal's power also shows in another component,
    as most does in an array's many sensors. A spatial filter can give back no more.
    """
    rng = np.random.default_rng(seed)
    times = np.arange(int(duration * sfreq)) / sfreq
    brain = background(rng, len(times), sfreq)
    for row in range(len(labels)):
        brain[row] = (1 - shared) ** 0.5 * brain[row] + shared**0.5 * brain[-1 - row]
    artifact = np.zeros_like(brain)
    for row, label in enumerate(labels):
        loadings = leak * rng.choice([-1, 1], N_COMPONENTS)
        loadings[: len(labels)] = np.arange(len(labels)) == row
        artifact += np.outer(loadings, WAVEFORMS[label](times, rng))
    mixing = 1e-12 * np.linalg.qr(rng.normal(size=(14, N_COMPONENTS)))[0]
    raw, ica = ica_from_arrays(mixing, brain + artifact, sfreq)
    return SimpleNamespace(
        raw=raw,
        ica=ica,
        labels=[*labels, *["brain"] * (N_COMPONENTS - len(labels))],
        brain=brain,
        artifact=artifact,
        mixing=mixing,
        times=times,
    )


def with_data(raw, data):
    return mne.io.RawArray(data, raw.info.copy(), raw.first_samp, verbose=False)


def gain(artifact, estimate):
    return 10 * np.log10(np.sum(artifact**2) / np.sum((artifact - estimate) ** 2))
