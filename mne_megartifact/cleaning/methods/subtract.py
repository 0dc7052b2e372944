"""The default: temporal models, one fixed filter per band, and rare events."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, groupby

import numpy as np

from ..._classes import CHANNEL, EYE, HEART, LINE, MUSCLE, OTHER
from ..._mne_compat import active_projector, pick_channels
from ..._threads import own_threads
from ..._types import Array
from ...components.spans import Recording, Span
from ..blocks import Block, find_runs, read_sensor_blocks
from ..context import Context, Estimate
from ..decisions import IS_ARTIFACT, IS_DOUBTFUL, LEAKS, SUBTRACT, Decision
from ..options import Options
from ..subtraction import Subtraction
from .base import Method

_REMOVALS = {
    MUSCLE: "muscle activity is filtered out of the bands where it lives",
    EYE: "blinks and eye movements are filtered out of the bands where they live",
    HEART: "the waveform locked to each heartbeat is subtracted",
    LINE: "the mains tone and its harmonics are subtracted",
    CHANNEL: "the sensor's jumps and noise are removed",
    OTHER: "it is filtered out of the bands where it stands above the brain's level",
}


class Subtract(Method):
    """Learn a model of each run, and remove what that finds."""

    name, rank, is_fixed = "subtract", 0, True

    def decide(self, label: str, reason: str, options: Options) -> str:
        """Aim at artifacts and doubtful components, and free the rest of leaks."""
        return SUBTRACT if reason in (IS_ARTIFACT, IS_DOUBTFUL) else LEAKS

    def describe(self, decision: Decision, options: Options) -> str:
        """Say what is removed."""
        if decision.reason == IS_DOUBTFUL:
            return "doubtful: only the artifacts found elsewhere are removed from it"
        return _REMOVALS.get(decision.label, decision.label)

    def explain(self, decision: Decision, options: Options) -> str:
        """Add that no component is out of a leak's reach."""
        leaks = ": only artifact that leaked in is removed" * (decision.action == LEAKS)
        return super().explain(decision, options) + leaks

    @own_threads()
    def learn(self, context: Context) -> Context:
        """Learn the temporal models and the fixed filter of each run."""
        learnt, outcomes = Subtraction.learn(context)
        return replace(context, learnt=learnt, outcomes=outcomes)

    def removal(self, context: Context, freq: float) -> tuple[Array, Array]:
        """Return the fixed filter's part."""
        if context.learnt is None:
            nothing = np.zeros((len(context.recording.picks), 0))
            return nothing, nothing.T
        run = context.learnt.longest if context.run is None else context.run
        fixed = context.learnt.models[run].fixed
        return fixed.fields, fixed.at(freq)

    def to_sensors(self, recording: Recording) -> Array:
        """Undo the scaling of the sensors."""
        return np.diagflat(recording.space.scales)

    def blocks(self, context: Context) -> Iterator[tuple[Block, Context]]:
        """Yield all the fit's channels, with the model of their run."""
        recording, learnt = context.recording, context.learnt
        pieces = list(chain.from_iterable(find_runs(recording)))
        if learnt is None or not pieces:
            return
        runs = learnt.runs_of(recording, pieces)
        runs = runs if context.run is None else np.full(len(runs), context.run)
        scales = recording.space.scales
        after, before = _since_projected(recording)
        owned = zip(pieces, (learnt.models[run] for run in runs), strict=True)
        for _, group in groupby(owned, lambda pair: id(pair[1])):
            some, (model, *_) = zip(*group, strict=True)
            own = replace(
                context,
                levels={},
                model=model.through(after / scales, before * scales.T),
            )
            for block in read_sensor_blocks(recording, list(some)):
                yield block, own
                del block

    @own_threads()
    def estimate(self, block: Block, context: Context) -> list[Estimate]:
        """Return the model's estimates, and note where rare events were."""
        assert context.model is not None
        found, spans = context.model.estimate(block, context)
        starts = [where.start for where in block.slices]
        for span, label in spans:
            index = int(np.searchsorted(starts, span.start, "right")) - 1
            shift = block.parts[index].span.start - starts[index]
            context.rare_spans.append(
                (Span(span.start + shift, span.stop + shift), label)
            )
        return found


def _since_projected(recording: Recording) -> tuple[Array, Array]:
    """Return the projectors applied since the fit, and what predicts their directions.

    Epochs and averages apply the projectors that a Raw only holds.
    """
    info = pick_channels(recording.inst.info, recording.picks)
    now, then = active_projector(info), active_projector(recording.decomposition.info)
    identity = np.eye(len(now))
    axes, sizes, _ = np.linalg.svd((identity - now) @ then)
    if not (lost := axes[:, sizes > 0.5]).size:
        return identity, identity
    return now, recording.space.restoring(lost)
