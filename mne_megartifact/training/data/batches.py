"""Draw training batches of varied length from a data set."""

import numpy as np

from ..._classes import CLASSES, OTHER
from ..._types import Array
from ...components.maps import N_MAP_FEATURES
from ...components.waveforms import FRAME_SAMPLES
from ...network.base import Classifier
from . import augment
from .augment import Batch
from .dataset import ComponentDataset

# Crop lengths in frames (five to the second), and how often each is drawn.
_CROPS = {20: 0.14, 50: 0.3, 100: 0.3, 150: 0.2, 250: 0.06}
_LONG_CROPS = {25: 0.03, 150: 0.12, 300: 0.25, 600: 0.3, 1200: 0.3}
_FRAMES_PER_BATCH = 5000
# Brain is added to brain too, so that a mere rise in power marks no segment.
_DONOR_WEIGHTS = np.array([0.05, 0.9, 1.5, 0.5, 0.5, 0.9, 0.8])
# It takes less of the classes that look least like brain to mark a segment.
_SALIENCE = np.array([1, 1.5, 1.3, 1.5, 1.2, 1.1, 1])


def class_merger(classes: tuple[str, ...]) -> Array:
    """Return (7, class): a class that the network lacks counts as ``other``."""
    columns = [classes.index(label if label in classes else OTHER) for label in CLASSES]
    return np.eye(len(classes))[columns]


def component_targets(batch: Batch) -> Array:
    """Return (crop, 7): artifact once it outweighs the brain, surely so at 70%."""
    if batch.targets is not None:
        return batch.targets
    power = batch.power.sum(axis=-1)
    return _targets(power, even_at=0.5, steepness=5)


def segment_targets(batch: Batch, frames: int) -> Array:
    """Return (crop, segment, 7): artifact once it is about a ninth of the power."""
    count = batch.power.shape[-1] // frames
    power = batch.power[..., : count * frames].reshape(
        *batch.power.shape[:2], count, -1
    )
    return _targets(
        power.sum(axis=-1).transpose(0, 2, 1) * _SALIENCE, even_at=0.14, steepness=3
    )


def _targets(power: Array, even_at: float, steepness: float) -> Array:
    shares = power.astype(float) + 1e-9
    shares /= shares.sum(axis=-1, keepdims=True)
    brain, artifacts = shares[..., :1], shares[..., 1:] ** 4
    odds = ((1 - brain) / brain * (1 - even_at) / even_at) ** steepness
    artifacts *= odds / artifacts.sum(axis=-1, keepdims=True)
    return np.concatenate([np.ones_like(odds), artifacts], axis=-1) / (1 + odds)


