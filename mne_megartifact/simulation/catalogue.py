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
    #: The share of training recordings that hold it.
    frequency: float


@dataclass(frozen=True)
class Pattern:
    """A time course of one patch of cortex, which lies in ``direction`` or anywhere."""

    waveform: Waveform
    direction: Direction
    frequency: float


SOURCES: dict[str, Artifact] = {}
PATTERNS: dict[str, Pattern] = {}


def artifact(name: str, label: str, frequency: float) -> Callable[[Maker], Maker]:
    """Offer a source of class ``label`` as ``artifacts=[name]``, and train on it."""

    def enter(make: Maker) -> Maker:
        SOURCES[name] = Artifact(label, make, frequency)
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
