"""How the cleaning of one recording went."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from .._classes import BRAIN, CLASSES
from ..io.jobs import Job


@dataclass(frozen=True)
class Findings:
    """The figures that summarise a cleaned recording.

    ``review`` pairs each component that is up for review with its reason. ``excluded``
    are those that went whole because the given ICA's ``exclude`` lists them.
    """

    duration: float
    modality: str
    n_channels: int
    labels: list[str]
    doubtful: list[int]
    power_removed: float
    model: str
    edited: bool
    n_eeg_left: int = 0
    classes_left: list[str] = field(default_factory=list)
    review: list[list[Any]] = field(default_factory=list)
    excluded: list[int] = field(default_factory=list)

    @property
    def counts(self) -> dict[str, int]:
        """The number of components in each class."""
        found = Counter(self.labels)
        return {label: found[label] for label in CLASSES}

    @property
    def n_artifacts(self) -> int:
        """The number of components in the artifact classes that were cleaned."""
        return sum(label not in (BRAIN, *self.classes_left) for label in self.labels)


@dataclass(frozen=True)
class Outcome:
    """Either ``findings`` or an ``error``; ``written`` names this run's new outputs."""

    job: Job
    findings: Findings | None = None
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    written: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)

    @property
    def state(self) -> str:
        """How it went, in a few words."""
        if self.findings is None:
            return f"FAILED. {self.error}"
        state = "cleaned" if self.written else "up to date"
        return state + ", by its edited table" * self.findings.edited


def component_names(picks: Iterable[int]) -> str:
    """List components as MNE names them."""
    return ", ".join(f"ICA{pick:03d}" for pick in picks)
