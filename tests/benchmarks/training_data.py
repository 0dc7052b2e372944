"""The data sets of the training benchmarks, built once and cached.

They lie beside the corpus; delete them after the simulator has changed.
"""

from dataclasses import replace
from zlib import crc32

import numpy as np
from scipy.signal import chirp

from mne_megartifact._classes import BRAIN, CLASSES, OTHER
from mne_megartifact.components.sensors import Sensors, unit
from mne_megartifact.simulation import simulate_recording
from mne_megartifact.simulation.truth import Source
from mne_megartifact.training.data.dataset import write_dataset
from mne_megartifact.training.data.labelled import labelled_recording
from mne_megartifact.training.data.scenarios import random_fit
from mne_megartifact.training.data.simulated import label_by_truth, simulated_recording

from .corpus import cache_folder, cases

N_KIT = 90
_FIRST_SEED = 1_200_000  # The shipped weights train on seeds under a million.


def cached(name, recordings):
    path = cache_folder() / "training-1" / f"{name}.h5"
    if not path.exists():
        write_dataset(path, recordings)
    return path


def as_in_an_archive(recording):
    """Drop the simulator's truth over time: a lab has only a label per component."""
    return replace(recording, frame_power=None)


def kit_set():
    seeds = range(_FIRST_SEED, _FIRST_SEED + N_KIT)
    recordings = (simulated_recording(seed, "kit160") for seed in seeds)
    return cached("kit", map(as_in_an_archive, recordings))


def varied_set():
    """Recordings drawn as the shipped weights' were, on every kind of array."""
    seeds = range(_FIRST_SEED + 3000, _FIRST_SEED + 3100)
    return cached("varied", map(simulated_recording, seeds))


def hybrid_set():
    """The hybrid cases; components that no class holds 70% of are unlabelled."""

    def recordings():
        for case in cases("hybrid"):
            labels = np.where(case.clear, np.array(CLASSES)[case.classes], None)
            yield labelled_recording(case.filtered, case.ica, labels, name=case.name)

    # A rebuilt corpus gets a file of its own.
    key = crc32(np.vstack([case.shares for case in cases("hybrid")]))
    return cached(f"hybrid-{key:08x}", recordings())


def implant_set(name, first, count):
    seeds = range(_FIRST_SEED + first, _FIRST_SEED + first + count)
    return cached(name, map(implant_recording, seeds))


def implant_recording(seed):
    """A KIT recording with eyes, heart, and a device that the simulator lacks.

    The device lies in the cortex and sweeps through the alpha and beta bands every few
    seconds, so its map and its spectrum are a brain source's. It alone is "other".
    """
    rng = np.random.default_rng(seed)
    _, truth = simulate_recording(
        "kit160", 60, sfreq=200, artifacts=["eog", "ecg"], seed=rng, verbose="error"
    )
    sensors = Sensors.from_info(truth.info)
    outward = unit(rng.normal([0, 0, 1], 0.7))
    outward[2] = abs(outward[2])
    place = sensors.helmet_frame()[0] + rng.uniform(0.055, 0.07) * outward
    moment = np.cross(outward, rng.normal(size=3))
    field = sensors.current_dipoles(place[None])[:, 0] @ moment
    brain = truth[BRAIN]
    length = rng.uniform(0.8, 1.4)
    lag = (np.arange(brain.shape[1]) / 200 + rng.uniform(0, 3)) % rng.uniform(2, 4)
    sweep = chirp(lag, rng.uniform(7, 10), length, rng.uniform(20, 28))
    sweep *= np.sin(np.pi * np.minimum(lag / length, 1))
    size = rng.uniform(0.3, 0.7) * brain.std() / field.std() / sweep.std()
    truth.parts[OTHER].append(Source(size * field[:, None], sweep[None]))
    truth = truth.filter(1, 70)
    raw, ica = random_fit(truth, rng, all_channels=True)
    return as_in_an_archive(label_by_truth(f"implant-{seed}", raw, ica, truth, rng))
