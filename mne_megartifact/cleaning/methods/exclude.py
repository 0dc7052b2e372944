"""Exclusion: artifact components go whole, as by ``ICA.apply``."""

import numpy as np

from ..._types import Array
from ..blocks import Block
from ..context import Context, Estimate
from ..decisions import DROP, IS_ARTIFACT, KEEP, Decision
from ..options import Options
from .base import Method


class Exclude(Method):
    """Drop every artifact component."""

    name, rank, is_fixed = "exclude", 2, True

    def decide(self, label: str, reason: str, options: Options) -> str:
        """Drop artifacts."""
        return DROP if reason == IS_ARTIFACT else KEEP

    def describe(self, decision: Decision, options: Options) -> str:
        """Name the class."""
        return f"{decision.label}: removed whole"

    def removal(self, context: Context, freq: float) -> tuple[Array, Array]:
        """Add nothing to the dropped components."""
        nothing = np.zeros((len(context.recording.picks), 0))
        return nothing, nothing.T

    def estimate(self, block: Block, context: Context) -> list[Estimate]:
        """Add nothing to the dropped components."""
        return []
