"""The recordings of the benchmarks about studies, each with its artifact-free twin."""

import mne
import numpy as np
from scipy.linalg import expm

from mne_megartifact._classes import CHANNEL, CLASSES
from mne_megartifact._files import atomic_write
from mne_megartifact.components.suitability import _Run
from mne_megartifact.simulation.head import QuickHead
from mne_megartifact.simulation.recording import Scene, prepare_info, simulate_truth
from tests.sessions import USUAL, simulate_session

from .corpus import cache_folder
from .hybrid import make_hybrid

SFREQ = 200
FIRST_SEED = 3_100_000
# Simulated systems, and real arrays for hybrid recordings, in turn.
ARRAYS = [
    ("simulated", "kit160"),
    ("hybrid", "kit157"),
    ("simulated", "ctf151"),
    ("hybrid", "4d248"),
    ("simulated", "opm-dual"),
    ("hybrid", "neuromag122"),
    ("simulated", "neuromag306"),
    ("hybrid", "ctf275"),
]


def cached(name, count, make):
    """Return the ``count`` recordings that ``make`` returns, from the cache."""
    paths = [cache_folder() / "study" / f"{name}-{n}_raw.fif" for n in range(count)]
    if not all(path.exists() for path in paths):
        paths[0].parent.mkdir(parents=True, exist_ok=True)
        for raw, path in zip(make(), paths, strict=True):
            # Benchmarks that run side by side share these files.
            with atomic_write(path, overwrite=True) as scratch:
                raw.save(scratch)
    return [mne.io.read_raw_fif(path, preload=True) for path in paths]


def simulated(system, seconds, seed, artifacts=USUAL, brain=()):
    """Return the truth of a simulated recording; ``brain=None`` gives an empty room."""
    scene = Scene(dict.fromkeys(artifacts, 1.0), brain, line_freq=50)
    info, rng = prepare_info(system, SFREQ), np.random.default_rng(seed)
    return simulate_truth(info, seconds, scene, rng, QuickHead)


def recording(index, seconds):
    """Return a recording without sensor faults, and its artifact-free twin."""
    (kind, array), seed = ARRAYS[index % len(ARRAYS)], FIRST_SEED + index

    def make():
        if kind == "simulated":
            truth = simulated(array, seconds, seed)
        else:
            options = {"index": index, "turn": 0, "seed": seed}
            truth, _ = make_hybrid(array, duration=seconds, sfreq=SFREQ, **options)
        return truth.to_raw([c for c in CLASSES if c != CHANNEL]), truth.to_raw("brain")

    return cached(f"recording-{index}-{seconds}", 2, make)


def session(index, seconds):
    """Return four (run, twin), with the head 0, 5, 8 and 10 mm from its first place."""
    (kind, array), seed = ARRAYS[index % len(ARRAYS)], FIRST_SEED + index
    directions = np.random.default_rng(seed).normal(size=(4, 3))
    directions[:, 2] = -np.abs(directions[:, 2])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    shifts = directions * np.array([[0], [0.005], [0.008], [0.01]])

    def make():
        if kind == "simulated":
            return sum(simulate_session(array, seconds, shifts, seed), ())
        # Real topographies have no known source, so they move by field mapping.
        pair, runs = recording(index, 4 * seconds), []
        view = _Run(pair[0], pair[0].ch_names)
        for number, shift in enumerate(shifts):
            move = (
                expm(np.tensordot(shift, view.slopes, 1)) * view.scales.T / view.scales
            )
            start, stop = (round(n * seconds * SFREQ) for n in (number, number + 1))
            runs += [
                mne.io.RawArray(move @ raw.get_data(None, start, stop), raw.info)
                for raw in pair
            ]
        return runs

    raws = cached(f"session-{index}-{seconds}", 8, make)
    return list(zip(raws[::2], raws[1::2], strict=True))


def gain(before, after, brain):
    """Return by how many dB the error fell on the good channels, over their types."""
    gains = []
    for kind in sorted(set(before.get_channel_types())):
        picks = mne.pick_types(before.info, meg=kind)
        errors = [(x.get_data(picks) - brain.get_data(picks)) for x in (before, after)]
        gains.append(10 * np.log10(np.mean(errors[0] ** 2) / np.mean(errors[1] ** 2)))
    return float(np.mean(gains))


def filtered(raw, low=1.0, high=None):
    return raw.copy().filter(low, high)