class Sampler:
    """Random crops of some of a data set's components.

    Unless ``augmented``, a crop is left as it is and teaches only its label. ``long``
    crops last up to four minutes, for which components are mirrored.
    """

    def __init__(
        self,
        dataset: ComponentDataset,
        indices: Array,
        network: Classifier,
        *,
        augmented: bool = True,
        long: bool = False,
    ) -> None:
        self.augmented, self.long = augmented, long
        self.dataset, self.indices, self.network = dataset, indices, network
        lengths = np.array([group["sources"].shape[1] for group in dataset.groups])
        self.n_frames = lengths[dataset.recording[indices]] // FRAME_SAMPLES

    def draw(self, rng: np.random.Generator, priorities: Array) -> Batch:
        """Return a batch; ``priorities`` holds a weight for each of the data set."""
        crops = _LONG_CROPS if self.long else _CROPS
        frames = int(rng.choice(list(crops), p=list(crops.values())))
        needed = min(frames, int(np.quantile(self.n_frames, 0.7)))
        frames = frames if self.long else needed
        count = int(np.clip(_FRAMES_PER_BATCH // frames, 6 if self.long else 24, 128))
        eligible = self.n_frames >= needed
        odds = priorities[self.indices] * eligible
        batch = self._read(
            rng.choice(self.indices, count, p=odds / odds.sum()), frames, rng
        )
        if not self.augmented:
            batch.waveforms *= self.network.scaling([batch.waveforms])
            return batch
        if (donors := self.indices[eligible]).size:
            odds = _DONOR_WEIGHTS[self.dataset.labels[donors]]
            wanted = count // (2 if self.long or rng.random() < 0.3 else 6)
            chosen = rng.choice(donors, wanted, p=odds / odds.sum())
            augment.contaminate(batch, self._read(chosen, frames, rng), rng)
            if not self.network.reads_mixing:
                augment.swap_maps(batch, rng)
        augment.refilter(batch, rng)
        if not self.network.reads_mixing:
            augment.blur_maps(batch, rng)
        if rng.random() < 0.12:
            augment.cut_into_epochs(batch, rng)
        flips = np.where(rng.random((count, 1)) < 0.1, -1, 1)
        batch.waveforms *= self.network.scaling([batch.waveforms]) * flips
        return batch

    def _read(self, indices: Array, frames: int, rng: np.random.Generator) -> Batch:
        crops, maps, powers = [], [], []
        dataset = self.dataset
        for index in indices:
            recording, component = dataset.recording[index], dataset.component[index]
            values = dataset.row(recording, "sources", component)
            lacking = max(frames - len(values) // FRAME_SAMPLES, 0)
            start = 0 if lacking else _crop_start(values, frames, rng)
            crop = values[start * FRAME_SAMPLES : (start + frames) * FRAME_SAMPLES]
            if lacking:
                crop = np.pad(
                    crop, (0, frames * FRAME_SAMPLES - len(crop)), "symmetric"
                )
            crops.append(crop - crop.mean())
            if self.augmented:
                power = self._frame_power(index, values)
                if lacking:
                    power = np.pad(power, ((0, 0), (0, lacking)), "symmetric")
                powers.append(power[:, start : start + frames])
            else:
                label = np.eye(len(CLASSES))[dataset.labels[index]]
                powers.append(np.tile(label[:, None], frames))
            if self.network.reads_mixing:
                column = dataset.groups[recording]["maps"][:, component][:, None]
                maps.append(self.network.mixing_input(column)[0])
            elif shape := dataset.shape(recording, "map_features"):
                variant = int(rng.integers(shape[0]))
                maps.append(dataset.row(recording, "map_features", variant, component))
            else:
                maps.append(np.zeros(N_MAP_FEATURES))
        arrays = (np.array(part, dtype=np.float32) for part in (crops, maps, powers))
        known = np.full(len(indices), self.augmented)
        return Batch(indices, *arrays, known, np.ones(len(indices)))  # type: ignore[call-arg, arg-type]

    def _frame_power(self, index: int, values: Array) -> Array:
        """Return the simulator's truth, if there is one and the label agrees."""
        dataset, label = self.dataset, self.dataset.labels[index]
        recording = dataset.recording[index]
        if dataset.shape(recording, "frame_power"):
            power = dataset.row(recording, "frame_power", dataset.component[index])
            totals = power.sum(axis=1)
            # Half precision can turn a near tie.
            if totals[label] >= 0.99 * totals.max():
                return power
        return estimate_frame_power(values, label)


def estimate_frame_power(values: Array, label: int) -> Array:
    """Return (class, frame): a labelled artifact is what stands above the quiet frames.

    So the time between two blinks counts as brain, and a steady hum as artifact
    throughout. This is how labels of whole components come to teach the segment head.
    """
    energy = _frame_energy(values) / FRAME_SAMPLES
    power = np.zeros((len(CLASSES), len(energy)), np.float32)
    power[0] = np.minimum(energy, min(3 * np.median(energy), 0.2 * energy.mean()))
    power[label] += energy - power[0]
    return power


def _frame_energy(values: Array) -> Array:
    framed = values[: len(values) - len(values) % FRAME_SAMPLES]
    framed = framed.reshape(-1, FRAME_SAMPLES)
    return np.einsum("fs,fs->f", framed, framed)


def _crop_start(values: Array, frames: int, rng: np.random.Generator) -> int:
    """Place half the crops where the energy is, so that rare events are seen."""
    count = len(values) // FRAME_SAMPLES
    if rng.random() < 0.5:
        return int(rng.integers(count - frames + 1))
    energy = np.cumsum(_frame_energy(values))
    centre = np.searchsorted(energy, rng.random() * energy[-1])
    return int(np.clip(centre - rng.integers(frames), 0, count - frames))
