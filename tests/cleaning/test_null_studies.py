"""Cleaning makes no finding where the brain is the same, and keeps a true one."""

import pytest

from mne_megartifact import clean_components, fit_ica
from tests.studies import make_study


def cleaned(study):
    return clean_components(study.raw, fit_ica(study.raw)).get_data()


@pytest.mark.parametrize(
    ("seed", "confound"),
    [(0, "gaze"), (545, "gaze"), (104, "heart rate"), (8, "neck"), (502, "jaw")],
)
def test_an_artifact_in_one_condition_makes_no_finding(seed, confound):
    study = make_study(seed, confound=confound)
    # A fast heart shows in no analysis until a careless template is subtracted.
    assert confound == "heart rate" or study.findings(study.raw.get_data())
    assert not study.findings(cleaned(study))


@pytest.fixture(scope="module")
def frontal():
    """The share of a difference at the frontal pole that each method keeps."""
    study = make_study(0, effect=("frontal pole", "evoked"))
    ica = fit_ica(study.raw)
    return {
        method: study.kept(clean_components(study.raw, ica, method=method).get_data())
        for method in ("subtract", "exclude")
    }


def test_a_true_frontal_difference_stays(frontal):
    assert frontal["subtract"] == pytest.approx(1, abs=0.05)


def test_less_of_a_frontal_difference_goes_than_by_exclusion(frontal):
    assert abs(1 - frontal["subtract"]) < abs(1 - frontal["exclude"]) / 2


def test_gamma_in_the_same_trials_as_a_muscle_stays():
    study = make_study(28, confound="neck", effect=("temporal", "gamma"))
    assert study.kept(cleaned(study)) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("seed", [66, 75])
def test_temporal_gamma_is_no_fibre_of_the_jaw(seed):
    study = make_study(seed, confound="none", effect=("temporal", "gamma"))
    assert study.kept(cleaned(study)) > 0.9


@pytest.mark.parametrize(("seed", "confound"), [(308, "neck"), (512, "jaw")])
def test_a_muscle_that_is_refined_into_occipital_gamma_is_given_up(seed, confound):
    study = make_study(seed, confound=confound, effect=("occipital", "gamma"))
    assert study.kept(cleaned(study)) > 0.95
