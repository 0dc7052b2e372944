from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

from mne_megartifact import plan_cleaning, score_segments
from mne_megartifact.cleaning.context import Context
from mne_megartifact.cleaning.estimation import estimate_parts
from mne_megartifact.cleaning.methods import METHODS
from mne_megartifact.components.spans import Recording, Span
from tests.cleaning.toy import toy, with_data


def with_scores(data, raw, plan, flagged):
    """Return component 0's estimate when these seconds of it score as muscle."""
    proba = np.zeros((1, len(flagged), 7))
    proba[..., 0], proba[..., 1] = 1.0 - flagged, flagged
    spans = [Span(400 * second, 400 * second + 400) for second in range(len(flagged))]
    scores = SimpleNamespace(picks=[0], proba=proba, spans=spans)
    decided = plan.decisions, plan.proba, plan.left, plan.options
    context = Context(Recording(raw, data.ica), *decided, scores)
    ((_, found),) = estimate_parts(METHODS[plan.method], context)
    return context.recording.decomposition.unmixing[0] @ found.values()


@pytest.mark.parametrize(
    ("smoothing", "curve"),
    [
        ("gaussian", lambda lag: ndtr(lag / 2.5)),
        ("moving_average", lambda lag: np.clip(lag / 6 + 0.5, 0, 1)),
    ],
)
def test_the_published_smoothing_of_a_step(smoothing, curve):
    data = toy("muscle artifact")
    raw = with_data(data.raw, data.raw.get_data() + 1e-9)
    options = {"method": "gate", "labels": data.labels, "smoothing": smoothing}
    plan = plan_cleaning(raw, data.ica, **options)
    found = with_scores(data, raw, plan, np.arange(40) >= 20)
    source = data.brain[0] + data.artifact[0]
    assert_allclose(found, (source - source.mean()) * curve(data.times - 20), atol=0.05)


def test_a_doubtful_component_is_gated_only_where_it_scores_as_artifact():
    data = toy("muscle artifact", leak=0)
    options = {"method": "gate", "smoothing_width": 0.1}
    plan = plan_cleaning(data.raw, data.ica, labels=["brain"] * 10, **options)
    plan.proba[0, :2] = 0.6, 0.4
    found = with_scores(data, data.raw, plan, np.arange(40) >= 20)
    assert not found[data.times < 19].any()
    late = data.times > 21
    assert np.var((found - data.artifact[0])[late]) < 0.2 * data.artifact[0].var()


def test_the_gate_follows_score_segments(case):
    options = {"method": "gate", "duration": 5, "smoothing_width": 0.01}
    plan = plan_cleaning(case.filtered, case.ica, **options)
    pick = plan.actions.index("gate")
    scores = score_segments(case.filtered, case.ica, picks=pick, duration=5)
    source = case.ica.get_sources(case.filtered).get_data()[pick]
    middles = [(span.start + span.stop) // 2 for span in scores.spans]
    shares = (plan.estimate(case.filtered, case.ica)[pick] / (source - source.mean()))[
        middles
    ]
    assert_allclose(shares, scores.artifact_proba[0], atol=1e-3)
