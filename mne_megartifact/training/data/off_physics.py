"""Physics that is off on purpose, and topographies to calibrate the source model on.

The head is no sphere and lies elsewhere than the file says, the sensors are
miscalibrated and misaligned, and topographies gain lobes and traces of other sources.
"""

from dataclasses import replace
from typing import Self

import mne
import numpy as np
from scipy.spatial.transform import Rotation

from ..._classes import ARTIFACTS, CHANNEL, CLASSES
from ..._mne_compat import active_projector
from ..._types import Array
from ...components.sensors import Sensors, unit
from ...simulation.head import Head, QuickHead, oriented
from ...simulation.recording import Scene, prepare_info, simulate_truth
from ...simulation.truth import GroundTruth, Source
from .scenarios import random_array

# With the six classes, these have the topographies of all the named sources.
_NAMED = (
    "broad heart",
    "dental retainer",
    "flux jumps",
    "opm motion",
    "passing noise",
    "vagus stimulator",
)
_PER_CLASS, _OF_BRAIN = 8, 48


class RoughHead(QuickHead):
    """A head that is no sphere, seen by sensors that are not quite as described."""

    @classmethod
    def place(cls, sensors: Sensors, rng: np.random.Generator) -> Self:
        """Misalign the sensors, and put a head among them."""
        vectors = sensors.locs.reshape(-1, 4, 3).copy()
        turns = rng.normal(0, rng.uniform(0, 3), (len(sensors), 3))
        vectors[:, 1:] = vectors[:, 1:] @ Rotation.from_rotvec(turns, True).as_matrix()
        vectors[:, 0] += rng.normal(0, rng.uniform(0, 0.001), (len(sensors), 3))
        head = Head.place(replace(sensors, locs=vectors.reshape(-1, 12)), rng)
        return cls(head.sensors, head.size, head.dev_head_t, head.calibration)

    def conducted(self, positions: Array) -> Array:
        """Return the gain in a sphere that fits the skull better near the sources."""
        gain = np.zeros((len(self.sensors), *positions.shape))
        # A long head curves about other centres at its front and at its back.
        for side in (-1, 1):
            centre = np.array([0, side * 0.009, -0.003 * side])
            near = (positions[:, 1] > 0) == (side > 0)
            seen = self.sensors.moved(self.size * centre, np.eye(3))
            if near.any():
                local = QuickHead(seen, self.size, self.dev_head_t, self.calibration)
                gain[:, near] = local.conducted(positions[near] - centre)
        return gain


def misplace(info: mne.Info, rng: np.random.Generator) -> Head:
    """Return the true head, and leave ``info`` with a wrong position or none."""
    matrix = info["dev_head_t"]["trans"]
    centre = (np.array([0, 0, 0.04]) - matrix[:3, 3]) @ matrix[:3, :3]
    seen = Sensors.from_info(info).moved(centre, matrix[:3, :3])
    room = np.linalg.norm(seen.positions, axis=1).min()
    head = RoughHead(
        seen, min(1.0, (room - 0.003) / 0.09), info["dev_head_t"], np.ones(1)
    )
    error, move = rng.choice([0.3, 1.0]), np.eye(4)
    move[:3, :3] = Rotation.from_rotvec(rng.normal(0, 7 * error, 3), True).as_matrix()
    move[:3, 3] = rng.normal(0, 0.009 * error, 3)
    stale = mne.Transform("meg", "head", move @ matrix)
    info["dev_head_t"] = None if rng.random() < 0.35 else stale
    return head


