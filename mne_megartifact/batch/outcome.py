"""How the cleaning of one recording went."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .._classes import BRAIN, CLASSES
from ..io.jobs import Job

if TYPE_CHECKING:
    from ..audit.digest import Digest


@dataclass(frozen=True)
class Findings:
    """The figures that summarise a cleaned recording.

    ``review`` pairs each component that is up for review with its reason. ``excluded``
    are those that went whole because the given ICA's ``exclude`` lists them.
    ``bad_channels`` gives the fault of each that was found. ``session`` is the stem of
    the files that it shares with other runs.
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
    bad_channels: dict[str, str] = field(default_factory=dict)
    empty_room: str = ""
    session: str = ""
    audit: dict[str, Any] = field(default_factory=dict)

    @property
    def digest(self) -> "Digest":
        """The audit in brief; it is empty if there was none."""
        from ..audit.digest import Digest

        return Digest(**self.audit)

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
    """Either ``findings`` or an ``error``; ``written`` names this run's new outputs.

    ``session`` has the table and the report, if they are shared. ``apart`` says why a
    run does not share them. A session's own outcome is that of its ``runs``.
    """

    job: Job
    findings: Findings | None = None
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    written: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    session: Job | None = None
    apart: str = ""
    runs: list["Outcome"] = field(default_factory=list)

    def by_recording(self) -> list["Outcome"]:
        """Return an outcome for each recording of the job."""
        failed = [Outcome(job, error=self.error) for job in self.job.runs]
        return self.runs or failed or [self]

    @property
    def state(self) -> str:
        """How it went, in a few words."""
        if self.findings is None:
            return f"FAILED. {self.error}"
        state = "cleaned" if self.written else "up to date"
        if self.session is not None:
            state += f" with the ICA of {self.session.stem}"
        state += ", by its edited table" * self.findings.edited
        if verdict := self.findings.audit.get("verdict"):
            state += f"; audit: {verdict}"
        if self.apart:
            state += f"; it has an ICA of its own, since {self.apart}"
        if self.findings.bad_channels:
            state += f"; bad channels: {channel_faults(self.findings.bad_channels)}"
        return state


def channel_faults(faults: Mapping[str, str]) -> str:
    """List channels, each with its fault."""
    return ", ".join(f"{name} ({fault})" for name, fault in faults.items())


def component_names(picks: Iterable[int]) -> str:
    """List components as MNE names them."""
    return ", ".join(f"ICA{pick:03d}" for pick in picks)
