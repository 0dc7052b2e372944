"""Add a known artifact to a component, clean it, and set the result by the truth."""

from dataclasses import dataclass
from typing import Any

from mne.preprocessing import ICA

from ..cleaning.clean import plan_cleaning
from ..cleaning.plan import CleaningPlan
from ..labeling.segments import SegmentScores, score_segments
from ..simulation.contaminated import simulate_contaminated_sources
from ..viz.measures import Recovery, measure_recovery
from ..viz.traces import Traces
from ..viz.verdicts import Verdict, read_verdicts
from .document import Document, State


@dataclass(frozen=True, eq=False)
class Contamination:
    """A recording with an artifact added to component ``pick``."""

    raw: Any
    pick: int
    label: str
    mask: Any
    span: tuple[float, float] | None
    contaminated: Traces
    truth: Traces
    scores: SegmentScores


@dataclass(frozen=True, eq=False)
class Outcome:
    """What cleaning made of a contamination."""

    cleaned: Traces
    scores: SegmentScores
    by_model: Verdict
    action: str
    recovery: Recovery


def contaminate(
    document: Document, state: State, pick: int, **options: Any
) -> Contamination:
    """Add the artifact; ``options`` are those of ``simulate_contaminated_sources``."""
    ica, raw = document.ica, _in_band(state.raw, document.ica)
    _, mixed, truth = simulate_contaminated_sources(
        raw, ica, picks=pick, model=document.model, **options
    )
    contaminated = Traces.read(mixed, ica)
    clean = Traces.read(raw, ica, like=contaminated)
    scores = _score(document, mixed, pick, state.plan)
    artifact = options["artifact"]
    label = artifact if isinstance(artifact, str) else state.plan.labels[artifact]
    return Contamination(
        mixed, pick, label, truth.mask, truth.span, contaminated, clean, scores
    )


def clean(
    document: Document, trial: Contamination, like: CleaningPlan, relabel: bool
) -> Outcome:
    """Label the contaminated data afresh, and clean by the method of ``like``.

    With ``relabel`` the component takes the artifact's class, as a reviewer would give.
    """
    ica, pick = document.ica, trial.pick
    plan = plan_cleaning(trial.raw, ica, leave=like.left, model=document.model)
    plan.method, plan.options = like.method, like.options
    by_model = read_verdicts(plan)[pick]
    if relabel:
        plan.relabel(pick, trial.label)
    cleaned = Traces.read(plan.apply(trial.raw, ica), ica, like=trial.contaminated)
    scores = _score(document, trial.raw, pick, plan)
    mixed, truth = trial.contaminated.values[pick], trial.truth.values[pick]
    recovery = measure_recovery(mixed, cleaned.values[pick], truth, trial.mask, scores)
    return Outcome(cleaned, scores, by_model, plan.actions[pick], recovery)


def _in_band(raw: Any, ica: ICA) -> Any:
    """High-pass as for the fit, or slow drift would set the artifact's power."""
    edge = ica.info["highpass"]
    return raw.copy().filter(edge, None) if raw.info["highpass"] < edge else raw


def _score(
    document: Document, raw: Any, pick: int, plan: CleaningPlan
) -> SegmentScores:
    duration, model = plan.options.duration, document.model
    return score_segments(
        raw, document.ica, picks=[pick], duration=duration, model=model
    )
