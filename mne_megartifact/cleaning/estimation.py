"""Carry out a plan's actions: what goes from each source, part by part."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import mne
import numpy as np

from .._types import Array
from ..components.spans import Recording, Span
from .blocks import Block, read_blocks
from .decisions import DROP, EMD, GATE, LOWPASS, SUBTRACT, cleaned_classes, mode_band
from .methods.emd import estimate_modes
from .methods.gate import estimate_gated
from .methods.lowpass import estimate_fast_part
from .methods.subtract import estimate_artifacts

if TYPE_CHECKING:
    from ..labeling.segments import SegmentScores
    from .plan import CleaningPlan


def with_action(plan: "CleaningPlan", action: str) -> list[int]:
    """Return the components that get this action."""
    return [index for index, name in enumerate(plan.actions) if name == action]


def scored_components(plan: "CleaningPlan") -> list[int]:
    """Return the components whose cleaning rests on segment scores."""
    doubtful = [pick for pick in with_action(plan, SUBTRACT) if plan.doubtful[pick]]
    return with_action(plan, GATE) + doubtful


def estimate_parts(
    recording: Recording, plan: "CleaningPlan", scores: "SegmentScores | None"
) -> Iterator[tuple[Span, Array]]:
    """Yield spans and what goes from the sources there; overlapping spans add up."""
    dropped = with_action(plan, DROP)
    baseline = _baseline(recording)
    for block in read_blocks(recording):
        estimate = _estimate_block(block, recording, plan, scores)
        for part, where in zip(block.parts, block.slices, strict=True):
            values = estimate[:, where]
            if baseline is not None and part.span == part.piece:
                values -= values[:, baseline].mean(axis=1, keepdims=True)
            values[dropped] = block.sources[dropped, where]
            yield part.span, part.fade(values)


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


def _estimate_block(
    block: Block,
    recording: Recording,
    plan: "CleaningPlan",
    scores: "SegmentScores | None",
) -> Array:
    if plan.method == SUBTRACT:
        return estimate_artifacts(block, recording, plan, scores)
    estimate, options = np.zeros_like(block.sources), plan.options
    if scores is not None:
        picks = with_action(plan, GATE)
        artifact = scores.proba[..., cleaned_classes(plan.left)].sum(axis=-1)
        estimate[picks] = estimate_gated(block, picks, scores.spans, artifact, options)
    if picks := with_action(plan, LOWPASS):
        estimate[picks] = estimate_fast_part(block, picks, options.cutoff)
    for pick in with_action(plan, EMD):
        band = mode_band(plan.labels[pick], options) if options.modes is None else None
        estimate[pick] = estimate_modes(block, pick, band, options.modes)
    return estimate