def blurred(
    maps: Array,
    others: Array,
    head: Head,
    info: mne.Info,
    rng: np.random.Generator,
    most: float,
) -> Array:
    """Add lobes, traces of ``others``, noise and a wrong gain of one channel type."""
    count, planar = maps.shape[1], head.sensors.planar
    places = unit(rng.normal([0, 0, 0.2], 1, (40, 3))) * rng.uniform(
        0.03, 0.065, (40, 1)
    )
    lobes = head.normalised(oriented(head.magnets(places), rng.normal(size=(40, 3))))
    few = rng.random((40, count)) < rng.uniform(0.1, 0.6)
    errors = [
        lobes @ (rng.normal(size=few.shape) * few),
        head.normalised(others) @ rng.standard_t(3, (others.shape[1], count)),
        head.speckle(count, rng),
    ]
    shapes = head.normalised(maps)
    sizes = np.linalg.norm(maps, axis=0) / np.linalg.norm(shapes, axis=0)
    for error, level in zip(errors, (1, 0.8, rng.uniform(0.03, 0.4)), strict=True):
        shapes = shapes + level * rng.uniform(0.1, 1, count) * most * head.normalised(
            error
        )
    gains = np.where(planar, rng.lognormal(0, 0.2), 1)[:, None]
    return active_projector(info) @ (gains * head.normalised(shapes) * sizes)


def cortical_topographies(head: Head, count: int, rng: np.random.Generator) -> Array:
    """Return the fields of dipoles in the cortex; a third have a mirror twin."""
    places = unit(rng.normal([0, 0.2, 0.4], 1, (count, 3)))
    places[:, 2] = np.maximum(places[:, 2], np.where(places[:, 1] > 0.55, -0.1, -0.4))
    places = unit(places) * [0.066, 0.079, 0.071] * rng.uniform(0.45, 1, (count, 1))
    moments, mirror = rng.normal(size=places.shape), np.array([-1, 1, 1])
    dipoles = oriented(head.currents(places, 0.03), moments)
    twins = oriented(head.currents(places * mirror, 0.03), moments * mirror)
    dipoles += twins * rng.choice([0, 0, 0, 0, 0.7, -0.7], count)
    return dipoles


def every_source(rng: np.random.Generator) -> tuple[mne.Info, Head, GroundTruth]:
    """Return an array, the true head in it, and a moment of every artifact."""
    info = prepare_info(random_array(rng), 200.0)
    denoising = random_denoising(len(info["chs"]), rng)
    scene = Scene(dict.fromkeys([*ARTIFACTS, *_NAMED], 1.0), None, denoising)
    truth = simulate_truth(info, 2.0, scene, rng, RoughHead)
    return info, misplace(info, rng), truth


def brain_topographies(head: Head, count: int, rng: np.random.Generator) -> Array:
    """Return topographies of which half have one source, and the rest up to eight."""
    counts = np.maximum(rng.integers(-6, 9, count), 1)
    dipoles = head.normalised(cortical_topographies(head, counts.sum(), rng))
    dipoles *= rng.normal(size=counts.sum())
    return np.add.reduceat(dipoles, np.cumsum(counts) - counts, axis=1)


def mixtures(sources: list[Source], count: int, rng: np.random.Generator) -> Array:
    """Return topographies (channel, count), each a mix of one source's own."""
    maps = [np.asarray(sources[k].maps) for k in rng.integers(len(sources), size=count)]
    return np.column_stack([one @ rng.normal(size=one.shape[1]) for one in maps])


def labelled_topographies(seed: int) -> tuple[mne.Info, Array, Array]:
    """Return an array, topographies (channel, k) in it, and their sources' classes."""
    rng = np.random.default_rng(seed)
    info, head, truth = every_source(rng)
    maps = [brain_topographies(head, _OF_BRAIN, rng)]
    maps += [mixtures(truth.parts[label], _PER_CLASS, rng) for label in ARTIFACTS]
    # Electronics and imbalance give topographies with no order at all.
    maps[CLASSES.index(CHANNEL)][:, :2] = head.speckle(2, rng)
    labels = np.repeat(np.arange(len(CLASSES)), [one.shape[1] for one in maps])
    given = head.normalised(np.hstack(maps))
    most = np.exp(rng.uniform(np.log(0.05), np.log(0.6)))
    return info, blurred(given, given, head, info, rng, most), labels


def random_denoising(n_channels: int, rng: np.random.Generator) -> str | None:
    """Return a lab's noise reduction; SSS takes many channels."""
    methods = [None, None, None, "ssp", "reference"]
    methods += ["sss"] * (4 if n_channels == 306 else n_channels >= 100)
    return methods[rng.integers(len(methods))]
