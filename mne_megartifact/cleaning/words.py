"""Decisions in words, for display. Nothing reads these back."""

from collections.abc import Sequence

from .._classes import BRAIN
from .._types import Array
from ..labeling.review import Testimony, review_list
from .decisions import DROP, EXCLUDE, FORCED, KEEP, USER, Decision
from .methods.base import Method
from .options import Options

FORCED_WORDS = {
    (KEEP, USER): "kept by the user",
    (DROP, USER): "dropped by the user",
    (DROP, EXCLUDE): "in ica.exclude",
}


def explain(decision: Decision, method: Method, options: Options) -> str:
    """Say why a component gets its action."""
    if decision.reason == FORCED:
        return FORCED_WORDS[decision.action, decision.by]
    return method.explain(decision, options)


def review_reasons(
    decisions: Sequence[Decision], proba: Array, testimony: Sequence[Testimony]
) -> list[str]:
    """Say why each component is up for review; what a user has decided is not."""
    grounds: list[list[str]] = [[] for _ in decisions]
    for one in review_list(proba, testimony):
        grounds[one.component].append(one.words)
    for words, decision in zip(grounds, decisions, strict=True):
        if decision.by in (USER, EXCLUDE):
            words.clear()
        # An ICA from a file brings an exclude that its user may never have seen.
        if decision.by == EXCLUDE and decision.label == BRAIN:
            words.append("it is labelled brain, but goes whole as it is in ica.exclude")
    return ["; ".join(words) for words in grounds]
