"""Estimate each artifact's waveform, stage by stage, and subtract only that."""

from collections.abc import Iterator, Sequence

from ..._classes import CHANNEL, EYE, HEART, LINE, MUSCLE, OTHER
from ..._threads import own_threads
from ..blocks import Block
from ..decisions import IS_ARTIFACT, IS_DOUBTFUL, LEAKS, SUBTRACT, Decision
from ..options import Options
from ..orders import Estimate, Orders
from ..stages import STAGES
from ..stages.base import Scene, Stage
from .base import Method

_WHAT_GOES = {
    MUSCLE: "muscle activity goes, when and in the bands where it stands out",
    EYE: "blinks and eye movements go, when and in the bands where they stand out",
    HEART: "the waveform locked to each heartbeat goes",
    LINE: "the mains tone and its harmonics go",
    CHANNEL: "the sensor's jumps and noise go",
    OTHER: "what stands above the brain's level goes",
}


def learn_stages(scene: Scene) -> Iterator[Stage]:
    """Yield each stage that finds its artifact; take that out before the next."""
    for stage in STAGES:
        if stage.label not in scene.orders.left and (learnt := stage.learn(scene)):
            yield learnt


class Subtract(Method):
    """Run the stages of subtraction."""

    name, rank, complete = "subtract", 0, True
    options = {"duration": None}

    def decide(self, label: str, reason: str, options: Options) -> str:
        """Aim at artifacts and doubtful components, and free the rest of leaks."""
        return SUBTRACT if reason in (IS_ARTIFACT, IS_DOUBTFUL) else LEAKS

    def describe(self, decision: Decision, options: Options) -> str:
        """Say what goes."""
        if decision.reason == IS_DOUBTFUL:
            return "doubtful: cleaned only in the segments that score as artifact"
        return _WHAT_GOES.get(decision.label, decision.label)

    def explain(self, decision: Decision, options: Options) -> str:
        """Add that no component is out of a leak's reach."""
        leaks = ": only artifact that leaked in goes" * (decision.action == LEAKS)
        return super().explain(decision, options) + leaks

    def scored(self, decisions: Sequence[Decision]) -> list[int]:
        """Score the doubtful components."""
        return [pick for pick, one in enumerate(decisions) if one.reason == IS_DOUBTFUL]

    @own_threads()
    def estimate(self, block: Block, orders: Orders) -> list[Estimate]:
        """Let each stage learn from the block, and take its artifact out."""
        scene = Scene(block, orders)
        for learnt in learn_stages(scene):
            scene.take(learnt.estimate(scene))
        taken = scene.all_taken()
        return [Estimate(scene.units * taken.fields, taken.waveforms)]
