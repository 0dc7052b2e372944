"""The time courses and scores that the Review tab shows for one state."""

from dataclasses import dataclass

from ..cleaning.plan import CleaningPlan
from ..labeling.segments import SegmentScores, score_segments
from ..viz.traces import Traces
from .document import Document, State


@dataclass(frozen=True, eq=False)
class Preview:
    """All components of ``state``, so that moving between them computes nothing."""

    state: State
    before: Traces
    after: Traces
    scores: SegmentScores

    def holds_for(self, state: State, pick: int | None = None) -> bool:
        """Tell whether ``state`` treats one component, or all, as this state does."""
        old, new = self.state.plan, state.plan
        if state.raw is not self.state.raw:
            return False
        if (old.method, old.options) != (new.method, new.options):
            return False
        chosen = slice(None) if pick is None else slice(pick, pick + 1)
        return _treatments(old)[chosen] == _treatments(new)[chosen]


def _treatments(plan: CleaningPlan) -> list[tuple[str, str, bool]]:
    return list(zip(plan.labels, plan.actions, plan.doubtful.tolist(), strict=True))


def make_preview(document: Document, state: State, last: Preview | None) -> Preview:
    """Clean the data by the state's plan, reusing what still holds of ``last``."""
    raw, ica, duration = state.raw, document.ica, state.plan.options.duration
    last = last if last and last.state.raw is raw else None
    before = last.before if last else Traces.read(raw, ica)
    if last and last.state.plan.options.duration == duration:
        scores = last.scores
    else:
        scores = score_segments(raw, ica, duration=duration, model=document.model)
    context = state.plan._prepare(raw, ica)
    # What learning finds puts components up for review, and is no edit to undo.
    state.plan._outcomes = dict(context.outcomes)
    after = Traces.read(state.plan._apply(context), ica, like=before)
    return Preview(state, before, after, scores)
