"""How the cleaning of one recording went."""

from collections import Counter
from dataclasses import dataclass, field

from .._classes import BRAIN, CLASSES
from ..io.jobs import Job


@dataclass(frozen=True)
class Findings:
    """The figures that summarise a cleaned recording."""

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
