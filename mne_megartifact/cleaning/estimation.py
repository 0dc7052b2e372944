"""Carry out a plan's orders: what goes from the sensors, part by part."""

from collections.abc import Iterator

import mne
import numpy as np

from .._classes import EYE
from .._types import Array
from ..components.spans import Recording, Span
from ..labeling.witnesses.responses import Responses, find_responses
from .blocks import Block, read_blocks
from .chpi import estimate_chpi
from .decisions import DROP, KEEP
from .methods.base import Method
from .orders import Estimate, Orders


def protected_responses(orders: Orders) -> Responses:
    """Find the responses to the orders' events, which no estimate may hold."""
    conditions = orders.cues.conditions(orders.recording.inst)
    return find_responses(orders.recording, conditions, orders.labels == EYE)


def estimate_sources(method: Method, orders: Orders) -> Iterator[tuple[Span, Estimate]]:
    """Yield spans in time order, and what goes from the basis's first rows there."""
    recording = orders.recording
    kept, dropped = orders.with_action(KEEP), orders.with_action(DROP)
    # With every component kept or dropped, the rest of the sensors' space stays too.
    is_idle = len(kept + dropped) == len(orders.decisions)
    baseline = _baseline(recording)
    responses = protected_responses(orders)
    for block in read_blocks(recording, complete=method.complete):
        n_rows, n_times = block.sources.shape
        # What no estimate may hold is taken out first, and so stays in the data.
        if coils := estimate_chpi(block, recording.inst.info):
            coils.take_from(block.sources)
        _hide_responses(block, recording, responses)
        parts = [] if is_idle else method.estimate(block, orders)
        found = Estimate.joined(parts, n_rows, n_times)
        found.fields[kept + dropped] = 0
        places = list(zip(block.parts, block.slices, strict=True))
        del block, parts
        for part, where in places:
            estimate = Estimate(found.fields, found.waveforms[:, where])
            if baseline is not None and len(part.span) == len(baseline):
                values = estimate.waveforms
                values -= values[:, baseline].mean(axis=1, keepdims=True)
            if dropped:
                values = recording.sources(part.span)[dropped]
                if coils:
                    values -= coils.fields[dropped] @ coils.waveforms[:, where]
                whole = Estimate.in_rows(dropped, n_rows, values)
                estimate = Estimate.joined([estimate, whole], n_rows, len(part.span))
            part.fade(estimate.waveforms)
            yield part.span, estimate


def estimate_parts(method: Method, orders: Orders) -> Iterator[tuple[Span, Estimate]]:
    """Yield spans in time order, and what goes from the fit's channels there.

    Overlapping spans add up.
    """
    recording = orders.recording
    spared = orders.cues.untouchable(recording.decomposition.info)
    fields = np.where(spared[:, None], 0, recording.basis.fields)
    for span, found in estimate_sources(method, orders):
        yield (
            span,
            Estimate(fields[:, : len(found.fields)] @ found.fields, found.waveforms),
        )


def _hide_responses(block: Block, recording: Recording, responses: Responses) -> None:
    """Take the brain's responses out of a block, so that no estimate can hold them."""
    if responses.fields.shape[1]:
        fields = recording.basis.filters[: len(block.sources)] @ responses.fields
        waveforms = np.hstack([responses.over(part.span)[1] for part in block.parts])
        Estimate(fields, waveforms).take_from(block.sources)


def _baseline(recording: Recording) -> Array | None:
    """Return the baseline of corrected Epochs, which must stay at zero."""
    inst = recording.inst
    if not isinstance(inst, mne.BaseEpochs) or inst.baseline is None:
        return None
    slack = 0.5 / recording.sfreq
    start, stop = inst.baseline
    inside = (inst.times > start - slack) & (inst.times < stop + slack)
    # A baseline that was cropped away is no longer there to be kept.
    return inside if inside.any() and start > inst.times[0] - 2 * slack else None
