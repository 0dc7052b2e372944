"""A plan as a reviewer reads it: one verdict per component, and which to check."""

from dataclasses import dataclass

from mne.preprocessing import ICA

from .._classes import BRAIN, CLASSES
from .._types import FilePath
from ..cleaning.clean import plan_cleaning
from ..cleaning.decisions import DROP, EMD, GATE, KEEP, LEAKS, LOWPASS, SUBTRACT
from ..cleaning.plan import CleaningPlan
from ..components.decomposition import Instance

ACTION_WORDS = {
    KEEP: "untouched",
    LEAKS: "kept, less leaks",
    SUBTRACT: "artifact subtracted",
    GATE: "gated",
    DROP: "removed whole",
    LOWPASS: "low-passed",
    EMD: "modes dropped",
}
# The mirror of a doubtful brain component, whose P(artifact) is over the same figure.
_BRAIN_AT_RISK = 0.1
_BY_HAND = "by the user"
FRAME_KEY = "Solid frame: artifact. Dashed frame: needs a second look."


@dataclass(frozen=True)
class Verdict:
    """What a plan says of one component."""

    pick: int
    label: str
    probability: float
    brain_probability: float
    action: str
    reason: str
    doubtful: bool

    @property
    def name(self) -> str:
        """The component's name in MNE."""
        return f"ICA{self.pick:03d}"

    @property
    def sentence(self) -> str:
        """The reason, as a sentence."""
        return f"{self.reason[0].upper()}{self.reason[1:]}."

    @property
    def cleaned(self) -> bool:
        """Whether cleaning aims at this component."""
        return self.action not in (KEEP, LEAKS)

    @property
    def as_artifact(self) -> bool:
        """Whether it is cleaned for what it is, and not merely for being doubtful."""
        return self.cleaned and (self.label != BRAIN or self.action == DROP)

    @property
    def reviewed(self) -> bool:
        """Whether a person has relabelled, kept or dropped it."""
        return _BY_HAND in self.reason

    @property
    def forced(self) -> bool:
        """Whether a person chose its action, whatever its label."""
        return self.reason.endswith((_BY_HAND, "ica.exclude"))

    @property
    def at_risk(self) -> bool:
        """Whether it is cleaned as an artifact though it may well be brain."""
        return self.as_artifact and self.brain_probability > _BRAIN_AT_RISK

    @property
    def needs_look(self) -> bool:
        """Whether a person should check it."""
        return (self.doubtful or self.at_risk) and not self.reviewed


def read_verdicts(plan: CleaningPlan) -> list[Verdict]:
    """Return one verdict per component, in the ICA's order."""
    columns = (
        plan.labels,
        plan.proba.tolist(),
        plan.actions,
        plan.reasons,
        plan.doubtful,
    )
    return [
        Verdict(
            pick, label, row[CLASSES.index(label)], row[0], action, why, bool(doubt)
        )
        for pick, (label, row, action, why, doubt) in enumerate(
            zip(*columns, strict=True)
        )
    ]


def plan_for(
    inst: Instance, ica: ICA, plan: CleaningPlan | None, model: FilePath | None = None
) -> CleaningPlan:
    """Return ``plan`` if it was made for this ICA; ``None`` gives the default plan."""
    if plan is None:
        return plan_cleaning(inst, ica, model=model)
    if not isinstance(plan, CleaningPlan):
        raise TypeError(
            f"plan must come from plan_cleaning, got {type(plan).__name__}."
        )
    plan._check_ica(ica)
    return plan
