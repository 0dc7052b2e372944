import mne
import numpy as np
import pytest

from mne_megartifact import audit_cleaning
from mne_megartifact.audit.digest import Digest
from tests.audit.scenes import failures, obstacle
from tests.input_checks import Plain


@pytest.fixture(scope="module")
def case():
    """A recording whose heart has a component of its own."""
    return Plain.build()


def with_ecg(case, values):
    info = mne.create_info(["ECG"], case.raw.info["sfreq"], "ecg")
    ecg = mne.io.RawArray(1e-3 * values[None], info, verbose=False)
    return case.filtered.copy().add_channels([ecg], force_update_info=True)


def pulses(case, onsets):
    return np.exp(-0.5 * ((case.raw.times - onsets[:, None]) / 0.012) ** 2).sum(axis=0)


@pytest.fixture(scope="module")
def beats(case):
    events = case.truth.events
    return events.onset[events.description == "heartbeat"]


def test_the_blind_cleaning_is_scored_against_the_ecg(case, beats):
    raw = with_ecg(case, pulses(case, beats))
    audit = audit_cleaning(raw, case.ica)
    table = audit.to_data_frame().query("check == 'references'")
    assert table.subject.tolist()[-2:] == ["ECG: timing", "ECG: heartbeat"]
    assert table.passed.all()
    hits, count = Digest.of(audit._rows).blind["heartbeat"]
    assert hits >= count - 1 >= len(beats) - 3
    # This method leaves the heart in, whatever the user's plan does besides.
    failed = failures(audit_cleaning(raw, case.ica, method="lowpass"), "references")
    assert failed == {"ECG: heartbeat"}


def test_the_ecg_does_not_help_the_cleaning_that_it_scores(case, beats):
    others = np.cumsum(np.random.default_rng(0).normal(0.62, 0.02, 62))
    audit = audit_cleaning(
        with_ecg(case, pulses(case, others)), case.ica, method="exclude"
    )
    assert "ECG: timing" in failures(audit, "references")


def test_an_unsound_or_unwanted_ecg_is_no_test(case, beats):
    with pytest.warns(RuntimeWarning, match="is not used"):
        audit = audit_cleaning(
            with_ecg(case, 0 * case.raw.times), case.ica, method="exclude"
        )
    assert "not sound" in obstacle(audit, "references")
    raw = with_ecg(case, pulses(case, beats))
    audit = audit_cleaning(raw, case.ica, method="exclude", references=None)
    assert "no ECG or EOG" in obstacle(audit, "references")
