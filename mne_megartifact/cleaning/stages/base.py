"""What a stage of subtraction is. A subclass in this folder registers itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ..._classes import BRAIN, CHANNEL, EYE, HEART, MUSCLE
from ..._threads import in_slices
from ..._types import Array
from ...labeling.witnesses.field import (
    CLEAR_MARGIN,
    EYE_MARGIN,
    SHALLOW_MARGIN,
    FieldWitness,
)
from ..bands import Bands
from ..blocks import Block
from ..decisions import DROP, EXCLUDE, SHELTERED, SUBTRACT, USER
from ..orders import Estimate, Orders

# These lie close to the brain, or have maps with many lobes: it must win more clearly.
MARGINS = {EYE: EYE_MARGIN, HEART: 1.0, MUSCLE: 1.0, CHANNEL: SHALLOW_MARGIN}
REGISTERED: list[type["Stage"]] = []


class Scene:
    """A complete block as the stages see it: centred, scaled, less what was taken.

    Its first ``n_components`` rows are the ICA's, and the rest are the principal
    components that the ICA left out, strongest first. A unit of any row has the same
    size at the sensors, and ``units`` (row, 1) leads back to the basis. ``gram`` holds
    the cosines between the rows' maps. The block is changed in place.
    """

    def __init__(self, block: Block, orders: Orders) -> None:
        self.block, self.orders, recording = block, orders, orders.recording
        self.n_components = count = len(orders.decisions)
        # Epochs share one offset; an epoch's own mean may well be a blink.
        self.stretches = [slice(None)] if recording.epoch_length else block.slices
        maps, rows = recording.basis.whitened, block.sources
        sizes = np.maximum(np.linalg.norm(maps, axis=0), 1e-30)
        self.gram = (maps / sizes).T @ (maps / sizes)
        self._centre(rows)
        usable = np.flatnonzero(block.usable | ~block.usable.any())
        some = rows[:count, usable[:: len(usable) // 10_000 + 1]]
        spread = np.median(sizes[:count] * some.std(axis=1, dtype=float))
        self.units = (spread or 1.0) / sizes[:, None]
        rows *= (1 / self.units).astype(np.float32)
        self._taken = Estimate.joined([], *rows.shape)
        self.noted: list[int] = []

    @cached_property
    def fields(self) -> Array:
        """The rows' maps (fit channel, row), in the data's units."""
        return self.orders.recording.basis.fields * self.units.T

    @cached_property
    def filters(self) -> Array:
        """What reads the rows from the sensors (row, fit channel)."""
        return self.orders.recording.basis.filters / self.units

    @cached_property
    def components(self) -> Block:
        """The block's first rows, as a view."""
        return replace(self.block, sources=self.block.sources[: self.n_components])

    @cached_property
    def is_target(self) -> Array:
        """Flags the components that are cleaned as artifacts."""
        orders = self.orders
        cleaned = np.isin([one.action for one in orders.decisions], [SUBTRACT, DROP])
        return cleaned & ~np.isin(orders.labels, [BRAIN, *orders.left])

    @cached_property
    def bands(self) -> Bands:
        """The layout of the block's bands."""
        return Bands(self.block)

    @cached_property
    def witness(self) -> FieldWitness:
        """What tells the brain's fields from others."""
        return FieldWitness.of(self.orders.recording.decomposition)

    @cached_property
    def usual_disorder(self) -> float:
        """The disorder of the brain's maps: high if the sensors' positions are off."""
        maps = self.fields[:, np.flatnonzero(self.orders.labels == BRAIN)]
        if not maps.size:
            return 1.0
        return float(np.quantile(self.witness.disorder(maps), 0.25))

    def at_sensors(self, fields: Array) -> Array:
        """Return ``fields`` (first rows, k) as (fit channel, k)."""
        return self.fields[:, : len(fields)] @ fields

    def would_shelter(
        self, picks: Array, fields: Array, needs: Mapping[str, float] = MARGINS
    ) -> Array:
        """Flag the components whose artifact would have a brain's field.

        ``fields`` has a column for each. A class that is not in ``needs`` needs the
        clear margin. What a user has decided stands.
        """
        decisions = [self.orders.decisions[pick] for pick in picks]
        needed = [
            np.inf if one.by in (USER, EXCLUDE) else needs.get(one.label, CLEAR_MARGIN)
            for one in decisions
        ]
        seen, margins = self.at_sensors(fields), np.empty(len(picks))
        is_eye = self.orders.labels[picks] == EYE
        for some, against in ((is_eye, EYE), (~is_eye, None)):
            margins[some] = self.witness.brain_margin(seen[:, some], against=against)
        return margins > needed

    def shelters(
        self, picks: Array, fields: Array, needs: Mapping[str, float] = MARGINS
    ) -> Array:
        """Flag the same, and tell the plan that they stay."""
        sheltered = self.would_shelter(picks, fields, needs)
        self.note(picks[sheltered], SHELTERED)
        return sheltered

    def note(self, picks: Array, outcome: str) -> None:
        """Tell the plan that these components were not cleaned as it decided."""
        self.noted += picks.tolist()
        self.orders.outcomes.update(dict.fromkeys(picks.tolist(), outcome))

    def all_taken(self) -> Estimate:
        """Return what has been taken so far, as one estimate."""
        return self._taken

    def removed(self, rows: Array) -> Array:
        """Return what has been taken from these rows so far."""
        return self.all_taken().values(rows)

    def take(self, estimate: Estimate) -> None:
        """Move an estimate of the first rows out of the block, which stays centred."""
        centred = estimate.waveforms.astype(np.float32)
        self._centre(centred)
        without_level = Estimate(estimate.fields, centred)
        without_level.take_from(self.block.sources)
        # High-passed data have no level, and must not be given one.
        is_high_passed = self.orders.recording.inst.info["highpass"]
        parts = [self._taken, without_level if is_high_passed else estimate]
        self._taken = Estimate.joined(parts, *self.block.sources.shape)

    def _centre(self, values: Array) -> None:
        def centre(rows: slice) -> None:
            for where in self.stretches:
                some = values[rows, where]
                some -= _level(some, self.block.usable[where])

        in_slices(centre, len(values), self.bands.rows_at_once)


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

    def __init_subclass__(cls) -> None:
        REGISTERED.append(cls)

    @classmethod
    @abstractmethod
    def learn(cls, scene: Scene) -> Self | None:
        """Learn the artifact from a scene, unchanged; None if it holds none."""

    @abstractmethod
    def estimate(self, scene: Scene) -> Estimate:
        """Return the artifact in a scene, which is left unchanged."""
