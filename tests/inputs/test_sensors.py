"""Sensor types and geometries."""

import mne
import numpy as np
import pytest

from mne_megartifact import clean_components, label_components
from mne_megartifact._classes import CLASSES
from mne_megartifact.simulation.truth import GroundTruth, Source
from tests.input_checks import (
    assert_true,
    fit,
    gain,
    probabilities,
    simulate_system,
    with_channels,
)

ELECTRODES = ["Fp1", "Fp2", "F7", "F8", "Fz", "C3", "C4", "Cz", "P3", "P4", "O1", "O2"]


def _with_related_channels(truth, names, kind, size):
    """Add channels that see the same sources as the MEG, and noise of their own."""
    rng = np.random.default_rng(0)
    n_channels, n_times = truth["brain"].shape
    mixtures = rng.standard_normal((len(names), n_channels))
    mixtures *= size / (mixtures @ truth["brain"]).std()
    parts = {
        label: [Source(None, np.vstack([signal, mixtures @ signal]))]
        for label, signal in truth.items()
    }
    parts["brain"][0].waveforms[n_channels:] += rng.normal(
        0, size / 5, (len(names), n_times)
    )
    added = with_channels(truth.to_raw(), names, kind, np.zeros((len(names), n_times)))
    return GroundTruth(added.info, parts)


@pytest.mark.parametrize("picks", ["meg", "mag", "grad"])
def test_magnetometers_and_gradiometers(picks):
    truth = simulate_system("neuromag306")
    raw = truth.to_raw(CLASSES)
    assert_true(raw, fit(raw, picks=picks), truth)


@pytest.mark.parametrize("system", ["opm-dual", "opm-triaxial"])
def test_opms_with_several_axes(system):
    truth = simulate_system(system)
    raw = truth.to_raw(CLASSES)
    assert_true(raw, fit(raw), truth)


@pytest.mark.parametrize("montage", ["standard_1020", None])
def test_joint_meg_and_eeg_fit(plain, montage):
    truth = _with_related_channels(plain.truth, ELECTRODES, "eeg", 1e-5)
    raw = truth.to_raw(CLASSES)
    if montage:
        raw.set_montage(montage, verbose="error")
    ica = fit(raw)
    assert set(ELECTRODES) < set(ica.ch_names)
    cleaned = assert_true(raw, ica, truth)
    assert gain(*(inst.get_data("eeg") for inst in (raw, cleaned, truth.to_raw()))) > 3


@pytest.mark.parametrize("in_fit", [False, True])
def test_reference_channels(plain, in_fit):
    names = ["REF 1", "REF 2", "REF 3"]
    truth = _with_related_channels(plain.truth, names, "ref_meg", 1e-11)
    raw = truth.to_raw(CLASSES)
    ica = fit(raw, allow_ref_meg=in_fit)
    assert (names[0] in ica.ch_names) == in_fit
    assert_true(raw, ica, truth)


@pytest.mark.parametrize("transform", [mne.Transform("meg", "head"), None])
def test_no_coregistration(plain, transform):
    raw, ica = plain.filtered.copy(), plain.ica.copy()
    raw.info["dev_head_t"] = ica.info["dev_head_t"] = transform
    # The head is then placed from the helmet, some millimetres from where it was.
    assert np.abs(probabilities(raw, ica) - plain.proba).max() < 0.05
    ours, usual = (
        gain(raw.get_data(), cleaned.get_data(), plain.truth["brain"])
        for cleaned in (clean_components(raw, ica), plain.cleaned)
    )
    assert ours > usual - 1


@pytest.mark.parametrize("function", [label_components, clean_components])
@pytest.mark.parametrize("value", [np.nan, 0.0])
def test_no_sensor_positions(plain, function, value):
    raw, ica = plain.filtered.copy(), plain.ica.copy()
    for channel in raw.info["chs"] + ica.info["chs"]:
        channel["loc"][:] = value
    with pytest.raises(ValueError, match="no sensor position"):
        function(raw, ica)


@pytest.mark.parametrize("function", [label_components, clean_components])
def test_no_meg_channels(function):
    data = np.random.default_rng(0).laplace(size=(4, 4000))
    raw = mne.io.RawArray(data, mne.create_info(4, 100.0, "seeg"))
    with pytest.raises(ValueError, match="MEG"):
        function(raw, fit(raw, 3))
