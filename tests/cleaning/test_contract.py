"""What every method and every stage owes, whoever adds it."""

from itertools import product

import mne
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_megartifact import CLASSES, ica_from_arrays, plan_cleaning, read_cleaning_plan
from mne_megartifact.cleaning import decisions
from mne_megartifact.cleaning.methods import METHODS
from tests.cleaning.toy import toy, with_data

each_method = pytest.mark.parametrize("method", METHODS)


@pytest.fixture(scope="module")
def data():
    return toy("eye blink", "muscle artifact", "line noise", duration=10, sfreq=200)


def plan_for(data, method, raw=None):
    raw = data.raw if raw is None else raw
    return plan_cleaning(raw, data.ica, method=method, labels=data.labels)


@each_method
def test_a_method_decides_and_explains_every_case(data, method):
    one, options = METHODS[method], plan_for(data, method).options
    artifacts = product(CLASSES[1:], [decisions.IS_ARTIFACT, decisions.IS_LEFT])
    brain = product(["brain"], [decisions.IS_BRAIN, decisions.IS_DOUBTFUL])
    for label, reason in (*artifacts, *brain):
        action = one.decide(label, reason, options)
        assert one.explain(decisions.Decision(label, action, "model", reason), options)
        if reason in (decisions.IS_BRAIN, decisions.IS_LEFT):
            assert action in (decisions.KEEP, decisions.LEAKS)


@each_method
def test_a_method_obeys_the_user_and_its_saved_plan_does_the_same(
    data, method, tmp_path
):
    before = data.raw.get_data()
    plan = plan_for(data, method).keep(0).drop(7)
    found = plan.estimate(data.raw, data.ica)
    assert not found[0].any()
    assert_allclose(found[7], data.brain[7] + data.artifact[7], atol=1e-9)
    assert_array_equal(data.raw.get_data(), before)
    plan.save(tmp_path / "plan.h5")
    again = read_cleaning_plan(tmp_path / "plan.h5")
    assert again.decisions == plan.decisions
    assert_array_equal(again.estimate(data.raw, data.ica), found)


@each_method
@pytest.mark.parametrize("annotated", [True, False])
def test_zeroed_spans_stay_zero(data, method, annotated):
    values = data.raw.get_data() + 3e-12
    values[:, 700:900] = values[:, -150:] = 0
    raw = with_data(data.raw, values)
    if annotated:
        raw.set_annotations(mne.Annotations(3.5, 1, "BAD_ACQ_SKIP"))
    cleaned = plan_for(data, method, raw).drop(7).apply(raw, data.ica).get_data()
    assert_array_equal((cleaned == values).all(axis=0), ~values.any(axis=0))


@each_method
def test_a_reference_channel_in_the_fit_is_never_cleaned(data, method):
    info = mne.create_info(data.raw.ch_names, 200, ["mag"] * 13 + ["eog"])
    info["description"] = data.raw.info["description"]
    raw, ica = ica_from_arrays(data.mixing, data.brain + data.artifact, 200, info=info)
    options = {"method": method, "labels": data.labels, "references": None}
    cleaned = plan_cleaning(raw, ica, **options).drop(0).apply(raw, ica)
    changed = (cleaned.get_data() != raw.get_data()).any(axis=1)
    assert changed.tolist() == [True] * 13 + [False]


def test_an_unknown_method_is_refused_wherever_it_is_set(data):
    plan = plan_for(data, "gate")
    with pytest.raises(ValueError, match="Did you mean 'exclude'"):
        plan.method = "exclued"
    assert plan.method == "gate"
    with pytest.raises(TypeError, match="no option 'cutof'"):
        plan_cleaning(data.raw, data.ica, method="lowpass", cutof=20)
