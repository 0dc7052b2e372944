import mne
import numpy as np
import pytest
import wfdb

from mne_megartifact import CLASSES
from mne_megartifact.components.maps import N_MAP_FEATURES
from mne_megartifact.simulation.timeline import bell
from mne_megartifact.training.data import simulated
from mne_megartifact.training.data.dataset import LabelledRecording
from mne_megartifact.training.data.people import People, read_ecg
from mne_megartifact.training.data.scenarios import quick_filter
from mne_megartifact.training.data.twins import with_twins


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("people")
    beat = 1000 * bell(np.arange(5000) / 500 % 0.9, 0.3, 0.015)
    noise = np.random.default_rng(0).normal(0, 1e-5, (2, 2500))
    info = mne.create_info(["EEG O1", "EEG O2"], 250, "eeg")
    for name in ("ludb/data", "mitdb", "eegmat"):
        (root / name).mkdir(parents=True)
    for number in range(6):
        for name in ("ludb/data", "mitdb"):
            wfdb.wrsamp(
                str(number),
                500,
                ["mV"] * 2,
                ["i", "ii"],
                d_signal=np.c_[beat, beat / 4].astype(int),
                fmt=["16"] * 2,
                adc_gain=[1000, 250],
                baseline=[0, 0],
                write_dir=str(root / name),
            )
        raw = mne.io.RawArray(noise, info, verbose=False)
        raw.export(root / f"eegmat/Subject0{number}_1.edf", verbose=False)
    return root


def test_every_fifth_person_is_kept_from_training(folder):
    training, blind = (People.find(folder, held_out=out) for out in (False, True))
    assert training.names()["ludb"] == ["1", "2", "3", "4"]
    assert blind.names()["mitdb"] == ["0", "5"]
    assert blind.names()["eegmat"] == ["Subject00_1", "Subject05_1"]


def test_a_missing_database_is_named_with_its_address(tmp_path):
    with pytest.raises(FileNotFoundError, match="ludb.*physionet.org/content/ludb"):
        People.find(tmp_path)


def test_leads_keep_their_true_proportions(folder):
    first, second = read_ecg(folder / "ludb/data/0.hea").values.std(axis=1)
    assert first / second == pytest.approx(4, 0.01)


def test_twins_hold_the_power_that_their_labels_claim(folder):
    rng = np.random.default_rng(0)
    power = np.zeros((3, len(CLASSES), 150))
    power[[0, 1, 2], [0, 2, 3]] = 1
    plain = LabelledRecording(
        "one",
        "one",
        rng.normal(size=(3, 6000)),
        np.array([0, 2, 3]),
        np.eye(3),
        map_features=np.ones((1, 3, N_MAP_FEATURES)),
        frame_power=power,
    )
    with mne.use_log_level("error"):
        more = with_twins(plain, mne.create_info(3, 200), People.find(folder), rng)
    added = slice(len(plain.labels), None)
    assert more.labels[added].tolist() == [0] * 5 + [3, 3, 2]
    assert more.maps[:, added].argmax(axis=0).tolist() == [0] * 5 + [2, 2, 1]
    power = more.frame_power[added].sum(axis=1)
    energy = (more.sources[added] ** 2).reshape(*power.shape, -1).mean(axis=-1)
    assert np.corrcoef(power.ravel(), energy.ravel())[0, 1] > 0.9


def test_the_quick_filter_is_mnes_at_the_edges_too():
    values = np.random.default_rng(0).normal(size=(2, 1500))
    values -= values.mean(axis=1, keepdims=True)
    kernel = mne.filter.create_filter(None, 200, 1, 40, verbose=False)
    expected = mne.filter.filter_data(values, 200, 1, 40, verbose=False)
    np.testing.assert_allclose(quick_filter(values, kernel), expected, atol=1e-4)


def test_a_filters_edge_is_not_line_noise():
    line, other = CLASSES.index("line noise"), CLASSES.index("other")
    power = np.zeros((2, len(CLASSES), 100))
    power[0, line], power[1, line, -3:] = 1, 30
    simulated._file_edges_under_other(power)
    assert power.sum(axis=-1)[:, [line, other]].tolist() == [[100, 0], [0, 90]]
