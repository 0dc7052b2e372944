"""What a cleaning method is. A subclass in a file of this folder registers itself."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any, ClassVar

from ..._types import Array
from ...components.spans import Recording
from ..blocks import Block, read_blocks
from ..context import Context, Estimate
from ..decisions import IS_LEFT, KEEP, Decision
from ..options import Options

REGISTERED: dict[str, "Method"] = {}


class Method(ABC):
    """A way to clean: its ``name``, its ``options``, its decision and its estimate.

    ``options`` maps the names of the options that it reads to their defaults; those
    that :class:`Options` has anyway need none. ``rank`` is its place in lists. One that
    ``is_fixed`` has a :meth:`removal` that is the same at every moment.
    """

    name: ClassVar[str]
    options: ClassVar[Mapping[str, Any]] = {}
    rank: ClassVar[int] = 100
    is_fixed: ClassVar[bool] = False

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

    def learn(self, context: Context) -> Context:
        """Return the context, with what the method learns from its data."""
        return context

    def removal(self, context: Context, freq: float) -> tuple[Array, Array]:
        """Return what is removed at a frequency, at any moment, in two factors.

        The topographies (channel, k) are the same at all frequencies, and the filters
        (k, channel) read how much of each.
        """
        raise ValueError(
            f"Method {self.name!r} varies in time, so it has no fixed filter. Use "
            "'subtract', 'exclude' or 'lowpass'."
        )

    def blocks(self, context: Context) -> Iterator[tuple[Block, Context]]:
        """Yield the blocks to estimate from, each with the context that holds there."""
        return zip(read_blocks(context.recording), repeat(context))

    def to_sensors(self, recording: Recording) -> Array:
        """Return the topographies (channel, row) of the blocks' rows."""
        return recording.decomposition.mixing

    @abstractmethod
    def estimate(self, block: Block, context: Context) -> list[Estimate]:
        """Return what goes from a block. Kept and dropped components are seen to."""
