import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_megartifact import ica_from_arrays
from mne_megartifact._mne_compat import active_projector, add_active_projectors
from mne_megartifact.components.sensors import Sensors, meg_picks, unit
from mne_megartifact.physics.model import SourceModel
from mne_megartifact.physics.regions import REGIONS
from mne_megartifact.simulation.denoising import maxwell_operator
from mne_megartifact.simulation.systems import system_info

# From the head's centre: hand, vision, both ears, forehead.
PLACES = 1e-3 * np.array(
    [[42, 0, 48], [-12, -62, 10], [50, 5, 8], [-50, 5, 8], [20, 55, 25]]
)
MOMENTS = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 1], [0, 0, 1], [1, 0, 0]])


def mne_forward(info, positions, centre):
    points = {"rr": positions, "nn": unit(positions - centre)}
    space = mne.setup_volume_source_space(pos=points, verbose="error")
    sphere = mne.make_sphere_model(centre, None, verbose="error")
    return mne.make_forward_solution(
        info, None, space, sphere, eeg=False, verbose="error"
    )


def cortical_fields(info):
    """MNE's fields of the places, and of both ears at once, in an off-centre head."""
    centre = Sensors.from_info(info).helmet_frame()[0] + [0.003, -0.003, -0.008]
    gain = mne_forward(info, PLACES + centre, centre)["sol"]["data"]
    gain = np.einsum("csk,sk->cs", gain.reshape(len(gain), -1, 3), MOMENTS)
    return 1e-8 * np.c_[gain, gain[:, 2] + 0.8 * gain[:, 3]]


def outside_fields(info):
    sensors, rng = Sensors.from_info(info), np.random.default_rng(0)
    centre = sensors.helmet_frame()[0]
    eyes = centre + [[0.032, 0.072, -0.045], [-0.032, 0.072, -0.045]]
    gaze, _, lids = sensors.current_dipoles(eyes).sum(axis=1).T
    jaw = sensors.current_dipoles(centre + np.array([[0.07, 0.03, -0.06]]))
    chest = sensors.magnetic_dipoles(centre + np.array([[0, 0.05, -0.3]]))
    jumps = np.zeros(len(sensors))
    jumps[rng.permutation(len(sensors))[:6]] = [1, -2, 1.5, 1, -1, 3]
    return {
        "eye blink": np.c_[gaze, lids],
        "muscle artifact": jaw[:, 0, 2:],
        "heart beat": chest[:, 0],
        "line noise": sensors.distant_fields(2) @ rng.normal(size=(8, 3)),
        "channel noise": np.c_[np.eye(len(sensors))[:, :2], jumps],
    }


@pytest.mark.parametrize("system", ["kit160", "4d148", "neuromag122", "opm-triaxial"])
def test_tells_the_cortex_from_each_region_around_it(system):
    info = system_info(system)
    model = SourceModel(info)
    cortex = model.origins(cortical_fields(info))
    assert (cortex.log_odds() > 0).all()
    for label, fields in outside_fields(info).items():
        assert (cortex.log_odds(label) > 0).all(), label
        assert (model.log_odds(fields, against=label) < 0).all(), label
        assert (model.log_odds(fields) < 0).all(), label


@pytest.mark.parametrize("denoising", ["sss", "ssp"])
def test_the_cortex_is_still_the_cortex_after_noise_reduction(denoising):
    info = system_info("neuromag306")
    sensors, fields = Sensors.from_info(info), cortical_fields(info)
    operator = maxwell_operator(sensors) if denoising == "sss" else None
    if denoising == "ssp":
        room = sensors.distant_fields(2) * ~sensors.planar[:, None]
        add_active_projectors(info, np.linalg.qr(room)[0].T)
        operator = active_projector(info)
        gain = SourceModel(info).lead_field.gain[..., 0]
        assert_allclose(operator @ gain, gain, atol=1e-5 * np.abs(gain).max())
    assert (SourceModel(info).log_odds(operator @ fields) > 0).all()


