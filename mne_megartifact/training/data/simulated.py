"""Label simulated components by what they truly hold."""

from pathlib import Path

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import logger
from scipy import signal
from scipy.spatial.transform import Rotation

from ..._checks import old_spellings
from ..._classes import CHANNEL, CLASSES, LINE, OTHER
from ..._types import Array, Seed
from ...components.maps import map_features
from ...components.sensors import Sensors
from ...components.spans import Recording
from ...components.waveforms import (
    FRAME_SAMPLES,
    NETWORK_RATE,
    band_filters,
    filter_in_place,
    read_waveforms,
    to_network_rate,
)
from ...simulation.truth import GroundTruth
from .dataset import LabelledRecording, write_dataset
from .people import People
from .scenarios import random_fit, random_recording
from .twins import with_twins

_RECORDINGS_PER_SHARD = 25
_EDGE_FRAMES = 17


@old_spellings(seed="rng")
def simulated_recording(
    rng: Seed, info: mne.Info | str | None = None
) -> LabelledRecording:
    """Simulate, decompose and label one recording, for :func:`write_dataset`.

    The person, the artifacts, the filters and the ICA's solver are drawn at random.

    Parameters
    ----------
    rng : int | numpy.random.Generator | None
        Fixes the recording. The shipped model was trained on seeds under 1,000,000.
        Also accepted as ``seed``.
    info : mne.Info | str | None
        The sensors, or the name of a system. By default they are drawn too.

    Returns
    -------
    recording : LabelledRecording
        The components, labelled by the class that holds most of their variance.

    See Also
    --------
    write_dataset, mne_megartifact.simulation.simulate_recording

    Examples
    --------
    >>> from mne_megartifact import training
    >>> training.simulated_recording(1_000_000, "opm").name
    'simulated-1000000'
    """
    return _simulated(whole_seed(rng), info)


def whole_seed(rng: Seed) -> int:
    """Return a number as it is, else draw one that no shipped model was trained on."""
    if rng is None or isinstance(rng, np.random.Generator):
        return int(np.random.default_rng(rng).integers(1_000_000, 2**31))
    return rng


def _simulated(
    seed: int,
    info: mne.Info | str | None = None,
    people: People | None = None,
    twins: bool = False,
) -> LabelledRecording:
    rng = np.random.default_rng(seed)
    with mne.use_log_level("error"):
        truth = random_recording(rng, info, people)
        raw, ica = random_fit(truth, rng, all_channels=info is not None)
        recording = label_by_truth(f"simulated-{seed}", raw, ica, truth, rng)
        return with_twins(recording, raw.info, people, rng) if twins else recording


def simulate_shards(
    folder: Path, n_recordings: int, people: People | None = None
) -> list[Path]:
    """Write the missing parts of the training set; recording ``n`` has seed ``n``."""
    paths = []
    for first in range(0, n_recordings, _RECORDINGS_PER_SHARD):
        seeds = range(first, min(first + _RECORDINGS_PER_SHARD, n_recordings))
        paths.append(folder / f"recordings-{seeds[0]:05d}-{seeds[-1]:05d}.h5")
        if not paths[-1].exists():
            recordings = (_simulated(seed, None, people, twins=True) for seed in seeds)
            write_dataset(paths[-1], recordings, overwrite=True)
            logger.info(f"Simulated {seeds.stop} of {n_recordings} recordings")
    return paths


