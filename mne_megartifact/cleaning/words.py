"""Decisions in words, for display. Nothing reads these back."""

from collections.abc import Mapping, Sequence

from .._classes import BRAIN
from .._types import Array
from ..labeling.review import Grounds, review_list
from .decisions import (
    DROP,
    EXCLUDE,
    FELL_BACK,
    FORCED,
    FROM_OUTSIDE,
    KEEP,
    USER,
    VETOED,
    Decision,
)
from .methods.base import Method
from .options import Options

GIVEN = "labels given by the user"
FORCED_WORDS = {
    (KEEP, USER): "kept by the user",
    (DROP, USER): "dropped by the user",
    (DROP, EXCLUDE): "in ica.exclude",
}
OUTCOME_WORDS = {
    VETOED: "its artifact turned out to have a brain's topography, so it stayed",
    FROM_OUTSIDE: "in some bands much of it was from outside the brain, and is removed",
    FELL_BACK: "subtraction failed on it, so cleaning fell back to removing it whole",
}


def explain(
    decision: Decision, method: Method, options: Options, outcome: str | None
) -> str:
    """Say why a component gets its action, and what came of it if not that."""
    if decision.reason == FORCED:
        return FORCED_WORDS[decision.action, decision.by]
    words = method.explain(decision, options)
    return f"{words}; but {OUTCOME_WORDS[outcome]}" if outcome else words


def review_reasons(
    decisions: Sequence[Decision],
    proba: Array,
    grounds: Sequence[Grounds],
    outcomes: Mapping[int, str],
) -> list[str]:
    """Say why each component is up for review; what a user has decided is not."""
    reasons: list[list[str]] = [[] for _ in decisions]
    for one in review_list(proba, grounds):
        reasons[one.component].append(one.words)
    for pick, outcome in outcomes.items():
        if outcome != FELL_BACK:
            reasons[pick].append(OUTCOME_WORDS[outcome])
    for words, decision in zip(reasons, decisions, strict=True):
        if decision.by in (USER, EXCLUDE):
            words.clear()
        # An ICA from a file brings an exclude that its user may never have seen.
        if decision.by == EXCLUDE and decision.label == BRAIN:
            words.append(
                "it is labelled brain, but is removed whole as it is in ica.exclude"
            )
    return ["; ".join(words) for words in reasons]
