import mne
import numpy as np
import pytest

from mne_megartifact import ica_from_arrays
from mne_megartifact._mne_compat import active_projector, add_active_projectors
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.components.sensors import Sensors
from mne_megartifact.labeling.witnesses.field import EYE_MARGIN, FieldWitness
from mne_megartifact.labeling.witnesses.source_models import around_head
from mne_megartifact.simulation.denoising import maxwell_operator
from mne_megartifact.simulation.head import QuickHead
from mne_megartifact.simulation.systems import system_info
from tests.benchmarks.hybrid_maps import measured_maps, muscle_map, real_maps

# From the head's centre: hand, vision, both ears, forehead, hippocampus.
PLACES = 1e-3 * np.array(
    [[42, 0, 48], [-12, -62, 10], [50, 5, 8], [-50, 5, 8], [20, 55, 25], [27, 0, -12]]
)
MOMENTS = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 1], [0, 0, 1], [1, 0, 0], [0, 1, 0]])


def witness_of(info):
    maps = np.random.default_rng(0).normal(size=(len(info["chs"]), 3))
    return FieldWitness.of(Decomposition(info, maps.T, maps, 0, maps.T, maps))


def cortical_fields(info):
    """MNE's fields of the places, and of both ears at once, in an off-centre head."""
    centre = Sensors.from_info(info).helmet_frame()[0] + [0.003, -0.003, -0.008]
    info = info.copy()
    info["dev_head_t"] = mne.Transform("meg", "head")
    ones = np.ones(len(PLACES))
    dipoles = mne.Dipole(ones.cumsum(), PLACES + centre, ones, MOMENTS, ones)
    sphere = mne.make_sphere_model(centre, None, verbose="error")
    forward = mne.make_forward_dipole(dipoles, sphere, info, verbose="error")[0]
    gain = forward["sol"]["data"].astype(float)
    return 1e-8 * np.c_[gain, gain[:, 2] + 0.8 * gain[:, 3]]


@pytest.mark.parametrize(
    "system", ["kit160", "4d148", "neuromag122", "neuromag306", "opm", "opm-triaxial"]
)
def test_speaks_for_cortex_and_not_for_the_outside(system):
    info = system_info(system)
    sensors, witness = Sensors.from_info(info), witness_of(info)
    assert witness.speaks_for_brain(cortical_fields(info)).all()
    rng = np.random.default_rng(0)
    outside = [
        sensors.magnetic_dipoles(np.array([[0, 0.05, -0.3]]))[:, 0],
        sensors.distant_fields(2) @ rng.normal(size=(8, 3)),
        np.eye(len(sensors))[:, :3],
        *(muscle_map(sensors, rng)[:, None] for _ in range(6)),
    ]
    assert not witness.speaks_for_brain(np.hstack(outside)).any()


@pytest.mark.parametrize("denoising", ["sss", "ssp"])
def test_speaks_after_noise_reduction(denoising):
    info = system_info("neuromag306")
    sensors, fields = Sensors.from_info(info), cortical_fields(info)
    if denoising == "ssp":
        room = sensors.distant_fields(2) * ~sensors.planar[:, None]
        add_active_projectors(info, np.linalg.qr(room)[0].T)
    operator = (
        maxwell_operator(sensors) if denoising == "sss" else active_projector(info)
    )
    assert witness_of(info).speaks_for_brain(operator @ fields).all()


def test_speaks_after_gradient_compensation(test_data):
    raw = mne.io.read_raw(test_data / "arrays/ctf275_grade3_raw.fif", verbose="error")
    assert raw.compensation_grade == 3
    fields = cortical_fields(raw.info)
    witness = witness_of(raw.pick("mag", verbose="error").info)
    assert witness.speaks_for_brain(fields).all()
    real = np.column_stack(
        [*real_maps("ctf275", "heart").values(), *real_maps("ctf275", "eye").values()]
    )
    assert not witness.speaks_for_brain(real).any()


@pytest.mark.parametrize("array", ["4d248", "ctf275", "neuromag306"])
def test_shelters_no_real_heart_or_eye(test_data, array):
    maps, kinds, info = measured_maps(array)
    witness = witness_of(info)
    assert not witness.speaks_for_brain(maps).any()
    hearts = maps[:, kinds == "heart"]
    assert not witness.speaks_for_brain(hearts, against="heart beat").any()


