import mne
import numpy as np
import pytest

from mne_megartifact.components.spans import Recording
from mne_megartifact.components.waveforms import to_network_rate
from mne_megartifact.labeling.witnesses.references import read_references
from mne_megartifact.labeling.witnesses.rhythm import find_pulse

NOISE = np.random.default_rng(0).normal(size=12_500)


@pytest.fixture(scope="module")
def sound(scene, with_references):
    tension = np.abs(scene.waves["jaw"])
    return with_references(
        A=("ecg", -scene.waves["heart"] + 0.1 * NOISE + 100),
        B=("eog", scene.waves["eyes"] + 0.1 * NOISE),
        C=("emg", NOISE * np.convolve(tension, np.ones(25), "same")),
    )


def test_sound_channels_time_beats_and_blinks_and_point_to_their_components(
    scene, sound
):
    found = read_references(Recording(sound, scene.ica))
    np.testing.assert_allclose(found.beats / 250, scene.beats, atol=0.005)
    np.testing.assert_allclose(found.blinks / 250, scene.blinks, atol=0.02)
    for channel, name in zip(found.used, ["heart", "eyes", "jaw"], strict=True):
        follows = np.flatnonzero(np.array(channel.agreement) > 0.3)
        assert follows.tolist() == [scene.names.index(name)]


def test_epochs_and_bad_spans_keep_the_time_line(scene, sound):
    epochs = mne.make_fixed_length_epochs(sound, 1, preload=True, verbose=False)
    marked = sound.copy().set_annotations(mne.Annotations(10, 7, "BAD_"))
    marked[:, 3000:3100] = np.nan
    for inst in (epochs, marked):
        beats = read_references(Recording(inst, scene.ica), "A").beats / 250
        errors = np.abs(beats[:, None] - scene.beats).min(axis=1)
        assert len(beats) > 48 and np.mean(errors < 0.01) > 0.9


def test_choice_of_channels(scene, sound):
    raw = sound.copy()
    raw.info["bads"] = ["C"]
    raw.set_channel_types({"A": "misc"}, on_unit_change="ignore")
    recording = Recording(raw, scene.ica)
    assert [one.name for one in read_references(recording).channels] == ["B"]
    assert [one.kind for one in read_references(recording, ["A"]).used] == ["ecg"]
    assert read_references(recording, None).channels == ()
    with pytest.raises(ValueError, match="'ECG', which the data lack"):
        read_references(recording, "ECG")
    with pytest.raises(ValueError, match="is a mag channel"):
        read_references(recording, "MEG 001")
    with pytest.raises(TypeError, match="channel names"):
        read_references(recording, [3])


def test_unsound_channels_are_named_and_give_nothing(scene, with_references):
    heart = scene.waves["heart"]
    cases = {
        "flat": ("ecg", 0 * NOISE + 3, "flat"),
        "gaps": ("eog", np.where(NOISE > 3, np.nan, NOISE), "not finite"),
        "noisy": ("ecg", NOISE, "no beats"),
        "hiss": ("eog", NOISE, "not slow"),
        "loose": ("eog", NOISE.cumsum(), "unrelated"),
        "fell off": ("ecg", heart * (np.arange(12_500) < 6000), "no beats"),
        "eyes": ("ecg", scene.waves["eyes"], "no beats"),
        "heart": ("eog", heart, "beats"),
        "also heart": ("emg", heart, "beats"),
    }
    raw = with_references(**{name: case[:2] for name, case in cases.items()})
    with pytest.warns(RuntimeWarning) as caught:
        found = read_references(Recording(raw, scene.ica))
    assert {one.name: one.problem for one in found.rejected} == {
        name: case[2] for name, case in cases.items()
    }
    for name, warning in zip(cases, caught, strict=True):
        assert f"channel {name} is not used" in str(warning.message)
    assert found.beats is None and found.blinks is None and not found.used


def test_real_beats_are_a_pulse_and_frequent_real_blinks_are_not(test_data):
    def pulse(file, name):
        raw = mne.io.read_raw(test_data / "waveforms" / file, verbose="error")
        values = to_network_rate(raw.get_data(name)[0], raw.info["sfreq"])
        return find_pulse(values / values.std(), np.zeros(0, int))

    heart = pulse("ecg_eog_raw.fif", "AUX2").beats
    assert heart.gaps.min() > 0.5 and heart.gaps.max() < 1.5 and not heart.is_clockwork
    assert pulse("eeg64_blinks.edf", "Fp1.") is None
