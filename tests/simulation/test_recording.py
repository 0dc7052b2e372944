import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from mne_megartifact import CLASSES
from mne_megartifact.components.sensors import Sensors
from mne_megartifact.simulation import SYSTEMS, simulate_recording
from mne_megartifact.simulation.sources.brain import PATTERNS


def times_of(truth, name):
    return truth.events.onset[truth.events.description == name]


@pytest.mark.parametrize("system", SYSTEMS)
def test_every_system_gives_all_classes_and_they_sum_to_the_recording(system):
    raw, truth = simulate_recording(system, 4, seed=0)
    assert list(truth) == list(CLASSES)
    assert all(truth[label].any() for label in CLASSES)
    assert_allclose(sum(truth.values()), raw.get_data(), atol=1e-24)
    assert raw.n_times == 1000


def test_a_seed_fixes_the_brain_whichever_artifacts_are_added():
    raw, truth = simulate_recording("opm", 4, seed=3)
    assert_array_equal(
        raw.get_data(), simulate_recording("opm", 4, seed=3)[0].get_data()
    )
    clean, _ = simulate_recording("opm", 4, seed=3, artifacts=())
    assert_array_equal(clean.get_data(), truth["brain"])
    doubled = simulate_recording("opm", 4, seed=3, artifacts={"ecg": 2})[1]
    assert_allclose(doubled["heart beat"], 2 * truth["heart beat"], atol=1e-24)
    assert not doubled["eye blink"].any()
    other = simulate_recording("opm", 4, seed=4)[1]
    assert not np.allclose(other["brain"], truth["brain"], atol=0)


def test_each_class_has_its_physics(case):
    truth, sfreq = case.truth.filter(1, None), case.raw.info["sfreq"]
    sensors = Sensors.from_info(case.raw.info)
    places = sensors.positions - sensors.helmet_frame()[0]
    power = {label: truth[label].var(axis=1) for label in CLASSES}
    assert np.average(places[:, 1], weights=power["eye blink"]) > 0.03
    assert np.count_nonzero(power["channel noise"]) <= 3
    spectra = {}
    for label in CLASSES:
        freqs, density = signal.welch(truth[label], sfreq, nperseg=int(sfreq))
        spectra[label] = density.sum(axis=0) / density.sum()
    assert freqs[spectra["line noise"].argmax()] == 50
    assert spectra["muscle artifact"][freqs > 20].sum() > 0.6
    assert spectra["brain"][freqs < 30].sum() > 0.7
    beats = (times_of(truth, "heartbeat") * sfreq).round().astype(int)
    energy = (truth["heart beat"] ** 2).sum(axis=0)
    assert 35 < len(beats) * 60 / case.raw.duration < 165
    assert energy[beats].mean() > 5 * energy.mean()


def test_a_real_header_keeps_its_channels_and_is_not_changed(test_data):
    info = mne.io.read_info(test_data / "arrays" / "ctf275_grade3_raw.fif")
    before = info.copy()
    raw, _ = simulate_recording(info, 2, sfreq=200, seed=0)
    meg = mne.pick_types(info, meg=True, ref_meg=False, exclude=[])
    assert raw.ch_names == [info["ch_names"][pick] for pick in meg]
    assert raw.compensation_grade == 3
    assert not mne.utils.object_diff(info, before)


def test_the_background_is_about_as_strong_as_a_real_one(test_data):
    real = mne.read_cov(test_data / "arrays" / "neuromag306_human-cov.fif")
    raw, _ = simulate_recording("neuromag306", 8, artifacts=(), denoising="ssp", seed=0)
    variances = dict(zip(real.ch_names, np.diag(real.data), strict=True))
    for kind in ("mag", "grad"):
        part = raw.copy().pick(kind)
        names = [name for name in part.ch_names if name in variances]
        ratios = part.get_data(names).var(axis=1) / [variances[name] for name in names]
        assert 1 / 3 < np.sqrt(np.median(ratios)) < 3


@pytest.mark.parametrize(("denoising", "most"), [("sss", 80), ("ssp", 303)])
def test_denoising_lowers_the_rank(denoising, most):
    raw, _ = simulate_recording("neuromag306", 3, denoising=denoising, seed=0)
    data = raw.get_data()
    assert np.linalg.matrix_rank(data / data.std(axis=1, keepdims=True)) <= most


@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_brain_pattern_is_one_source_and_counts_as_brain(pattern):
    options = {"duration": 5, "artifacts": (), "seed": 1}
    raw, truth = simulate_recording("opm", brain=pattern, **options)
    added = raw.get_data() - simulate_recording("opm", **options)[0].get_data()
    strengths = np.linalg.svd(added, compute_uv=False)
    assert strengths[1] < 1e-4 * strengths[0]
    assert_array_equal(truth["brain"], raw.get_data())


def test_the_truth_follows_filtering_and_resampling(case):
    raw = case.raw.copy().filter(1, 70).notch_filter(50).resample(160)
    truth = case.truth.filter(1, 70).notch_filter(50).resample(160)
    assert_allclose(truth.to_raw(CLASSES).get_data(), raw.get_data(), atol=1e-22)
    for key in ("sfreq", "highpass", "lowpass"):
        assert truth.info[key] == raw.info[key]


def test_component_signals_add_up_to_the_sources(case):
    total = case.truth.filter(1, None).component_signals(case.ica).sum(axis=1)
    difference = total - case.ica.get_sources(case.filtered).get_data()
    assert np.ptp(difference, axis=1).max() < 1e-8
    assert_allclose(case.shares.sum(axis=1), 1)


def test_the_recording_can_be_saved(tmp_path):
    raw, truth = simulate_recording("opm-dual", 2, denoising="ssp", seed=0)
    raw.set_annotations(truth.events).save(tmp_path / "simulated_raw.fif")
    assert len(mne.io.read_raw(tmp_path / "simulated_raw.fif").info["projs"]) >= 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"info": "kit16"}, "Did you mean 'kit160'"),
        ({"info": mne.create_info(2, 200, "eeg")}, "no MEG channels"),
        ({"info": mne.create_info(2, 200, "mag")}, "no sensor position"),
        ({"duration": 0.2}, "at least 1 s"),
        ({"sfreq": 10}, "at least 60 Hz"),
        ({"artifacts": ["hart beat"]}, "Did you mean 'heart beat'"),
        ({"artifacts": ["brain"]}, "An artifact must be"),
        ({"brain": ["spike"]}, "Did you mean 'spikes'"),
        ({"info": "opm", "duration": 1, "denoising": "sss"}, "at least 100 MEG"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(ValueError, match=message):
        simulate_recording(**options)
