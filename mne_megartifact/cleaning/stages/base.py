"""What a stage of subtraction is. A subclass in this folder registers itself."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ..._classes import BRAIN
from ..._types import Array
from ..blocks import Block
from ..decisions import DROP, SUBTRACT
from ..orders import Estimate, Orders

REGISTERED: list[type["Stage"]] = []


class Scene:
    """A block as the stages see it: centred, scaled, and less what has been taken.

    A unit of any source has the same size at the sensors, and ``units`` (source, 1)
    leads back to the ICA's. ``gram`` holds the cosines between the sources' maps.
    """

    def __init__(self, block: Block, orders: Orders) -> None:
        self.orders, recording = orders, orders.recording
        # Epochs share one offset; an epoch's own mean may well be a blink.
        self.stretches = [slice(None)] if recording.epoch_length else block.slices
        maps = recording.decomposition.whitened_mixing
        sizes = np.maximum(np.linalg.norm(maps, axis=0), 1e-30)
        self.gram = (maps / sizes).T @ (maps / sizes)
        centred = np.empty(block.sources.shape, np.float32)
        for where in self.stretches:
            level = _level(block.sources[:, where], block.usable[where])
            np.subtract(block.sources[:, where], level, out=centred[:, where])
        usable = np.flatnonzero(block.usable | ~block.usable.any())[::7]
        spread = np.median(sizes * centred[:, usable].std(axis=1, dtype=float))
        self.units = (spread or 1.0) / sizes[:, None]
        centred *= (1 / self.units).astype(np.float32)
        self.block = replace(block, sources=centred)
        self.taken: list[Estimate] = []

    @cached_property
    def is_target(self) -> Array:
        """Flags the components that are cleaned as artifacts."""
        orders = self.orders
        cleaned = np.isin([one.action for one in orders.decisions], [SUBTRACT, DROP])
        return cleaned & ~np.isin(orders.labels, [BRAIN, *orders.left])

    def removed(self, rows: Array) -> Array:
        """Return what has been taken from these sources so far."""
        whole = Estimate.joined(self.taken, *self.block.sources.shape)
        return Estimate(whole.fields[rows], whole.waveforms).values()

    def take(self, estimate: Estimate, *, as_is: bool = False) -> None:
        """Move an estimate out of the sources, which stay centred."""
        centred = estimate.waveforms.astype(np.float32)
        for where in self.stretches:
            centred[:, where] -= _level(centred[:, where], self.block.usable[where])
        without_level = Estimate(estimate.fields, centred)
        self.block.sources[:] -= without_level.values()
        # High-passed data have no level, and must not be given one.
        is_high_passed = self.orders.recording.inst.info["highpass"]
        self.taken.append(without_level if is_high_passed and not as_is else estimate)


def _level(values: Array, usable: Array) -> Array:
    """Return each row's mean outside ``BAD_`` spans, or over all if all is bad."""
    some = values if usable.all() or not usable.any() else values[:, usable]
    return some.mean(axis=1, keepdims=True)


@dataclass(frozen=True)
class Stage(ABC):
    """What was learnt about one kind of artifact, by which it is then estimated.

    Stages run by ``rank``, the most predictable first, each on what the earlier ones
    left. One with a ``label`` is passed over when the user leaves that class in.
    """

    rank: ClassVar[int]
    label: ClassVar[str | None] = None
    # Whether it promises to change nothing outside its segments, not even the level.
    is_local: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        REGISTERED.append(cls)

    @classmethod
    @abstractmethod
    def learn(cls, scene: Scene) -> Self | None:
        """Learn the artifact from a scene, unchanged; None if it holds none."""

    @abstractmethod
    def estimate(self, scene: Scene) -> Estimate:
        """Return the artifact in a scene, which is left unchanged."""
