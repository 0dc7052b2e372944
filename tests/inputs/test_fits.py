"""The many ways of fitting an ICA."""

import mne
import numpy as np
import pytest
from mne.preprocessing import ICA, read_ica

from mne_megartifact import clean_components, label_components
from mne_megartifact._classes import BRAIN, CLASSES, EYE, HEART, LABEL_KEYS
from mne_megartifact.components.arrays import ica_from_arrays
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.simulation.truth import GroundTruth, Source
from tests.input_checks import (
    assert_close,
    assert_labels_true,
    assert_true,
    fit,
    gain,
    probabilities,
    simulate,
    simulate_system,
    with_channels,
)

both = pytest.mark.parametrize("function", [label_components, clean_components])


def _saved_and_read(ica, folder):
    ica.save(folder / "fit_ica.fif")
    return read_ica(folder / "fit_ica.fif")


@pytest.mark.parametrize("denoising", [None, "ssp"])
def test_noise_covariance(denoising, tmp_path):
    truth = simulate_system("neuromag306", denoising=denoising)
    raw = truth.to_raw(CLASSES)
    room = simulate("neuromag306", brain=None, denoising=denoising).to_raw()
    ica = fit(raw, noise_cov=mne.compute_raw_covariance(room, verbose="error"))
    cleaned = assert_true(raw, ica, truth)
    again = clean_components(raw, _saved_and_read(ica, tmp_path))
    for kind in ("mag", "grad"):
        assert_close(again.get_data(kind), cleaned.get_data(kind), 1e-2)


def test_active_projectors():
    truth = simulate_system("neuromag306", denoising="ssp")
    raw = truth.to_raw(CLASSES)
    assert raw.info["projs"] and all(proj["active"] for proj in raw.info["projs"])
    cleaned = assert_true(raw, fit(raw), truth)
    for proj in raw.info["projs"]:
        data = cleaned.get_data(proj["data"]["col_names"])
        assert np.abs(proj["data"]["data"] @ data).max() < 1e-4 * data.std()


def test_projectors_not_yet_applied_stay_so(plain):
    raw = plain.filtered.copy()
    raw.add_proj(mne.compute_proj_raw(raw, n_mag=2, n_grad=0, verbose="error"))
    cleaned = plain.assert_same(raw)
    assert [proj["active"] for proj in cleaned.info["projs"]] == [False, False]


def test_rank_deficient_after_sss():
    truth = simulate_system("neuromag306", denoising="sss")
    raw = truth.to_raw(CLASSES)
    assert np.linalg.matrix_rank(raw.get_data(stop=500)) <= 80
    assert_true(raw, fit(raw), truth)


@pytest.fixture(scope="module")
def ctf(test_data):
    """A simulated person in the real CTF file's channels, at grade 3."""
    real = mne.io.read_raw(test_data / "arrays/ctf275_grade3_raw.fif", preload=True)
    real.pick(["mag", "ref_meg"]).resample(160, verbose="error")
    truth = simulate(real.info)
    data = np.random.default_rng(0).normal(0, 1e-13, (len(real.ch_names), 6400))
    data[mne.pick_types(real.info, meg=True, ref_meg=False)] = sum(truth.values())
    raw = mne.io.RawArray(data, real.info)
    return raw, fit(raw), truth


def test_ctf_compensation(ctf):
    assert assert_true(*ctf).compensation_grade == 3


@both
def test_ctf_compensation_mismatch(ctf, function):
    raw, ica, _ = ctf
    with pytest.raises(ValueError, match="compensation grade 3.*grade 0"):
        function(raw.copy().apply_gradient_compensation(0), ica)


@pytest.mark.parametrize("grade", [0, 3])
def test_fit_without_a_grade_suits_any(ctf, grade):
    """An ICA of the EEG alone has grade None, whatever the MEG beside it has."""
    raw = ctf[0].copy().apply_gradient_compensation(grade)
    eeg = np.random.default_rng(0).laplace(0, 1e-5, (4, raw.n_times))
    raw = with_channels(raw, ["Fz", "Cz", "Pz", "Oz"], "eeg", eeg)
    ica = fit(raw, 3, picks="eeg")
    assert ica.info.compensation_grade is None
    cleaned = clean_components(
        raw, ica, method="exclude", labels=["other", BRAIN, BRAIN]
    )
    assert cleaned.get_data("eeg").std() < 0.95 * eeg.std()


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("fastica", {"tol": 1e-2}),
        ("infomax", {"extended": False}),
        ("infomax", {"extended": True, "ext_blocks": 50}),
        ("picard", {"ortho": False, "extended": True, "tol": 1e-2}),
    ],
)
def test_every_solver(plain, method, options):
    ica = fit(plain.filtered, method=method, fit_params=options, max_iter=60)
    assert_true(plain.filtered, ica, plain.truth)


def test_two_components(plain):
    # One heart and one eye source, made strong enough to be the first two.
    signals = plain.truth.component_signals(plain.ica)
    shares = plain.truth.component_shares(plain.ica)
    mixing = Decomposition.from_ica(plain.ica).mixing
    parts = {BRAIN: plain.truth.parts[BRAIN]}
    for label in (HEART, EYE):
        column = CLASSES.index(label)
        pick = [shares[:, column].argmax()]
        source = Source(mixing[:, pick], signals[pick, column])
        factor = 2 * plain.truth[BRAIN].std() / source.signal().std()
        parts[label] = [Source(factor * source.maps, source.waveforms)]
    truth = GroundTruth(plain.truth.info, parts)
    raw = truth.to_raw(CLASSES)
    assert_true(raw, fit(raw, 2), truth)


def test_as_many_components_as_channels(plain):
    raw = plain.filtered.copy().pick(np.arange(0, 160, 5))
    ica = fit(raw, len(raw.ch_names))
    assert_true(raw, ica, plain.truth)


def test_saved_and_read_back(plain, tmp_path):
    plain.assert_same(plain.filtered, _saved_and_read(plain.ica, tmp_path))


def test_refitted_with_old_labels(plain):
    ica = fit(plain.filtered.copy().crop(0, 10))
    ica.labels_ = {key: [0, 5, 11] for key in LABEL_KEYS.values()}
    ica.fit(plain.filtered, verbose="error")
    assert len(ica.labels_["ecg"]) == 3, "MNE no longer keeps labels over a refit."
    assert_true(plain.filtered, ica, plain.truth)
    label_components(plain.filtered, ica)
    assert sorted(sum(ica.labels_.values(), [])) == list(range(12))


def test_flat_component(plain):
    sources = plain.ica.get_sources(plain.filtered).get_data()
    mixing = Decomposition.from_ica(plain.ica).mixing
    shares = plain.truth.component_shares(plain.ica)
    flat = shares[:, 0].argmax()
    sources[flat] = 0
    raw, ica = ica_from_arrays(mixing, sources, 160, info=plain.filtered.info)
    with pytest.warns(RuntimeWarning, match=rf"\[{flat}\] are flat"):
        assert np.allclose(probabilities(raw, ica).sum(axis=1), 1)
        assert_labels_true(raw, ica, shares)
        cleaned = clean_components(raw, ica)
    brain = plain.truth.component_signals(plain.ica)[:, 0]
    brain[flat] = 0
    assert gain(raw.get_data(), cleaned.get_data(), mixing @ brain) > 6


@both
def test_unfitted(plain, function):
    with pytest.raises(RuntimeError, match="not fitted"):
        function(plain.filtered, ICA(5))
