"""The published gate: a component is turned down where it scores as artifact."""

from collections.abc import Sequence

from ..blocks import Block
from ..context import Context, Estimate
from ..curves import score_curves
from ..decisions import GATE, IS_ARTIFACT, IS_DOUBTFUL, KEEP, Decision
from ..options import Options
from .base import Method


class Gate(Method):
    """Multiply artifact and doubtful components by their smoothed P(brain)."""

    name, rank = "gate", 1
    options = dict.fromkeys(["duration", "smoothing", "smoothing_width"])

    def decide(self, label: str, reason: str, options: Options) -> str:
        """Gate artifacts and doubtful components."""
        return GATE if reason in (IS_ARTIFACT, IS_DOUBTFUL) else KEEP

    def describe(self, decision: Decision, options: Options) -> str:
        """Say where it is turned down."""
        where = "in the segments that score as artifact"
        if decision.reason == IS_DOUBTFUL:
            return f"doubtful: cleaned only {where}"
        return f"{decision.label}: turned down {where}"

    def scored(self, decisions: Sequence[Decision]) -> list[int]:
        """Score all that is gated."""
        return [pick for pick, one in enumerate(decisions) if one.action == GATE]

    def estimate(self, block: Block, context: Context) -> list[Estimate]:
        """Return each component, less its mean, times its smoothed artifact score."""
        if (scores := context.scores) is None:
            return []
        values, options = block.sources[scores.picks], context.options
        for where in block.slices:
            usable = block.usable[where] | ~block.usable[where].any()
            values[:, where] -= values[:, where][:, usable].mean(axis=1, keepdims=True)
        artifact = scores.proba[..., context.cleaned_columns()].sum(axis=-1)
        values *= score_curves(
            scores.spans, artifact, block, options.smoothing, options.smoothing_width
        )
        return [Estimate.in_rows(scores.picks, len(block.sources), values)]
