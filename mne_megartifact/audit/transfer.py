"""What a cleaning takes from a weak signal in a band, as one matrix of low rank.

The fixed filter is known. What varies in time, as the heartbeat's template or a gate
does, is probed along its own topographies.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from .._types import Array
from ..cleaning.blocks import Block, read_blocks
from ..cleaning.context import Context, Estimate
from ..cleaning.estimation import AtSensors
from ..cleaning.methods.base import Method
from ..cleaning.stages.heart import Heart
from ..cleaning.stages.tones import Tones
from ..components.spans import Span
from .probes import Losses, excerpt, probe

# Any disturbance reshuffles empirical modes, and a weak probe would drown in that.
_WEAK, _STRONG = 0.05, 0.3
_SECONDS = 60.0
_LOWEST, _N_FREQUENCIES = 0.3, 128

#: Topographies (channel, k), and the filters (k, channel) that read what is removed.
Factors = tuple[Array, Array]
_Step = Callable[[float, float], Factors]


@dataclass(frozen=True, eq=False)
class Transfer:
    """The ``steps`` of each run's cleaning, in order, and its share of the time."""

    runs: list[tuple[float, list[_Step]]]
    finish: AtSensors

    @classmethod
    def of(cls, method: Method, context: Context, beats: Array) -> "Transfer":
        """Probe what has to be probed; ``beats`` are the heart's samples."""
        if not method.is_fixed:
            return cls([(1.0, [_components(method, context)])], AtSensors.of(context))
        recording = context.recording
        spans = [
            Span(*pair) for pair in pairwise([*recording.run_starts, recording.n_times])
        ]
        runs = []
        for run, span in enumerate(
            spans if context.learnt else [Span(0, recording.n_times)]
        ):
            model = context.learnt.models[run] if context.learnt else None
            stages = filter(None, (model.tones, model.heart) if model else ())
            steps = [_temporal(stage, context, span, beats) for stage in stages]
            steps.append(_fixed(method, replace(context, run=run)))
            runs.append((len(span) / recording.n_times, steps))
        return cls(runs, AtSensors.of(context))

    def __call__(self, low: float, high: float) -> Factors:
        """Return ``I - H`` over a band in Hz, as a mean over the runs."""
        fields, filters = [], []
        for share, steps in self.runs:
            found, reading = steps[0](low, high)
            for step in steps[1:]:
                # A later step reads what the earlier ones leave.
                more, own = step(low, high)
                reading = np.vstack([reading, own - own @ found @ reading])
                found = np.hstack([found, more])
            fields.append(found)
            filters.append(share * reading)
        return self.finish(np.hstack(fields), np.vstack(filters))


def _fixed(method: Method, context: Context) -> _Step:
    """Tabulate the filters, so that an audit need not hold on to its recording."""
    freqs = np.geomspace(_LOWEST, context.recording.sfreq / 2, _N_FREQUENCIES)
    found = [method.removal(context, freq) for freq in freqs.tolist()]
    table = np.array([filters for _, filters in found], "f4")
    return partial(_band_mean, found[0][0], table, freqs)


def _band_mean(
    fields: Array, table: Array, freqs: Array, low: float, high: float
) -> Factors:
    inside = low + (high - low) * (np.arange(_N_FREQUENCIES) + 0.5) / _N_FREQUENCIES
    places = np.interp(inside, freqs, np.arange(len(freqs)))
    weights = np.maximum(1 - np.abs(places - np.arange(len(freqs))[:, None]), 0).mean(1)
    return fields, np.tensordot(weights[weights > 0], table[weights > 0], 1)


def _scaled(fields: Array, filters: Array, losses: Losses, *band: float) -> Factors:
    return fields, losses.between(*band)[:, None] * filters


def _temporal(stage: Tones | Heart, context: Context, run: Span, beats: Array) -> _Step:
    count, recording = len(stage.filters), context.recording
    bare = replace(stage, fields=np.eye(count), filters=np.eye(count))

    def remove(block: Block) -> list[Estimate]:
        # Beats that are found anew would shift with the probe.
        known = (beats,) if isinstance(bare, Heart) else ()
        return [bare.follow(block, *known)]

    blocks = excerpt(recording, run, stage.filters, _SECONDS)
    losses = probe(remove, blocks, recording, n_rows=count, size=_WEAK)
    return partial(_scaled, stage.fields, stage.filters, losses)


def _components(method: Method, context: Context) -> _Step:
    """Probe a method that follows scores throughout, and any other at the start."""
    recording, fit = context.recording, context.recording.decomposition
    start = partial(excerpt, recording, Span(0, recording.n_times), fit.unmixing)
    losses = probe(
        lambda block: method.estimate(block, replace(context, outcomes={})),
        read_blocks(recording) if context.scores else start(_SECONDS),
        recording,
        n_rows=fit.n_components,
        size=_STRONG,
    )
    return partial(_scaled, fit.mixing, fit.unmixing, losses)
