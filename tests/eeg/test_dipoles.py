import mne
import numpy as np
import pytest
from matplotlib.figure import Figure

from mne_megartifact import ica_from_arrays
from mne_megartifact._mne_compat import seed_argument
from mne_megartifact.components.dipoles import locate_components
from mne_megartifact.simulation import simulate_eeg_patch
from mne_megartifact.simulation.systems import system_info


def source_component(raw, waveform):
    seed = seed_argument(mne.preprocessing.ICA, 0)
    ica = mne.preprocessing.ICA(3, method="picard", **seed).fit(raw, verbose="error")
    match = np.corrcoef(waveform, ica.get_sources(raw).get_data())[0, 1:]
    return ica, int(np.abs(match).argmax())


@pytest.mark.parametrize(
    ("freq", "reference"), [(3.5, "average"), (11, ["Cz"]), (60, ["T7"])]
)
def test_a_focal_eeg_source_is_recovered_under_any_reference(freq, reference):
    raw, truth = simulate_eeg_patch("biosemi32", 4, freq=freq, seed=int(freq))
    ica, pick = source_component(raw.set_eeg_reference(reference), truth.waveform)
    raw.reorder_channels(raw.ch_names[::-1])
    before = raw.info.copy()
    dipoles = locate_components(raw, ica, picks=pick)
    assert np.linalg.norm(dipoles.pos[0] - truth.pos) < 0.01
    assert abs(dipoles.ori[0] @ truth.ori) > 0.95
    assert dipoles.gof[0] > 95
    assert mne.utils.object_diff(before, raw.info) == ""


def dipole_recording(info, centre, position):
    """Return one dipole's field, by MNE's forward model, plus noise."""
    dipole = mne.Dipole([0], [position], [1], [[0, 1, 0]], [100])
    sphere = mne.make_sphere_model(centre, None)
    forward, _ = mne.make_forward_dipole(dipole, sphere, info, verbose="error")
    rows = [info["ch_names"].index(name) for name in forward["sol"]["row_names"]]
    waveform = np.sin(np.arange(600) / 3)
    data = np.zeros((len(info["ch_names"]), 600))
    data[rows] = 5e-8 * forward["sol"]["data"] * waveform
    data += 1e-14 * np.random.default_rng(0).normal(size=data.shape)
    return mne.io.RawArray(data, info), waveform


@pytest.mark.parametrize("name", ["neuromag306_raw.fif", "ctf275_grade3_raw.fif"])
def test_meg_with_projectors_or_compensation(test_data, name):
    real = mne.io.read_raw(test_data / "arrays" / name, verbose="error")
    info = mne.pick_info(real.info, mne.pick_types(real.info, meg=True, ref_meg=True))
    centre = (0, 0, 0.04) if "ctf" in name else (-0.004, 0.016, 0.052)
    position = np.add(centre, [0.04, 0, 0.04])
    raw, waveform = dipole_recording(info, centre, position)
    ica, pick = source_component(raw.apply_proj(verbose="error"), waveform)
    dipoles = locate_components(raw, ica, picks=[pick])
    assert dipoles.coord_frame == "head"
    assert np.linalg.norm(dipoles.pos[0] - position) < 0.002
    assert dipoles.gof[0] > 99


def test_meg_without_coregistration_is_located_in_the_device_frame():
    info = system_info("kit160")
    info["dev_head_t"] = mne.Transform("meg", "head")
    position = np.array([0.04, 0, 0.04])
    raw, waveform = dipole_recording(info, (0, 0, 0), position)
    raw.info["dev_head_t"] = None
    ica, pick = source_component(raw, waveform)
    dipoles = locate_components(raw, ica)
    assert raw.info["dev_head_t"] is None
    row = dipoles.to_data_frame().iloc[pick]
    assert row["coord_frame"] == "meg"
    assert np.linalg.norm(row[["x_mm", "y_mm", "z_mm"]] - 1e3 * position) < 10
    assert np.delete(dipoles.gof, pick).max() < 90 < dipoles.gof[pick]
    axes = Figure().subplots(1, 3)
    dipoles.plot(axes=axes)
    drawn = axes[1].collections[0].get_offsets()
    np.testing.assert_allclose(drawn, 1e3 * dipoles.pos[:, [0, 2]])


def test_what_cannot_be_located_is_explained():
    rng = np.random.default_rng(0)
    arrays = rng.normal(size=(12, 2)), rng.normal(size=(2, 100)), 100
    with pytest.raises(ValueError, match="no sensor position"):
        locate_components(*ica_from_arrays(*arrays))
    raw, ica = ica_from_arrays(*arrays, info=mne.create_info(12, 100, "eeg"))
    with pytest.raises(ValueError, match="set_montage"):
        locate_components(raw, ica)
    with pytest.raises(ValueError, match="8 good MEG channels, and the ICA has 0"):
        locate_components(raw, ica, ch_type="meg")
