import mne
import pytest

from mne_megartifact import clean_components, fit_ica
from mne_megartifact.labeling.ica_labels import write_labels
from mne_megartifact.simulation import simulate_eeg

FIRST = ["heart beat", "eye blink", "eye blink", *["brain"] * 17]
SECOND = [*["brain"] * 19, "heart beat"]


@pytest.mark.parametrize("through_a_file", [False, True])
def test_others_entries_stay_and_our_earlier_ones_go(case, tmp_path, through_a_file):
    ica = case.ica.copy()
    ica.labels_ = {"eog": [1, 5], "eog/0/EOG": [1, 5], "ecg": [0, 6], "mine": [2]}
    write_labels(ica, FIRST)
    assert (ica.labels_["eog"], ica.labels_["ecg"]) == ([1, 5, 2], [0, 6])
    ica.labels_["muscle"].append(7)
    if through_a_file:
        ica.save(tmp_path / "a_ica.fif", verbose=False)
        ica = mne.preprocessing.read_ica(tmp_path / "a_ica.fif", verbose=False)
    write_labels(ica, SECOND)
    found = [ica.labels_[key] for key in ("eog", "ecg", "muscle", "mine", "brain")]
    assert found == [[1, 5], [0, 6, 19], [7], [2], [*range(19)]]


def test_what_the_user_took_out_does_not_come_back(case):
    ica = case.ica.copy()
    ica.labels_ = {"ecg": [6]}
    write_labels(ica, FIRST)
    ica.labels_["ecg"].remove(6)
    write_labels(ica, SECOND)
    assert ica.labels_["ecg"] == [19] and len(ica.labels_) == 7


def test_eeg_that_is_already_band_passed_is_cleaned():
    raw = simulate_eeg("biosemi32", 10, sfreq=125, seed=1)[0].filter(
        1, 40, verbose=False
    )
    cleaned = clean_components(raw, fit_ica(raw, n_components=8))
    assert cleaned.get_data().var() < 0.95 * raw.get_data().var()
