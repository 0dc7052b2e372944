import mne
import numpy as np
import pytest

from mne_megartifact._classes import CHANNEL, CLASSES
from mne_megartifact.components.bad_channels import find_bad_channels
from tests.sessions import FAULTS, add_focal_source, spoil


@pytest.fixture
def sound(case):
    return case.truth.to_raw([label for label in CLASSES if label != CHANNEL])


def found(raw):
    return find_bad_channels(raw, np.arange(len(raw.ch_names)))


def test_each_fault_is_named_and_strong_eyes_and_brain_are_not(case, sound):
    rng, expected = np.random.default_rng(0), {}
    for index, (fault, name) in enumerate(FAULTS.items()):
        spoil(sound, 17 * index + 3, fault, rng)
        expected[sound.ch_names[17 * index + 3]] = name
    good = [i for i, name in enumerate(sound.ch_names) if name not in expected]
    rest = sound.copy().pick(good)
    add_focal_source(rest, rng)
    sound[good, :] = rest.get_data() + 20 * case.truth["eye blink"][good]
    before = sound.get_data()
    assert found(sound) == expected
    np.testing.assert_array_equal(sound.get_data(), before)


def test_bad_spans_padding_and_a_single_jump_mark_nothing(sound):
    sound[:, 7000:] = 0
    sound[5, 3000:7000] = sound.get_data([5], 3000, 7000) + 1e-10
    sound[9, :2900] = 0
    sound.set_annotations(mne.Annotations(0, 14.5, "BAD_cable"))
    assert found(sound) == {}


def test_a_noisy_electrode_is_found_through_the_average_reference(test_data):
    raw = mne.io.read_raw(test_data / "waveforms/eeg64_blinks.edf", preload=True)
    assert found(raw) == {}
    spoil(raw, 20, "white noise", np.random.default_rng(0))
    assert found(raw.set_eeg_reference()) == {raw.ch_names[20]: "noisy"}


def test_an_interpolated_channel_is_not_noisy(sound):
    sound[40, :] = sound.get_data([33, 34, 41, 48]).mean(axis=0)
    assert found(sound) == {}


def test_data_of_low_rank_have_no_noisy_channel(sound):
    axes = np.linalg.svd(sound.get_data(stop=2000), full_matrices=False)[0][:, :60]
    sound[:, :] = (axes @ axes.T @ sound.get_data()).astype(np.float32)
    assert found(sound) == {}
