import mne
import numpy as np
import pytest

from mne_megartifact import CLASSES
from mne_megartifact.simulation import simulate_eeg, simulate_eeg_patch


def test_the_classes_sum_to_an_average_referenced_recording():
    raw, truth = simulate_eeg("biosemi32", 20, line_freq=60, seed=0)
    np.testing.assert_allclose(sum(truth.values()), raw.get_data(), atol=1e-12)
    np.testing.assert_allclose(raw.get_data().mean(axis=0), 0, atol=1e-10)
    assert all(0.3e-6 < truth[label].std() < 100e-6 for label in CLASSES)
    assert raw.ch_names[truth["eye"].std(axis=1).argmax()] in ("Fp1", "Fp2", "F7", "F8")
    spectrum = truth.to_raw("line").compute_psd()
    assert spectrum.freqs[spectrum.get_data().sum(0).argmax()] == pytest.approx(
        60, abs=0.3
    )
    alone, _ = simulate_eeg("biosemi32", 20, artifacts=(), seed=0)
    np.testing.assert_array_equal(alone.get_data(), truth["brain"])


def test_an_info_gives_its_eeg_channels_and_rate(test_data):
    info = mne.io.read_info(test_data / "arrays" / "neuromag306_raw.fif")
    raw, truth = simulate_eeg(info, 2, artifacts={"eye": 2}, brain="spikes", seed=0)
    assert raw.get_channel_types() == ["eeg"] * 60
    assert raw.info["sfreq"] == info["sfreq"]
    assert {"blink", "spike"} <= set(truth.events.description)
    assert not truth["heart"].any()


def test_a_patch_has_its_frequency_place_and_noise_level():
    position = [0.04, 0.0, 0.09]
    raw, truth = simulate_eeg_patch(freq=60, pos=position, snr=4, seed=0)
    source = np.outer(truth.map, truth.waveform)
    assert source.var() / (raw.get_data() - source).var() == pytest.approx(4, rel=0.01)
    assert np.abs(np.fft.rfft(truth.waveform)).argmax() == 600
    assert raw.ch_names[truth.map.argmax()] in ("C2", "C4")
    wide = simulate_eeg_patch(pos=position, width=0.04, duration=1)[1]
    assert np.sum(wide.map > 10e-6) > 1.5 * np.sum(truth.map > 10e-6)


@pytest.mark.parametrize(
    ("simulate", "options", "message"),
    [
        (simulate_eeg_patch, {"freq": 60, "sfreq": 100}, "Nyquist"),
        (simulate_eeg_patch, {"pos": (40, 0, 90)}, "in metres"),
        (simulate_eeg_patch, {"duration": 0.2}, "at least 1 s"),
        (simulate_eeg, {"info": mne.create_info(20, 250, "eeg")}, "set_montage"),
        (simulate_eeg, {"info": mne.create_info(20, 250, "mag")}, "no EEG"),
        (simulate_eeg, {"brain": ["spike"]}, "Did you mean 'spikes'"),
    ],
)
def test_bad_input_is_explained(simulate, options, message):
    with pytest.raises(ValueError, match=message):
        simulate(**options)
