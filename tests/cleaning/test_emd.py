import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_megartifact import plan_cleaning
from mne_megartifact.cleaning import find_modes, remove_modes
from tests.cleaning.toy import gain, toy

TIMES = np.arange(3000) / 200
SLOW, FAST = (1e-5 * np.sin(2 * np.pi * frequency * TIMES) for frequency in (3, 37))


@pytest.fixture
def raw():
    info = mne.create_info(["Cz", "Pz", "Oz"], 200.0, "eeg")
    values = [SLOW + FAST + 1e-3, SLOW + FAST, 0 * SLOW]
    return mne.io.RawArray(values, info, verbose=False)


@pytest.mark.parametrize("choice", [{"band": (20, None)}, {"modes": 0}])
def test_modes_go_from_the_picked_channels(raw, choice):
    before = raw.get_data()
    change = before - remove_modes(raw, ["Oz", "Cz"], **choice).get_data()
    assert gain(FAST, change[0]) > 15
    assert not change[1:].any()
    assert_array_equal(raw.get_data(), before)


def test_modes_go_from_epochs_and_bad_channels_are_left(raw):
    raw.info["bads"] = ["Pz"]
    epochs = mne.make_fixed_length_epochs(raw, 3, preload=True, verbose=False)
    change = epochs.get_data() - remove_modes(epochs, modes=0).get_data()
    assert gain(FAST, change[:, 0].ravel()) > 12
    assert not change[:, 1].any()


def test_found_modes_add_up_and_name_their_frequency(raw):
    modes = find_modes(raw, "Cz", duration=5)
    assert_allclose(modes.get_data().sum(axis=0), raw.get_data()[0, :1001], atol=1e-15)
    assert float(modes.ch_names[0].split()[1]) == pytest.approx(37, abs=1)


def test_a_choice_is_needed(raw):
    with pytest.raises(ValueError, match="Say which modes go"):
        remove_modes(raw)


def test_muscle_components_lose_their_fast_modes():
    data = toy("muscle artifact", "heart beat", duration=10, sfreq=200, leak=0)
    plan = plan_cleaning(data.raw, data.ica, method="emd", labels=data.labels)
    found = plan.estimate(data.raw, data.ica)
    assert gain(data.artifact[0], found[0]) > 8
    assert not found[1:].any()
