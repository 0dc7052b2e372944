import json
import os
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy import signal

from mne_megartifact.eeg import find_blinks
from mne_megartifact.eeg.blink_network import read_network
from mne_megartifact.eeg.channels import find_derivation
from mne_megartifact.training.data.people import People
from mne_megartifact.training.recipes import blinks as train_blinks
from mne_megartifact.training.recipes.blink_backgrounds import read_person
from tests.eeg.blink_scores import score, score_hybrid
from tests.eeg.hybrid_blinks import RATES, REFERENCES, hybrid, real_blinks
from tests.eeg.real_blinks import (
    EEG_BLINKS,
    EEG_UNSURE,
    real_traces,
    rereferenced_traces,
)

PEAKS = np.array([2.0, 5.5, 6.2, 9.0, 31.0, 34.5, 38.0])


def recording(sfreq=250.0, peaks=PEAKS, names=("Fp1", "F7")):
    """Return half-sine blinks over brown noise, unlike the simulator's."""
    times = np.arange(int(40 * sfreq)) / sfreq
    keep = np.exp(-20 / sfreq)
    noise = np.random.default_rng(0).normal(size=(2, len(times)))
    data = 8e-6 * signal.lfilter([np.sqrt(1 - keep**2)], [1, -keep], noise) + 0.01
    for peak in peaks:
        lid = np.cos(np.pi * np.clip((times - peak) / 0.3, -0.5, 0.5))
        data += np.outer([220e-6, 60e-6], lid)
    return mne.io.RawArray(data, mne.create_info(list(names), sfreq, "eeg"))


def centres(blinks):
    return blinks.onset + blinks.duration / 2


@pytest.mark.parametrize("sfreq", [64, 250, 600.615, 2048])
@pytest.mark.parametrize("polarity", [1, -1])
def test_one_annotation_per_blink_at_any_rate_and_polarity(sfreq, polarity):
    raw = recording(sfreq).apply_function(lambda values: polarity * values)
    blinks = find_blinks(raw)
    np.testing.assert_allclose(centres(blinks), PEAKS, atol=0.1)
    assert set(blinks.description) == {"blink"}
    assert ((blinks.duration > 0.15) & (blinks.duration < 0.6)).all()
    windows = find_blinks(raw, method="published")
    assert (windows.onset.tolist(), windows.duration[0]) == ([0, 30], 10)


@pytest.mark.parametrize("method", ["shape", "published"])
def test_no_blinks_are_found_in_noise_or_a_flat_channel(method):
    raw = recording(peaks=[])
    assert len(find_blinks(raw, method=method)) == 0
    with pytest.warns(RuntimeWarning, match="flat"):
        assert len(find_blinks(raw.apply_function(lambda x: 0 * x), method=method)) == 0


def with_pulses(raw, peaks, height):
    lags = (raw.times - np.c_[peaks]) / 0.3
    raw[0, :] = raw[0][0] + height * np.cos(np.pi * np.clip(lags, -0.5, 0.5)).sum(
        axis=0
    )
    return raw


@pytest.mark.parametrize("sfreq", [100, 512])
def test_small_bumps_are_blinks_only_where_there_are_no_taller_ones(sfreq):
    bumps = [12, 15.5, 18, 22, 24.5, 28]
    raw = with_pulses(recording(sfreq, peaks=[]), bumps, 70e-6)
    np.testing.assert_allclose(centres(find_blinks(raw, "Fp1")), bumps, atol=0.15)
    with_pulses(raw, PEAKS, 300e-6)
    np.testing.assert_allclose(centres(find_blinks(raw, "Fp1")), PEAKS, atol=0.1)


@pytest.mark.parametrize("sfreq", [100, 512])
@pytest.mark.parametrize("highpass", [None, 0.1, 0.5, 1])
def test_a_closure_of_one_second_is_one_annotation(sfreq, highpass):
    raw = recording(sfreq)
    lids = np.interp(raw.times, [19.9, 20.05, 20.95, 21.2], [0, 1, 1, 0])
    raw[:, :] = raw.get_data() + np.outer([240e-6, 65e-6], lids)
    blinks = find_blinks(raw.filter(highpass, None, verbose=False))
    np.testing.assert_allclose(centres(blinks), np.sort([*PEAKS, 20.55]), atol=0.15)
    assert 1 < blinks.duration[4] < 1.5


def test_a_single_blink_is_found():
    blinks = find_blinks(recording(peaks=[4]).crop(0, 10), "fp1")
    np.testing.assert_allclose(centres(blinks), [4], atol=0.1)


