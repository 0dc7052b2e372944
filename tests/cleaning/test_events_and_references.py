"""Events, fields, reference channels and passed-on labels, as the cleaner uses them."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_megartifact import (
    CLASSES,
    Cleaner,
    clean_components,
    fit_ica,
    label_components,
    plan_cleaning,
    read_cleaning_plan,
)
from mne_megartifact.components.decomposition import Decomposition
from tests.cleaning.toy import gain, with_data


@pytest.fixture(scope="module")
def labels(case):
    return [CLASSES[column] for column in case.shares.argmax(axis=1)]


@pytest.fixture(scope="module")
def evoked(case):
    """A weak response from the frontal lobe, which the ICA has never seen."""
    dipole = mne.Dipole([0], np.array([[0.02, 0.055, 0.06]]), [1], np.eye(3)[:1], [1])
    sphere = mne.make_sphere_model((0, 0, 0.04), None, verbose=False)
    forward = mne.make_forward_dipole(dipole, sphere, case.raw.info, verbose="error")[0]
    onsets = np.arange(100, 7800, 170) + np.random.default_rng(0).integers(40, size=46)
    lags = np.arange(8000) - onsets[:, None]
    wave = 40e-9 * np.exp(-(((lags - 40) / 12) ** 2)).sum(axis=0)
    added = forward["sol"]["data"] * (wave - wave.mean())
    raw = with_data(case.filtered, case.filtered.get_data() + added)
    return raw, added, np.column_stack([onsets, 0 * onsets, 0 * onsets + 1])


def test_events_shape_the_filter_and_the_conditions_do_not(case, labels, evoked):
    raw, added, events = evoked
    cleaners = [Cleaner(raw, case.ica, labels=labels, events=e) for e in (None, events)]
    field = added[:, added.std(axis=0).argmax()]
    lost = [np.linalg.norm(field - one.operator(3.7) @ field) for one in cleaners]
    assert lost[1] < min(lost[0] / 2, 0.05 * np.linalg.norm(field))
    # Nothing is added back where the events were.
    flat = cleaners[1].apply(with_data(raw, 0 * added))
    assert not flat.get_data().any()


def test_a_plans_events_follow_the_data_to_another_rate(case, labels, evoked, tmp_path):
    raw, _, events = evoked
    plan_cleaning(raw, case.ica, labels=labels, events=events).save(tmp_path / "p.h5")
    event_inputs = read_cleaning_plan(tmp_path / "p.h5")._event_inputs
    (onsets,) = event_inputs.conditions(
        raw.copy().resample(400, verbose=False)
    ).values()
    assert onsets.tolist() == (2 * events[:, 0]).tolist()
    assert event_inputs.conditions(raw.copy().crop(0, 1)) == {}


def test_a_brain_field_is_spared_unless_the_user_says_otherwise(case, evoked):
    added = 4 * evoked[1]
    raw = case.truth.filter(1, None).to_raw()
    raw = with_data(raw, raw.get_data() + added)
    ica = fit_ica(raw, n_components=12)
    pick = np.linalg.norm(Decomposition.from_ica(ica).unmixing @ added, axis=1).argmax()
    names = ["brain"] * 12
    names[pick] = "other"
    model = {"labels": names, "y_pred_proba": np.full(12, 0.99)}
    plan = plan_cleaning(raw, ica, labels=model)
    assert not plan.estimate(raw, ica).any()
    learnt = Cleaner(raw, ica, plan=plan).plan
    assert np.flatnonzero(learnt.review).tolist() == [pick]
    assert "brain's topography" in learnt.review_reasons[pick]
    taken = raw.get_data() - plan.relabel(pick, "other").apply(raw, ica).get_data()
    assert np.sum(taken * added) > 0.7 * np.sum(added**2)
    assert not plan.review.any()


def test_an_ecg_times_the_beats_where_no_component_is_labelled_heart(case):
    truth = case.truth.filter(1, None)
    heart, brain = truth["heart beat"], truth["brain"]
    lead = 1e9 * heart[[heart.std(axis=1).argmax()]]
    raw = with_data(case.filtered, brain + heart)
    ecg = mne.io.RawArray(lead, mne.create_info(["ECG"], 200, "ecg"), verbose=False)
    raw.add_channels([ecg], force_update_info=True)
    ica = fit_ica(raw, n_components=12)
    taken = [
        (raw.get_data() - cleaned.get_data())[:-1]
        for given in ("auto", None)
        for cleaned in [
            clean_components(raw, ica, labels=["brain"] * 12, references=given)
        ]
    ]
    assert gain(heart, taken[0]) > 12
    assert not taken[1].any()


def test_passed_on_labels_clean_as_the_plain_call_and_edits_are_the_users(case):
    result = label_components(case.filtered, case.ica.copy())
    plain, passed = (
        plan_cleaning(case.filtered, case.ica, labels=given) for given in (None, result)
    )
    assert passed.to_data_frame().equals(plain.to_data_frame())
    assert_allclose(
        *(p.estimate(case.filtered, case.ica) for p in (passed, plain)), atol=1e-4
    )
    pick = result["labels"].index("line noise")
    result["labels"][pick] = "brain"
    decision = plan_cleaning(case.filtered, case.ica, labels=result).decisions[pick]
    assert (decision.label, decision.by) == ("brain", "user")


def test_another_labellers_probabilities_are_kept(case):
    result = {"labels": ["brain"] * 20, "y_pred_proba": np.r_[0.6, np.ones(19)]}
    plan = plan_cleaning(case.filtered, case.ica, labels=result)
    assert np.flatnonzero(plan.review).tolist() == [0]
    assert plan.proba[0, 0] == 0.6


def test_a_brain_component_in_ica_exclude_is_up_for_review(case, labels):
    ica = case.ica.copy()
    ica.exclude = [labels.index("brain"), labels.index("eye blink")]
    plan = plan_cleaning(case.filtered, ica, labels=labels)
    assert np.flatnonzero(plan.review).tolist() == ica.exclude[:1]
    assert {plan.decisions[pick].by for pick in ica.exclude} == {"ica.exclude"}


def test_a_doubtful_component_with_a_brains_field_stays(case, evoked):
    field = evoked[1][:, [evoked[1].std(axis=0).argmax()]]
    added = 3 * field * np.sin(2 * np.pi * 37 * case.filtered.times)
    raw = with_data(case.filtered, case.truth.filter(1, None)["brain"] + added)
    ica = fit_ica(raw, n_components=12)
    pick = np.linalg.norm(Decomposition.from_ica(ica).unmixing @ added, axis=1).argmax()
    sure = np.where(np.arange(12) == pick, 0.5, 1)
    plan = plan_cleaning(
        raw, ica, labels={"labels": ["brain"] * 12, "y_pred_proba": sure}
    )
    assert plan.doubtful[pick]
    assert_allclose(plan.apply(raw, ica).get_data(), raw.get_data(), atol=1e-20)


def test_a_heart_that_has_left_its_component_is_found_again(case):
    truth = case.truth.filter(1, None)
    brain, heart = truth["brain"], truth["heart beat"]
    heart = heart * brain.std() / heart.std()
    ica = fit_ica(with_data(case.filtered, brain + heart), n_components=12)
    unmixing = Decomposition.from_ica(ica).unmixing
    pick = np.linalg.norm(unmixing @ heart, axis=1).argmax()
    chest = truth.parts["heart beat"][0].maps[:, :3]
    # Turned to where the component's filter is blind.
    field = chest @ np.cross(unmixing[pick] @ chest, [0, 1, 0])
    turned = np.outer(field, heart[heart.std(axis=1).argmax()])
    turned *= 0.25 * brain.std() / turned.std()
    raw = with_data(case.filtered, brain + turned)
    names = ["heart beat" if k == pick else "brain" for k in range(12)]
    left = clean_components(raw, ica, labels=names).get_data() - brain
    assert np.sum(left * turned) < 0.15 * np.sum(turned**2)
