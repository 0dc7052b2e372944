import mne
import mne_icalabel
import numpy as np
import pytest
from mne.preprocessing import ICA
from numpy.testing import assert_allclose

from mne_megartifact import (
    CLASSES,
    fetch_model,
    ica_from_arrays,
    label_components,
    megartifact_label_components,
    register_with_icalabel,
)


@pytest.fixture
def ica(case):
    return case.ica.copy()


def test_the_result_has_icalabels_form_and_agrees_with_the_truth(case, ica):
    ica.exclude = [3]
    with mne.utils.catch_logging() as log:
        result = label_components(case.filtered, ica, verbose=True)
    assert set(result) == {"y_pred_proba", "labels"}
    assert result["y_pred_proba"].shape == (20,)
    assert ica.exclude == [3]
    assert sorted(sum(ica.labels_.values(), [])) == list(range(20))
    assert f"{result['labels'].count('brain')} brain" in log.getvalue()
    clear = case.shares.max(axis=1) > 0.7
    truth = np.array(CLASSES)[case.shares.argmax(axis=1)]
    assert np.mean((truth == result["labels"])[clear]) > 0.85


def test_the_matrix_function_can_leave_the_ica_alone(case, ica):
    ica.labels_ = {}
    proba = megartifact_label_components(case.filtered, ica, False, model=fetch_model())
    assert proba.shape == (20, 7)
    assert_allclose(proba.sum(axis=1), 1)
    assert ica.labels_ == {}


def test_icalabel_can_call_our_model(case, ica, monkeypatch):
    for table in ("ICALABEL_METHODS", "ICALABEL_METHODS_NUMERICAL_TO_STRING"):
        monkeypatch.setitem(getattr(mne_icalabel.config, table), "megartifact", None)
    register_with_icalabel()
    theirs = mne_icalabel.label_components(case.filtered, ica, "megartifact")
    ours = label_components(case.filtered, ica)
    assert theirs["labels"] == ours["labels"]
    assert_allclose(theirs["y_pred_proba"], ours["y_pred_proba"])


def test_an_iclabel_script_runs_on_meg_with_a_warning(case, ica):
    with pytest.warns(RuntimeWarning, match="megartifact model labels it"):
        result = label_components(case.filtered, ica, "iclabel")
    assert result["labels"] == label_components(case.filtered, ica)["labels"]


def test_megnets_columns_become_ours(case, ica, monkeypatch):
    scores = np.tile(np.eye(4), (5, 1))
    target = "mne_icalabel.megnet.megnet_label_components"
    monkeypatch.setattr(target, lambda *_: scores)
    labels = label_components(case.filtered, ica, "megnet")["labels"]
    assert labels[:4] == ["brain", "eye blink", "heart beat", "eye blink"]


def test_short_data_warn_and_too_short_data_fail(case, ica):
    with pytest.warns(RuntimeWarning, match="4.0 s .* less sure"):
        label_components(case.filtered.copy().crop(0, 4, include_tmax=False), ica)
    with pytest.raises(ValueError, match="at least 4 s"):
        label_components(case.filtered.copy().crop(0, 3), ica)


def test_long_data_give_the_same_answer_in_windows(case, ica, monkeypatch):
    whole = megartifact_label_components(case.filtered, ica)
    monkeypatch.setattr("mne_megartifact.network.inference._SAMPLES_PER_BATCH", 3000)
    assert_allclose(megartifact_label_components(case.filtered, ica), whole, atol=1e-4)


def test_bad_input_names_the_cause(case, ica):
    raw = case.filtered
    with pytest.raises(RuntimeError, match="not fitted"):
        label_components(raw, ICA())
    with pytest.raises(TypeError, match="ica must be"):
        label_components(ica, raw)
    with pytest.raises(ValueError, match="MEG 007"):
        label_components(raw.copy().drop_channels("MEG 007"), ica)
    with pytest.raises(ValueError, match="Did you mean 'megnet'"):
        label_components(raw, ica, "meg-net")
    with pytest.raises(FileNotFoundError, match="neither a file nor"):
        label_components(raw, ica, model="absent.pt")
    with pytest.raises(ValueError, match="not available here"):
        label_components(raw, ica, device="abacus")


@pytest.mark.parametrize(
    ("kind", "method", "message"),
    [
        ("mag", "auto", "no sensor position"),
        ("seeg", "auto", "no MEG channels"),
        ("eeg", "megartifact", "no MEG channels.*iclabel"),
    ],
)
def test_unsuitable_channels_are_explained(kind, method, message):
    sources = np.random.default_rng(0).laplace(size=(3, 4000))
    raw, ica = ica_from_arrays(
        np.eye(3), sources, 100, info=mne.create_info(3, 100, kind)
    )
    with pytest.raises(ValueError, match=message):
        label_components(raw, ica, method)
