import pytest

from mne_megartifact import OnlineCleaner, fit_ica
from tests.studies import clean_live, make_study


def cleaned(study):
    ica = fit_ica(study.raw, verbose=False)
    live = OnlineCleaner(study.raw, ica, verbose=False)
    return clean_live(live, study.raw.get_data())


@pytest.mark.parametrize(("seed", "confound"), [(0, "gaze"), (8, "neck")])
def test_an_artifact_in_one_condition_makes_no_finding(seed, confound):
    study = make_study(seed, confound=confound)
    assert study.findings(study.raw.get_data())
    assert not study.findings(cleaned(study))