@pytest.mark.parametrize("date", [None, 1_000_000])
def test_annotations_fit_a_cropped_recording_with_a_gap(date):
    raw = recording().set_meas_date(date)
    raw[:, 4000:4500] = np.nan
    raw.crop(4).set_annotations(find_blinks(raw, description="BAD_blink"))
    np.testing.assert_allclose(centres(raw.annotations), PEAKS[1:], atol=0.1)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["F7..", "Fp1."], ["Fp1.", "F7.."]),
        (["EEG FP1-REF", "EEG F7-REF", "EEG FT7-REF"], ["EEG FP1-REF", "EEG F7-REF"]),
        (["Fp1-A1", "F7-A1"], ["Fp1-A1", "F7-A1"]),
        (["Fp1-Cz", "F7-T7", "F7-Cz"], ["Fp1-Cz", "F7-Cz"]),
        (["FP1-F3", "F7-T7", "FP1-F7"], ["FP1-F7"]),
        (["EEG F7 - EEG Fp1"], ["EEG F7 - EEG Fp1"]),
        (["FP1-F7-0", "FP1-F7-1"], ["FP1-F7-0"]),
    ],
)
def test_spellings_of_the_derivation(names, expected):
    assert find_derivation(mne.create_info(names, 250, "eeg"), "Fp1-F7") == expected


def test_bad_input_is_explained():
    with pytest.raises(ValueError, match="ch_name=.*'FP1-F3'"):
        find_blinks(recording(names=["FP1-F3", "F7-T7"]))
    raw = recording()
    with pytest.raises(ValueError, match="needs 1 s"):
        find_blinks(raw.copy().crop(0, 0.5))
    raw.info["bads"] = ["F7"]
    with pytest.warns(RuntimeWarning, match="F7 is marked bad"):
        find_blinks(raw)
    with pytest.raises(ValueError, match="MEG channel"):
        find_blinks(
            mne.io.RawArray(raw.get_data(), mne.create_info(2, 250, "mag")), "0"
        )


def test_real_eeg(test_data):
    raw = mne.io.read_raw(test_data / "waveforms" / "eeg64_blinks.edf", verbose="error")
    near = (
        np.abs(centres(find_blinks(raw))[:, None] - np.r_[EEG_BLINKS, EEG_UNSURE])
        < 0.25
    )
    assert near[:, : len(EEG_BLINKS)].any(axis=0).mean() > 0.9
    assert near.any(axis=1).mean() > 0.97
    for still in real_traces(test_data)[1:3]:
        assert len(find_blinks(still.raw, "EOG")) <= 2


def test_real_eeg_in_other_references_and_at_other_rates(test_data):
    for case in rereferenced_traces(test_data):
        *_, found, blinks, false = score([case], "shape")
        assert found > 0.93 * blinks and false <= 2


def test_real_blinks_over_the_eeg_of_people_that_no_detector_saw(test_data):
    folder = Path(os.environ.get("MNE_MEGARTIFACT_PEOPLE", test_data.parent / "people"))
    if not folder.is_dir():
        pytest.skip("Set MNE_MEGARTIFACT_PEOPLE to the folder of the PhysioNet files.")
    people = People.find(folder, held_out=True).files["eegmat"]
    forms = real_blinks(test_data)
    for seed, path in enumerate(people):
        case = hybrid(read_person(path), forms, 250, 1.6, [seed, 100])
        for derivation, rate in zip(REFERENCES, np.roll(RATES, seed), strict=True):
            blinks, closures, bumps, others = score_hybrid(case, derivation, rate)
            assert blinks >= 19 and closures >= 2 and bumps + others <= 1


def test_the_eye_movements_of_rem_sleep_are_seldom_blinks(test_data):
    for case in real_traces(test_data)[4:]:
        right, windows, *_ = score([case], "shape")
        assert right > 0.95 * windows


def test_training_writes_the_published_network_and_overwrites_nothing(tmp_path):
    arguments = ["--out", str(tmp_path), "--people", "1"]
    train_blinks.main(arguments)
    network = read_network(tmp_path / "published.json")
    assert [layer.shape for layer in network.layers] == [(7, 50), (51, 1)]
    with pytest.raises(SystemExit):
        train_blinks.main(arguments)


def test_the_input_scaling_is_folded_into_the_weights():
    values = np.random.default_rng(0).normal(500, 20, (5000, 2))
    labels = values[:, 0] > 510
    network = train_blinks.fit_network(np.c_[values, labels], (8,))
    assert np.mean((network(values.T)[0] > 0.5) == labels) > 0.9


def test_a_stored_network_opens_and_a_newer_or_damaged_one_does_not(tmp_path):
    stored = Path(__file__).parents[1] / "stored" / "blink_network_v1.json"
    proba = read_network(stored)(np.array([[0.0, 50.0]]))[0]
    np.testing.assert_allclose(proba, [0.5, 0.8808], atol=1e-4)
    other = tmp_path / "network.json"
    other.write_text(json.dumps(json.loads(stored.read_text()) | {"format_version": 9}))
    with pytest.raises(ValueError, match="Upgrade"):
        read_network(other)
    other.write_text(stored.read_text()[:40])
    with pytest.raises(ValueError, match="damaged"):
        read_network(other)


def test_slow_blinks_with_a_rebound_as_large_as_themselves():
    raw = recording(peaks=[])
    peaks = np.arange(3, 38, 4.7)
    lags = raw.times - peaks[:, None]
    waves = np.exp(-0.5 * (lags / 0.12) ** 2) - np.exp(
        -0.5 * ((lags - 0.45) / 0.17) ** 2
    )
    raw[0, :] = raw.get_data()[0] + 300e-6 * waves.sum(axis=0)
    np.testing.assert_allclose(centres(find_blinks(raw)), peaks, atol=0.15)