def test_margin_ignores_scale_and_phase_and_takes_empty_fields():
    info = system_info("kit160")
    witness, fields = witness_of(info), cortical_fields(info)
    margin = witness.brain_margin(fields)
    turned = witness.brain_margin(-1e9 * np.exp(0.7j) * fields)
    np.testing.assert_allclose(turned, margin, atol=0.02)
    assert witness.brain_margin(fields[:, :0]).shape == (0,)
    assert not witness.speaks_for_brain(fields[:, :2] * [0, np.nan]).any()


def test_finds_a_response_that_is_mixed_with_an_outside_field():
    info = system_info("kit160")
    response = cortical_fields(info)[:, 4]
    pulse = Sensors.from_info(info).magnetic_dipoles(np.array([[0.2, 0, -0.3]]))[
        :, 0, 0
    ]
    pulse *= 3 * response.std() / pulse.std()
    mixtures = np.c_[pulse + response, pulse]
    found = witness_of(info).brain_fields_within(mixtures, np.eye(len(pulse)))
    assert found.shape[1] == 1
    assert abs(np.corrcoef(found[:, 0], response)[0, 1]) > 0.99


def test_is_silent_without_meg_geometry():
    fields = cortical_fields(system_info("kit160"))
    sources = np.random.default_rng(0).normal(size=(3, 100))
    ica = ica_from_arrays(fields[:, :3], sources, 100)[1]
    for witness in (
        FieldWitness.of(Decomposition.from_ica(ica)),
        witness_of(mne.create_info(160, 100, "eeg")),
    ):
        assert witness.silent
        assert not witness.speaks_for_brain(fields).any()


@pytest.mark.parametrize("system", ["kit160", "4d148", "neuromag122"])
def test_raised_eyes_are_not_brain_but_the_frontal_lobe_still_is(system):
    info = system_info(system)
    witness, sensors = witness_of(info), Sensors.from_info(info)
    head = QuickHead(around_head(sensors)[0], 1.0, None, 1.0)
    gain = head.currents(np.array([[0.03, 0.06, -0.005], [-0.03, 0.06, -0.005]]), 0.1)
    eyes = np.c_[gain[..., 2] @ [1, 0.85], gain[..., 0] @ [0.9, 1]]
    assert witness.speaks_for_brain(eyes).any()
    assert not witness.speaks_for_brain(eyes, against="eye blink").any()
    frontal = cortical_fields(info)[:, [4]]
    assert witness.brain_margin(frontal, against="eye blink") > EYE_MARGIN


def test_finds_a_response_that_is_its_own_chief_noise():
    info = system_info("kit160")
    response = cortical_fields(info)[:, [0]]
    response *= np.random.default_rng(0).normal(1, 0.03, response.shape)
    noise = response @ response.T + 1e-5 * np.mean(response**2) * np.eye(160)
    found = witness_of(info).brain_fields_within(response, noise)
    assert found.shape[1] == 1
    assert abs(np.corrcoef(found.T, response.T)[0, 1]) > 0.999


def test_only_a_noisy_field_is_drawn_to_its_model():
    info = system_info("kit160")
    true = cortical_fields(info)[:, [2]]
    given = true + 0.2 * true.std() * np.random.default_rng(0).normal(size=true.shape)

    def likeness(field, errors):
        found = witness_of(info).brain_fields_within(given, np.eye(160), errors)
        return abs(np.corrcoef(found.T, field.T)[0, 1])

    assert likeness(given, 1e-4) > 0.9999
    assert likeness(true, 1.0) > abs(np.corrcoef(given.T, true.T)[0, 1]) + 0.003


def test_less_evidence_spares_brain_beside_the_eyes_if_the_label_is_in_doubt():
    info = system_info("kit160")
    witness, sensors = witness_of(info), Sensors.from_info(info)
    eyes = sensors.helmet_frame()[0] + [[0.032, 0.072, -0.04], [-0.032, 0.072, -0.04]]
    gaze, _, lids = sensors.current_dipoles(eyes).sum(axis=1).T
    gaze, lids, frontal = (
        x / x.std() for x in (gaze, lids, cortical_fields(info)[:, 4])
    )

    def verdicts(added):
        given = added + 2 * lids, lids[:, None]
        return [witness.adds_brain_to_eyes(*given, in_doubt=d) for d in (False, True)]

    assert verdicts(frontal) == [True, True]
    assert verdicts(frontal + 0.6 * gaze) == [False, True]
    assert verdicts(gaze) == [False, False]
