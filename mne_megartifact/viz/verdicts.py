"""A plan as a reviewer reads it: one verdict per component, and which to check."""

from dataclasses import dataclass

from mne.preprocessing import ICA

from .._classes import BRAIN, CLASSES
from .._types import FilePath
from ..cleaning import decisions
from ..cleaning.clean import plan_cleaning
from ..cleaning.decisions import DROP, FORCED, KEEP, LEAKS, USER, Decision
from ..cleaning.plan import CleaningPlan
from ..components.decomposition import Instance

ACTION_WORDS = {
    KEEP: "untouched",
    LEAKS: "kept, less leaks",
    decisions.SUBTRACT: "artifact subtracted",
    decisions.GATE: "gated",
    DROP: "removed whole",
    decisions.LOWPASS: "low-passed",
    decisions.EMD: "modes dropped",
}
FRAME_KEY = "Solid frame: artifact. Dashed frame: needs a second look."


def action_words(action: str) -> str:
    """Say what an action did. That of an added method speaks for itself."""
    return ACTION_WORDS.get(action, action)


def as_sentence(words: str) -> str:
    """Give words a capital and a full stop."""
    return words and f"{words[0].upper()}{words[1:].removesuffix('.')}."


@dataclass(frozen=True)
class Verdict:
    """One component's ``decision``, with the numbers and words that show it."""

    pick: int
    decision: Decision
    probability: float
    brain_probability: float
    doubtful: bool
    needs_look: bool
    reason: str
    review_reason: str

    @property
    def name(self) -> str:
        """The component's name in MNE."""
        return f"ICA{self.pick:03d}"

    @property
    def label(self) -> str:
        """Its class."""
        return self.decision.label

    @property
    def action(self) -> str:
        """What is done to it."""
        return self.decision.action

    @property
    def sentence(self) -> str:
        """The reason, as a sentence."""
        return as_sentence(self.reason)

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
        """Whether a person has labelled, kept or dropped it."""
        return self.decision.by == USER

    @property
    def forced(self) -> bool:
        """Whether a person chose its action, whatever its label."""
        return self.decision.reason == FORCED


def read_verdicts(plan: CleaningPlan) -> list[Verdict]:
    """Return one verdict per component, in the ICA's order."""
    columns = (
        plan.decisions,
        plan.proba.tolist(),
        plan.doubtful.tolist(),
        plan.review.tolist(),
        plan.reasons,
        plan.review_reasons,
    )
    return [
        Verdict(pick, decision, row[CLASSES.index(decision.label)], row[0], *rest)
        for pick, (decision, row, *rest) in enumerate(zip(*columns, strict=True))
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
