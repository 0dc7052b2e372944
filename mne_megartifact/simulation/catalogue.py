"""The sources that can be asked for by name. Each enters itself with a decorator."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from .._types import Array
from .head import Head
from .timeline import Timeline
from .truth import Source

Maker: TypeAlias = Callable[[Head, Timeline], list[Source]]
Waveform: TypeAlias = Callable[[Timeline], Array]
Direction: TypeAlias = tuple[float, float, float] | None


@dataclass(frozen=True)
class Artifact:
    """A source outside the brain."""

    label: str
    make: Maker
    #: The share of the network's training recordings that hold it; it may be none.
    frequency: float
    #: The factor on its class's usual size.
    level: float = 1.0


@dataclass(frozen=True)
class Pattern:
    """A time course of one patch of cortex, which lies in ``direction`` or anywhere."""

    waveform: Waveform
    direction: Direction
    frequency: float


SOURCES: dict[str, Artifact] = {}
PATTERNS: dict[str, Pattern] = {}


def artifact(
    name: str, label: str, frequency: float, *, level: float = 1.0
) -> Callable[[Maker], Maker]:
    """Offer a source of class ``label`` as ``artifacts=[name]``, and train on it."""

    def enter(make: Maker) -> Maker:
        SOURCES[name] = Artifact(label, make, frequency, level)
        return make

    return enter


def pattern(
    name: str, frequency: float, direction: Direction = None
) -> Callable[[Waveform], Waveform]:
    """Offer a time course as ``brain=[name]``, and train on it."""

    def enter(waveform: Waveform) -> Waveform:
        PATTERNS[name] = Pattern(waveform, direction, frequency)
        return waveform

    return enter
