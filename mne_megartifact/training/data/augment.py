"""A training batch, and changes in place that a label must survive or follow."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..._classes import BRAIN, CLASSES, EYE, HEART, LINE, MUSCLE, OTHER
from ..._types import Array
from ...components.maps import N_VIRTUAL
from ...components.waveforms import FRAME_SAMPLES, NETWORK_RATE


@dataclass
class Batch:
    """Crops of components. Classes are the seven, whatever the network learns."""

    indices: Array
    #: (crop, time)
    waveforms: Array
    maps: Array
    #: (crop, class, frame): each class's power if ``known``, else the label's alone.
    power: Array
    known: Array
    weights: Array
    #: Frames per piece, where the crop stands for a run of separate epochs.
    piece_frames: int = 0
    #: (crop, 7): what to answer for each whole crop, in place of what ``power`` says.
    targets: Array | None = None
    #: (crop, frame): where contamination left a crop of nearly pure brain as it was.
    spared: Array | None = None


def _share(batch: Batch, *labels: str) -> np.ndarray:
    power = batch.power.sum(axis=-1)
    columns = [CLASSES.index(label) for label in labels]
    return power[:, columns].sum(axis=1) / (power.sum(axis=1) + 1e-12)


def contaminate(batch: Batch, donors: Batch, rng: np.random.Generator) -> None:
    """Add artifacts to some brain crops, on and off, to teach the segment head."""
    hosts = np.flatnonzero(batch.known & (_share(batch, BRAIN) > 0.8))
    hosts = rng.permutation(hosts)
    frames = np.arange(batch.power.shape[-1])
    pure = _share(batch, BRAIN) > 0.95
    batch.spared = np.zeros((len(pure), len(frames)), bool)
    for host, waveform, power in zip(
        hosts, donors.waveforms, donors.power, strict=False
    ):
        mask = _on_and_off(frames, rng)
        batch.spared[host] = pure[host] & ~mask
        ratio = np.exp(rng.uniform(np.log(0.2), np.log(3)))
        gain = mask * ratio * batch.power[host].sum() / (power.sum() + 1e-6)
        amplitude = np.sqrt(gain).repeat(FRAME_SAMPLES) * rng.choice([-1, 1])
        batch.waveforms[host] += amplitude * waveform
        batch.power[host] += gain * power
        # The map is still the brain's, which must go on counting for the whole.
        batch.weights[host] = 0.15


def _on_and_off(frames: Array, rng: np.random.Generator) -> Array:
    """Return stretches in which an artifact is absent, comes and goes, or stays."""
    period = np.exp(rng.uniform(np.log(12), np.log(250)))
    toggled = (frames / period + rng.random()) % 1 < rng.uniform(0.3, 0.9)
    states = np.array([np.zeros_like(toggled), toggled, np.ones_like(toggled)])
    if rng.random() < 0.25:
        return states[rng.choice([1, 1, 2])]
    cuts = np.sort(rng.integers(len(frames), size=rng.integers(1, 4)))
    order = np.resize(rng.permutation(3), len(cuts) + 1)
    return states[order[np.searchsorted(cuts, frames)], frames]


def swap_maps(batch: Batch, rng: np.random.Generator) -> None:
    """Give some crops a foreign map, so that a telling waveform is not overruled.

    Within a class, any map can go with any waveform.
    Noise reduction can leave the heart or the mains with almost any map, and the eyes
    with a spot on the rim. A brain rhythm must be kept whatever its map looks like.
    """
    plain = batch.known & (batch.weights == 1)
    maps = batch.maps.copy()
    for label, donors, rate in (
        (HEART, (HEART,), 0.5),
        (EYE, (EYE,), 0.5),
        (MUSCLE, (MUSCLE,), 0.5),
        (LINE, (LINE,), 0.5),
        (HEART, (LINE, OTHER, MUSCLE), 0.15),
        (HEART, (BRAIN,), 0.04),
        (EYE, (MUSCLE,), 0.12),
        (LINE, (HEART, OTHER), 0.15),
        (LINE, (BRAIN,), 0.02),
        (BRAIN, (LINE, HEART, OTHER, MUSCLE), 0.015),
    ):
        hosts = np.flatnonzero(plain & (_share(batch, label) > 0.7))
        hosts = hosts[rng.random(len(hosts)) < rate]
        if (pool := np.flatnonzero(_share(batch, *donors) > 0.6)).size:
            batch.maps[hosts] = maps[rng.choice(pool, len(hosts))]


def refilter(batch: Batch, rng: np.random.Generator) -> None:
    """Tilt spectra, and low-pass those whose class does not live above the cut."""
    count, length = batch.waveforms.shape
    freqs = fft.rfftfreq(length, 1 / NETWORK_RATE).astype(np.float32)
    tilts = rng.normal(0, 0.15, (count, 1)) * (rng.random((count, 1)) < 0.4)
    gains = ((freqs + 2) / 10) ** tilts.astype(np.float32)
    cut = (_share(batch, LINE, MUSCLE) < 0.1) & (rng.random(count) < 0.2)
    edges = rng.uniform(26, 60, (cut.sum(), 1))
    # A source's own spectrum may end where the sensors' noise goes on.
    floors = rng.uniform(0.05, 0.4, edges.shape) * (rng.random(edges.shape) < 0.35)
    passed = 1 / (1 + (freqs / edges) ** rng.uniform(8, 40, edges.shape))
    gains[cut] *= np.maximum(passed, floors)
    altered = fft.irfft(fft.rfft(batch.waveforms) * gains, length)
    batch.waveforms = altered.astype(np.float32)


def blur_maps(batch: Batch, rng: np.random.Generator) -> None:
    """Flip, disturb and now and then withhold the maps."""
    count = len(batch.maps)
    present = batch.maps.any(axis=1) & (rng.random(count) > 0.08)
    batch.maps[rng.random(count) < 0.3, :N_VIRTUAL] *= -1
    noise = rng.uniform(0, 0.25, (count, 1)) * rng.normal(size=batch.maps.shape)
    batch.maps = ((batch.maps + noise) * present[:, None]).astype(np.float32)


def cut_into_epochs(batch: Batch, rng: np.random.Generator) -> None:
    """Turn each crop into short pieces, each centred and padded as epochs are."""
    count, n_frames = len(batch.waveforms), batch.power.shape[-1]
    frames = min(int(rng.choice([3, 3, 4, 5, 6, 10, 11, 20])), n_frames)
    n_pieces = n_frames // frames
    pieces = batch.waveforms[:, : n_pieces * frames * FRAME_SAMPLES]
    pieces = pieces.reshape(count, n_pieces, -1).copy()
    length = pieces.shape[-1] - int(
        rng.choice([0, 20, 39, int(rng.integers(FRAME_SAMPLES))])
    )
    pieces -= pieces[..., :length].mean(axis=-1, keepdims=True)
    pieces[..., length:] = 0
    batch.waveforms = pieces.reshape(count, -1)
    batch.power = batch.power[..., : n_pieces * frames]
    batch.piece_frames = frames