def test_the_lead_field_is_mnes_with_compensation_and_coregistration(test_data):
    raw = mne.io.read_raw(test_data / "arrays/ctf275_grade3_raw.fif", verbose="error")
    helmet = raw.copy().pick("mag", verbose="error").info

    def error(model):
        lead = model.lead_field
        gain = mne_forward(raw.info, lead.positions[::40], lead.centre)["sol"]["data"]
        gain = gain.reshape(len(gain), -1, 3)
        exact = np.einsum("csk,sak->csa", gain, lead.directions[::40])
        ours = lead.gain[model.picks, ::40]
        return np.linalg.norm(ours - exact) / np.linalg.norm(exact)

    assert error(SourceModel(helmet, recorded=raw.info)) < 0.02
    assert error(SourceModel(raw.info)) < 0.02 < error(SourceModel(helmet))


def test_a_coregistration_of_another_helmet_is_not_believed():
    info = system_info("kit160")
    fields = cortical_fields(info)
    expected = SourceModel(info).log_odds(fields)
    info["dev_head_t"]["trans"][:3, 3] = [0.1, 0, 0]
    assert_allclose(SourceModel(info).log_odds(fields), expected)


def test_a_users_forward_is_the_brain():
    info = system_info("kit160")
    centre = Sensors.from_info(info).helmet_frame()[0]
    places = unit(np.random.default_rng(0).normal([0, 0, 0.5], 1, (200, 3))) * 0.06
    forward = mne_forward(info, centre + places, centre)
    model = SourceModel(info, forward=forward)
    gain = forward["sol"]["data"]
    assert_allclose(model.lead_field.gain.reshape(gain.shape), gain, rtol=1e-5)
    assert_allclose(model.lead_field.positions, forward["source_rr"])
    assert (model.origins(gain[:, :9]).fits[0] > 0.99).all()
    with pytest.raises(ValueError, match="lacks 1 of the channels"):
        SourceModel(info, forward=forward.copy().pick_channels(info.ch_names[1:]))
    with pytest.raises(TypeError, match="read_forward_solution"):
        SourceModel(info, forward="sample-fwd.fif")


def test_odds_ignore_scale_and_phase_and_are_even_for_empty_topographies():
    info = system_info("kit160")
    model, fields = SourceModel(info), cortical_fields(info)
    odds = model.log_odds(fields)
    assert_allclose(model.log_odds(-1e9 * np.exp(0.7j) * fields), odds, atol=0.02)
    assert model.log_odds(fields[:, :0]).shape == (0,)
    assert not model.log_odds(fields[:, :2] * [0, np.nan]).any()


def test_is_silent_without_meg_geometry():
    fields = cortical_fields(system_info("kit160"))
    sources = np.random.default_rng(0).normal(size=(3, 100))
    ica = ica_from_arrays(fields[:, :3], sources, 100)[1]
    for info in (ica.info, mne.create_info(160, 100, "eeg")):
        model = SourceModel(info)
        assert model.silent and not model.log_odds(fields).any()
        with pytest.raises(ValueError, match="20 or more MEG channels"):
            model.covariance("brain")


def test_matrices_are_in_the_datas_units_over_all_channels(test_data):
    info = mne.io.read_info(test_data / "arrays/neuromag306_raw.fif", verbose="error")
    model = SourceModel(info)
    others = np.setdiff1d(np.arange(len(info["chs"])), meg_picks(info))
    for region in REGIONS:
        matrix = model.covariance(region)
        assert not matrix[others].any()
        assert matrix.diagonal() @ model.weights**2 == pytest.approx(1, 1e-4)
    room = model.room_basis(2) * model.weights[:, None]
    assert_allclose(room.T @ room, np.eye(room.shape[1]), atol=1e-5)
    moments = model.moments(1e-7 * model.lead_field.gain[:, :, 0])
    assert 0.3e-7 < np.median(moments) < 1e-7 < moments.max()


def test_gradiometers_have_no_uniform_field_in_their_rooms_basis():
    counts = [
        SourceModel(system_info(s)).room_basis(2).shape[1] for s in ("opm", "kit160")
    ]
    assert counts == [8, 5]


def test_cannot_speak_for_what_eeg_sees_nearly_alone(test_data):
    info = mne.io.read_info(test_data / "arrays/neuromag306_raw.fif", verbose="error")
    model = SourceModel(info)
    both = 1e-8 * model.lead_field.gain[:, :1, 0] * [1, 1e-3]
    both[mne.pick_types(info, eeg=True)] = 5e-6
    assert model.origins(both).known.tolist() == [True, False]
