"""What every method and every kind of removal owes, whoever adds it."""

from itertools import product
from unittest.mock import patch

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_megartifact import (
    CLASSES,
    Cleaner,
    ica_from_arrays,
    plan_cleaning,
    read_cleaning_plan,
)
from mne_megartifact.cleaning import decisions
from mne_megartifact.cleaning.methods import METHODS
from tests.cleaning.toy import WAVEFORMS, gain, toy, with_data

# The toy's first components, each with the default method's kind of removal for it.
KINDS = {
    "eye blink": "fixed filter",
    "muscle artifact": "fixed filter",
    "line noise": "tones",
    "heart beat": "heartbeat",
    "channel noise": "rare events",
}
each_method = pytest.mark.parametrize("method", METHODS)


def click(times, rng):
    """Unlike a jump, it is brief in every band, and so is no fixed filter's."""
    return 60 * np.sin(2 * np.pi * 40 * times) * np.exp(-(((times - 12.5) / 0.03) ** 2))


@pytest.fixture(scope="module")
def data():
    """Every method, and every kind of removal, finds something to remove here."""
    with patch.dict(WAVEFORMS, {"channel noise": click}):
        return toy(*KINDS, duration=20, sfreq=200)


def plan_for(data, method, raw=None):
    raw = data.raw if raw is None else raw
    return plan_cleaning(raw, data.ica, method=method, labels=data.labels)


def gains(data, cleaned):
    """Return by how many dB the error fell in each artifact's component."""
    removed = np.linalg.pinv(data.mixing) @ (data.raw.get_data() - cleaned)
    pair = (x - x.mean(axis=1, keepdims=True) for x in (data.artifact, removed))
    return np.array(list(map(gain, *pair)))[: len(KINDS)]


@each_method
def test_a_method_removes_what_it_aims_at_unless_that_is_left(data, method):
    plan = plan_for(data, method)
    aims = np.array(plan.actions[: len(KINDS)]) != decisions.KEEP
    assert aims.any()
    assert gains(data, plan.apply(data.raw, data.ica).get_data())[aims].min() > 2
    untouched = plan.leave(CLASSES[1:]).apply(data.raw, data.ica)
    assert_array_equal(untouched.get_data(), data.raw.get_data())


@pytest.mark.parametrize("label", KINDS)
def test_each_kind_of_removal_removes_its_artifact_unless_that_is_left(data, label):
    pick, plan = data.labels.index(label), plan_for(data, "subtract")
    cleaner = Cleaner(data.raw, data.ica, plan=plan)
    whole = gains(data, cleaner.apply(data.raw).get_data())[pick]
    # An average gets the fixed filter alone, so the rest is the other kinds' work.
    average = mne.EvokedArray(data.raw.get_data(), data.raw.info)
    fixed = gains(data, cleaner.apply(average).data)[pick]
    assert (fixed if KINDS[label] == "fixed filter" else whole - fixed) > 6
    left = plan.leave(label).apply(data.raw, data.ica)
    assert abs(gains(data, left.get_data())[pick]) < 1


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
    assert not found[0].any() and found[1].any()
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
    plan, is_zero = plan_for(data, method, raw), ~values.any(axis=0)
    changed = (plan.apply(raw, data.ica).get_data() != values).any(axis=0)
    assert not changed[is_zero].any() and changed[~is_zero].mean() > 0.5
    cleaned = plan.drop(7).apply(raw, data.ica).get_data()
    assert_array_equal((cleaned == values).all(axis=0), is_zero)


@each_method
def test_a_reference_channel_in_the_fit_is_never_cleaned(data, method):
    info = mne.create_info(data.raw.ch_names, 200, ["mag"] * 13 + ["eog"])
    info["description"] = data.raw.info["description"]
    raw, ica = ica_from_arrays(data.mixing, data.brain + data.artifact, 200, info=info)
    options = {"method": method, "labels": data.labels, "references": None}
    plan = plan_cleaning(raw, ica, **options)
    for one in (plan, plan.copy().drop(0)):
        changed = (one.apply(raw, ica).get_data() != raw.get_data()).any(axis=1)
        assert changed.tolist() == [True] * 13 + [False]


def test_an_unknown_method_is_refused_wherever_it_is_set(data):
    plan = plan_for(data, "gate")
    with pytest.raises(ValueError, match="Did you mean 'exclude'"):
        plan.method = "exclued"
    assert plan.method == "gate"
    with pytest.raises(TypeError, match="no option 'cutof'"):
        plan_cleaning(data.raw, data.ica, method="lowpass", cutof=20)
