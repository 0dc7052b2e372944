"""Estimate each artifact's waveform in every component that holds it."""

from typing import TYPE_CHECKING

import numpy as np

from .._classes import LINE
from .._types import Array
from ..components.spans import Recording
from .blocks import Block
from .decisions import KEEP, SUBTRACT
from .mains import estimate_mains

if TYPE_CHECKING:
    from ..labeling.segments import SegmentScores
    from .plan import CleaningPlan


def estimate_artifacts(
    block: Block,
    recording: Recording,
    plan: "CleaningPlan",
    scores: "SegmentScores | None",
) -> Array:
    """Return (component, time): the artifacts in a block."""
    actions = np.array(plan.actions)
    estimate = np.zeros_like(block.sources)
    for where in block.slices:
        centred = block.sources[:, where] - block.sources[:, where].mean(1)[:, None]
        estimate[:, where] = centred * ((actions == SUBTRACT) & ~plan.doubtful)[:, None]
    if LINE not in plan.left:
        rest = Block(block.parts, block.sources - estimate, block.usable, block.sfreq)
        estimate += estimate_mains(rest, recording.inst.info["line_freq"], [])
    estimate[actions == KEEP] = 0
    return estimate