def label_by_truth(
    name: str,
    raw: mne.io.BaseRaw,
    ica: ICA,
    truth: GroundTruth,
    rng: np.random.Generator,
) -> LabelledRecording:
    """Describe the components of a continuous recording whose truth is known."""
    recording = Recording(raw, ica)
    sources = read_waveforms(recording)[0].values
    n_frames = sources.shape[1] // FRAME_SAMPLES
    signals = truth.component_signals(ica).astype(np.float32)
    signals -= signals.mean(axis=-1, keepdims=True)
    sfreq = recording.sfreq
    if filters := band_filters(raw.info, ica.info):
        signals, sfreq = to_network_rate(signals, sfreq), NETWORK_RATE
        for sections in filters:
            filter_in_place(signals.reshape(-1, signals.shape[-1]), sections)
    edges = np.round(np.arange(n_frames) * FRAME_SAMPLES * sfreq / NETWORK_RATE).astype(
        int
    )
    power = np.add.reduceat(signals**2, edges, axis=-1)
    power /= np.diff(edges, append=signals.shape[-1])
    power /= power.sum(axis=1).mean(axis=-1)[:, None, None]
    # The order that MNE gives: strongest first.
    maps, sensors = recording.decomposition.meg_maps()
    whitened = recording.decomposition.whitened_mixing
    order = np.argsort(-np.linalg.norm(whitened, axis=0) * sources.std(axis=1))
    sources, maps, power = sources[order], maps[:, order], power[order]
    sources = sources[:, : n_frames * FRAME_SAMPLES]
    lone = _lone_sensor_noise(sources, maps, sensors)
    power[lone, CLASSES.index(CHANNEL)] += power[lone, 0]
    power[lone, 0] = 0
    _file_edges_under_other(power)
    return LabelledRecording(
        name=name,
        subject=name,
        sources=sources / sources.std(axis=1, keepdims=True),
        labels=power.sum(axis=-1).argmax(axis=1),
        maps=maps,
        locs=sensors.locs,
        coil_types=sensors.coil_types,
        map_features=map_variants(maps, sensors, rng),
        frame_power=power,
    )


def _file_edges_under_other(power: Array) -> None:
    """Move the ringing of filtered-out mains at a recording's ends to ``other``."""
    mains = power[:, CLASSES.index(LINE)]
    excess = np.maximum(mains - 4 * np.median(mains, axis=1, keepdims=True), 0)
    excess[:, _EDGE_FRAMES:-_EDGE_FRAMES] = 0
    mains -= excess
    power[:, CLASSES.index(OTHER)] += excess


def _lone_sensor_noise(sources: Array, maps: Array, sensors: Sensors) -> Array:
    """Flag components that are one healthy sensor's noise floor.

    The truth files them under brain, but nothing tells them from a noisy sensor.
    """
    energy = (maps / sensors.type_rms(maps)[:, None]) ** 2
    lone = energy.max(axis=0) > 0.55 * energy.sum(axis=0)
    density = signal.welch(sources, NETWORK_RATE, nperseg=int(NETWORK_RATE))[1]
    return lone & (
        density[:, 24:30].mean(axis=1) > 0.35 * density[:, 3:14].mean(axis=1)
    )


def map_variants(maps: Array, sensors: Sensors, rng: np.random.Generator) -> Array:
    """Return the maps' features, then those of tilted, thinned and noisier copies."""
    variants = [map_features(maps, sensors)]
    for _ in range(2):
        tilt = Rotation.from_rotvec(rng.normal(0, [7, 4, 5]), degrees=True).as_matrix()
        if rng.random() < 0.5:
            tilt = np.diag([-1, 1, 1]) @ tilt
        if sensors.helmet_frame()[2] < 0.103 and rng.random() < 0.12:
            # A wearable array's frame may not say where the nose is.
            tilt = Rotation.from_euler("z", rng.uniform(0, 6.3)).as_matrix() @ tilt
        keep = rng.random(len(sensors)) >= rng.choice([0, 0.05, 0.1])
        # Sensors that carry a component alone are never the ones lost.
        levels = np.column_stack([sensors.type_rms(column) for column in maps.T])
        keep[np.abs(maps / np.maximum(levels, 1e-300)).argmax(axis=0)] = True
        gains = np.where(sensors.planar, rng.lognormal(0, 0.3), 1)
        gains = gains * rng.normal(1, rng.uniform(0, 0.08), len(sensors))
        noise = rng.uniform(0, 0.2) * levels * rng.normal(size=maps.shape)
        # Real components are less tidy: each has a little of the others' lobes.
        sizes = np.linalg.norm(maps / sensors.type_rms(maps)[:, None], axis=0)
        leaks = rng.normal(size=(len(sizes),) * 2) * rng.uniform(0, 0.45, len(sizes))
        lobes = (maps / sizes) @ leaks * sizes / np.sqrt(len(sizes))
        altered = (maps + lobes) * gains[:, None] + noise
        variants.append(map_features(altered[keep], sensors[keep], tilt))
    return np.array(variants)
