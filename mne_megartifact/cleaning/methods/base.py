"""What a cleaning method is. A subclass in a file of this folder registers itself."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from ..blocks import Block
from ..decisions import IS_LEFT, KEEP, Decision
from ..options import Options
from ..orders import Estimate, Orders

REGISTERED: dict[str, "Method"] = {}


class Method(ABC):
    """A way to clean: its ``name``, its ``options``, its decision and its estimate.

    ``options`` maps the names of the options that it reads to their defaults; those
    that :class:`Options` has anyway need none. ``rank`` is its place in lists.
    One that is ``complete`` gets blocks that span all sensors, and may change them.
    """

    name: ClassVar[str]
    options: ClassVar[Mapping[str, Any]] = {}
    rank: ClassVar[int] = 100
    complete: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        REGISTERED[cls.name] = cls()

    def check(self, options: Options, sfreq: float) -> None:  # noqa: B027
        """Raise if the options do not suit data of this rate."""

    @abstractmethod
    def decide(self, label: str, reason: str, options: Options) -> str:
        """Return the action for a component of this class, given the reason code."""

    @abstractmethod
    def describe(self, decision: Decision, options: Options) -> str:
        """Say in words what happens to an artifact or doubtful component."""

    def explain(self, decision: Decision, options: Options) -> str:
        """Say in words why any component gets its action."""
        if decision.action == KEEP and decision.label == "brain":
            return "brain"
        if decision.reason == IS_LEFT:
            return f"{decision.label} is left alone"
        return self.describe(decision, options)

    def scored(self, decisions: Sequence[Decision]) -> list[int]:
        """Return the components whose estimate needs the network's segment scores."""
        return []

    @abstractmethod
    def estimate(self, block: Block, orders: Orders) -> list[Estimate]:
        """Return what goes from a block. Kept and dropped components are seen to."""
