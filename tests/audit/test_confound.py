import mne
import numpy as np
import pytest

from mne_megartifact import audit_cleaning
from tests.audit.scenes import NAMES, audited, exact_plan, failures, obstacle, study

ARTIFACTS = {"blink rate", "gaze", "muscle tension", "heart rate"}


@pytest.mark.parametrize("differs", sorted(ARTIFACTS))
def test_the_artifact_that_differs_is_named(differs):
    audit = audited(study(differs))
    found = failures(audit, "confound")
    # A blink moves the eye components too.
    assert found & ARTIFACTS - {"gaze"} == {differs} - {"gaze"} and differs in found
    assert "what is left" not in found
    assert audit.verdict == "confounded"
    assert str(audit).startswith("Do not compare") and differs in str(audit)
    advice = audit.to_data_frame().set_index("subject").advice[differs]
    assert all(name in advice for name in NAMES)
    if differs != "gaze":
        assert advice.index(NAMES[1]) < advice.index(NAMES[0])


def test_what_was_removed_and_what_is_left_are_told_apart():
    scene = study("gaze")
    assert failures(audited(scene), "confound") == {"gaze", "what was removed"}
    left = audited(scene, leave="eye blink")
    assert failures(left, "confound") == {"gaze", "what is left"}


def test_the_brains_own_effect_is_no_confound_though_some_of_it_leaks():
    assert not failures(audited(study("brain", leak=0.15)), "confound")
    assert "what was removed" in failures(audited(study("brain", leak=0.7)), "confound")
    assert "gaze" not in failures(audited(study("brain", leak=0.7)), "confound")


def test_false_alarms_are_rare():
    scene = study(duration=40)
    plan, alarms = exact_plan(scene), 0
    for seed in range(20):
        codes = np.random.default_rng(seed).permutation(len(scene.cues)) % 3
        events = np.c_[np.round(200 * scene.cues), 0 * codes, 1 + codes].astype(int)
        audit = audit_cleaning(scene.raw, scene.ica, plan=plan, events=events)
        assert audit.to_data_frame().query("check == 'confound'").tested.all()
        alarms += bool(failures(audit, "confound"))
    assert alarms <= 1


def test_epochs_are_compared_too():
    scene = study("muscle tension")
    epochs = mne.Epochs(scene.raw, tmin=-0.1, tmax=0.9, baseline=None, verbose=False)
    audit = audited(scene, epochs)
    assert "muscle tension" in failures(audit, "confound")
    assert audit.trials["epoch"].tolist() == list(range(len(epochs.events)))


@pytest.mark.parametrize(
    ("keep", "reason"),
    [
        (lambda sides: sides < 0, "no events"),
        (lambda sides: sides == 0, "one condition"),
        (lambda sides: (sides == 0) | (np.cumsum(sides) < 8), "8 whole trials"),
    ],
)
def test_what_cannot_be_compared_is_not_tested(keep, reason):
    scene = study("gaze", duration=40)
    scene.raw.set_annotations(scene.raw.annotations[keep(scene.sides)])
    assert reason in obstacle(audited(scene), "confound")


def test_a_cleaning_without_events_is_still_audited_with_them():
    assert "gaze" in failures(audited(study("gaze"), events=None), "confound")


def test_each_trial_has_its_covariates():
    scene = study("muscle tension", sfreq=600.0)
    raw = scene.raw.crop(1)
    raw.annotations.append(20, 3, "BAD_move")
    trials = audited(scene, raw).trials
    events, codes = mne.events_from_annotations(raw, verbose=False)
    assert trials["sample"].tolist() == events[:, 0].tolist()
    assert trials.condition.map(codes).tolist() == events[:, 2].tolist()
    touched = (scene.cues > 18.9) & (scene.cues < 23.2)
    assert trials.muscle_db.isna().tolist() == touched.tolist()
    trials = trials[~touched]
    lags = scene.blinks - scene.cues[~touched, None]
    assert np.mean(trials.blinks == ((lags > -0.2) & (lags < 1.1)).sum(axis=1)) > 0.95
    low, high = trials.groupby("condition").muscle_db.median()[list(NAMES)]
    assert high > low + 10
    assert trials.heart_rate.to_numpy() == pytest.approx(66, abs=5)
