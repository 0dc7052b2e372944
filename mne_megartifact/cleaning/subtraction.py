"""What the default method learns from each run, and what that removes from a block."""

from dataclasses import dataclass, fields, replace
from datetime import datetime
from typing import Any, Self

import numpy as np

from .._classes import HEART
from .._types import Array
from ..components.spans import Recording, Span
from .blocks import Block, find_runs
from .chpi import estimate_chpi
from .context import Context, Estimate
from .fixed import FixedFilter, RareEvents
from .responses import Responses, find_responses
from .scene import Scene
from .stages.heart import Heart
from .stages.tones import Tones
from .teacher.course import teach


@dataclass(frozen=True)
class RunModel:
    """The three kinds of removal for one run, over the fit's channels in their units.

    ``rank`` is that of the data which it was learnt from.
    """

    tones: Tones | None
    heart: Heart | None
    fixed: FixedFilter
    rare: RareEvents
    rank: int

    @classmethod
    def learn(
        cls, scene: Scene, responses: Responses | None
    ) -> tuple[Self, dict[int, str]]:
        """Learn each part from what the earlier ones leave; return the outcomes too."""
        context = scene.context
        if coils := estimate_chpi(scene.block, context.recording.inst.info):
            scene.take(coils)
        if tones := Tones.learn(scene):
            scene.take(tones.follow(scene.block))
        if heart := None if HEART in context.left else Heart.learn(scene):
            highpass = context.recording.inst.info["highpass"]
            scene.take(heart.follow(scene.block, context.references.beats, highpass))
        fixed, rare, outcomes = teach(scene, responses)
        tones, heart = (
            _moved(one, scene.fields, scene.filters) for one in (tones, heart)
        )
        return cls(tones, heart, fixed, rare, scene.axes.shape[1]), outcomes

    def through(self, after: Array, before: Array) -> Self:
        """Return the model that reads ``before @ data``, and removes ``after @``."""
        parts = {one.name: getattr(self, one.name) for one in fields(self)[:-1]}
        return replace(self, **{n: _moved(p, after, before) for n, p in parts.items()})

    def estimate(
        self, block: Block, context: Context
    ) -> tuple[list[Estimate], list[tuple[Span, str]]]:
        """Return what is removed from a block, which is spent, and the rare spans."""
        if context.is_average:
            return [self.fixed.follow(block)], []
        # Junk in a BAD_ span would sway the temporal models of the parts beside it.
        wild = [
            s for s in block.slices if not block.usable[s].any() and block.usable.any()
        ]
        junk, found = [block.sources[:, where].copy() for where in wild], []
        for where in wild:
            block.sources[:, where] = 0
        if self.tones:
            found.append(self.tones.follow(block))
            found[-1].take_from(block.sources)
        if self.heart:
            highpass = context.recording.inst.info["highpass"]
            found.append(self.heart.follow(block, context.references.beats, highpass))
            found[-1].take_from(block.sources)
        for where, values in zip(wild, junk, strict=True):
            block.sources[:, where] += values
        rare, spans = self.rare.find(block)
        fixed, recording = self.fixed.follow(block), context.recording
        if not (recording.epoch_length or recording.inst.info["highpass"]):
            # The median is the level between blinks, which then stays as it is.
            for part, where in zip(block.parts, block.slices, strict=True):
                median = np.median(fixed.waveforms[:, where][:, ::5], axis=1)[:, None]
                fixed.waveforms[:, where] -= context.levels.setdefault(
                    part.piece, median
                )
        return [*found, fixed, rare], spans


def _moved(part: Any, after: Array, before: Array) -> Any:
    if part is None:
        return None
    return replace(part, fields=after @ part.fields, filters=part.filters @ before)


@dataclass(frozen=True)
class Subtraction:
    """The ``models`` of a recording's runs; runs too short to learn from share one.

    ``bounds`` are where the runs begin, and then where the last ends, in seconds on the
    clock of the events, which count at ``sfreq``. ``date`` is the recording's, as text.
    """

    models: tuple[RunModel, ...]
    bounds: Array
    sfreq: float
    date: str

    @classmethod
    def learn(cls, context: Context) -> tuple[Self | None, dict[int, str]]:
        """Learn from each run; return what came of single components too."""
        recording = context.recording
        outcomes: dict[int, str] = {}
        if not any(runs := find_runs(recording)):
            return None, {}
        responses = find_responses(
            recording, context.event_inputs.conditions(recording.inst)
        )
        models = []
        for pieces in runs:
            model, found = RunModel.learn(Scene(context, pieces), responses)
            models.append(model)
            outcomes |= found
        starts = recording.run_starts
        owners = np.searchsorted([run[-1].stop for run in runs[:-1]], starts, "right")
        bounds = np.r_[starts, recording.n_times] / recording.sfreq + _start(recording)
        chosen = tuple(models[owner] for owner in owners)
        return cls(chosen, bounds, recording.sfreq, _date(recording)), outcomes

    @property
    def longest(self) -> int:
        """The number of the longest run."""
        return int(np.diff(self.bounds).argmax())

    def runs_of(self, recording: Recording, pieces: list[Span]) -> Array:
        """Return the run that each piece of some data is from, or else the longest."""
        middles = np.array([(piece.start + piece.stop) // 2 for piece in pieces], int)
        if recording.epoch_length:
            times = (
                recording.inst.events[middles // recording.epoch_length, 0] / self.sfreq
            )
        elif len(starts := recording.run_starts) == len(self.models):
            return np.searchsorted(starts, middles, "right") - 1
        else:
            times = middles / recording.sfreq + _start(recording)
        runs = np.searchsorted(self.bounds, times, "right") - 1
        is_known = (runs >= 0) & (runs < len(self.models))
        return np.where(is_known & (_date(recording) == self.date), runs, self.longest)


def _start(recording: Recording) -> float:
    return 0.0 if recording.epoch_length else float(recording.inst.first_time)


def _date(recording: Recording) -> str:
    date: datetime | None = recording.inst.info["meas_date"]
    return date.isoformat() if date else ""
