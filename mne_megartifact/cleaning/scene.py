"""A sample of one run, as the temporal models and the teacher learn from it."""

from dataclasses import replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .._classes import BRAIN, HEART, LINE
from .._types import Array
from ..components.basis import Basis
from ..components.spans import Span
from ..physics.model import SourceModel
from .blocks import Block, read_sample, sample_spans
from .context import Context, Estimate
from .decisions import DROP, SUBTRACT
from .lowrank import TINY

#: The log odds from which a topography is clearly the brain's, or clearly not.
CLEAR_ODDS = 2.0
#: The class that odds are against: any, one, or one for each topography.
Rivals: TypeAlias = Array | str | None
_SAMPLES_PER_CHANNEL, _MAPS_CHECKED = 12, 8
# The share of a brain's topography that no smooth field explains is under 0.1, and over
# 0.4 if the channels are shuffled.
_SHUFFLED = 0.3


class Scene:
    """A ``block`` of the run: centred, scaled, and less what has been taken.

    Its first ``n_components`` rows are the ICA's, and the rest span what else the data
    hold, the strongest first. ``filters`` read them from the fit's channels, and
    ``fields`` lead back. ``maps`` are the fields in orthonormal coordinates, with the
    channel types scaled alike; all have the same size.
    """

    def __init__(self, context: Context, pieces: list[Span]) -> None:
        self.context, recording = context, context.recording
        self.n_components = count = len(context.decisions)
        spans = sample_spans(recording, pieces, np.flatnonzero(self.is_target))
        samples = recording.excerpts(spans, _SAMPLES_PER_CHANNEL * len(recording.picks))
        basis = Basis.of(recording.decomposition, recording.space, samples)
        self.axes = recording.space.scales * basis.axes
        self.coordinates = basis.axes.T / recording.space.scales.T
        maps = self.coordinates @ basis.fields
        sizes = np.maximum(np.linalg.norm(maps, axis=0), 1e-30)
        spreads = np.sqrt(np.sum((basis.filters[:count] @ samples) ** 2, axis=1))
        spread = np.median(sizes[:count] * spreads) / np.sqrt(samples.shape[1] or 1)
        units = (spread or 1.0) / sizes
        self.fields, self.maps = basis.fields * units, maps / sizes
        self.filters = basis.filters / units[:, None]
        self.axes, self.coordinates = (
            self.axes * (spread or 1.0),
            self.coordinates / (spread or 1.0),
        )
        self.block = read_sample(recording, spans, self.filters)
        self._centre(self.block.sources)
        self._powers = self._component_powers()

    def _component_powers(self) -> Array:
        return self.block.sources[: self.n_components, ::7].var(axis=1)

    def hand_over(self, rate: float) -> tuple[Block, Array]:
        """Return the block at ``rate`` or more, and keep none of its samples.

        The flags are of the components whose label is about what has been taken.
        """
        # What a stimulator's tone leaves may still be more than any brain component.
        loudest = np.max(self._powers[~self.is_target], initial=0) or np.inf
        is_taken = self._component_powers() < np.minimum(self._powers / 2, loudest)
        slow = self.block.slowed(self.block.sources, rate)
        self.block = replace(self.block, sources=np.empty((0, len(self.block.usable))))
        return slow, is_taken | np.isin(self.context.labels, [HEART, LINE])

    @cached_property
    def is_target(self) -> Array:
        """Flags the components that are cleaned as artifacts."""
        context = self.context
        cleaned = np.isin([one.action for one in context.decisions], [SUBTRACT, DROP])
        return cleaned & ~np.isin(context.labels, [BRAIN, *context.left])

    @cached_property
    def physics(self) -> SourceModel:
        """The model of where topographies come from."""
        recording = self.context.recording
        return SourceModel(recording.decomposition.info, recorded=recording.inst.info)

    @cached_property
    def has_physics(self) -> bool:
        """Whether the brain's own components bear the sensors' positions out."""
        brain = np.flatnonzero(self.context.labels == BRAIN)
        if self.physics.silent or not brain.size:
            return False
        # The weak components may hold little but the sensors' noise.
        some = self.fields[:, brain[np.argsort(-self._powers[brain])[:_MAPS_CHECKED]]]
        return bool(np.quantile(self.physics.origins(some).residual, 0.25) < _SHUFFLED)

    def log_odds(self, fields: Array, against: Rivals = None) -> Array:
        """Return the log odds of brain for the topographies ``fields`` (row, k).

        Without physics, they say only whether one lies in the brain's components.
        """
        if self.has_physics and fields.size:
            origins = self.physics.origins(self.fields @ fields)
            rivals, odds = np.full(fields.shape[1], against), np.zeros(fields.shape[1])
            for rival in set(rivals):
                odds[rivals == rival] = origins.log_odds(rival)[rivals == rival]
            return odds
        powers = np.square(fields[: self.n_components])
        brain, rest = (
            powers[some].sum(axis=0) + TINY
            for some in (~self.is_target, self.is_target)
        )
        return np.clip(np.log(brain / rest), -CLEAR_ODDS, CLEAR_ODDS)

    def take(self, estimate: Estimate) -> None:
        """Move an estimate out of the block, which stays centred."""
        centred = estimate.waveforms.astype(np.float32)
        self._centre(centred)
        Estimate(estimate.fields, centred).take_from(self.block.sources)

    def _centre(self, values: Array) -> None:
        # Epochs share one offset; an epoch's own mean may well be a blink.
        is_epochs = self.context.recording.epoch_length
        for where in [slice(None)] if is_epochs else self.block.slices:
            values[:, where] -= values[:, where].mean(axis=1, keepdims=True)
