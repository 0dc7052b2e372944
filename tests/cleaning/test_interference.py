"""Gaussian fields from the room, which no component holds; and brain that looks odd."""

import mne
import numpy as np
import pytest

from mne_megartifact import Cleaner, fit_ica, plan_cleaning
from mne_megartifact.components.sensors import Sensors, unit
from tests.cleaning.toy import gain, with_data


@pytest.fixture(scope="module")
def brain(case):
    return case.truth.filter(1, None).to_raw()


def noise(rng, low, high):
    wave = mne.filter.filter_data(rng.normal(size=8000), 200, low, high, verbose=False)
    return wave / wave.std()


def taken(brain, data, **options):
    raw = with_data(brain, data)
    ica = fit_ica(raw, n_components=15)
    labels = {"labels": ["brain"] * 15, "y_pred_proba": np.full(15, 0.99)}
    cleaner = Cleaner(raw, ica, labels=labels, **options)
    found = data - cleaner.apply(raw).get_data()
    assert ("outside the brain" in "".join(cleaner.plan.review_reasons)) == found.any()
    return found


def test_the_room_goes_without_a_label_unless_it_is_left(brain):
    rng, data = np.random.default_rng(0), brain.get_data()
    field = Sensors.from_info(brain.info).distant_fields(3) @ rng.normal(size=15)
    # No two gradiometers are balanced alike.
    field += 0.25 * field.std() * rng.normal(size=len(field))
    room = np.outer(field / field.std(), noise(rng, 11, 20)) * 0.7 * data.std()
    assert gain(room, taken(brain, data + room)) > 8
    assert not taken(brain, data + room, leave="other").any()


@pytest.mark.parametrize("label", ["brain", "other"])
def test_breathing_metal_goes_below_the_filters_edge_too(brain, label):
    sensors, data = Sensors.from_info(brain.info), brain.get_data()
    chest = sensors.helmet_frame()[0] + np.array([[-0.06, 0.1, -0.28]])
    field = sensors.magnetic_dipoles(chest)[:, 0] @ [0.4, 1, -0.3]
    phase = np.pi * np.cumsum(0.28 + 0.04 * np.sin(brain.times / 7)) / 200
    wave = mne.filter.filter_data(np.abs(np.sin(phase)) ** 1.5, 200, 1, None)
    metal = np.outer(field / field.std(), wave / wave.std()) * 0.8 * data.std()
    raw = with_data(brain, data + metal)
    ica = fit_ica(raw, n_components=15)
    labels = ["brain"] * 15
    labels[np.abs(ica.get_sources(raw).get_data() @ wave).argmax()] = label
    labels = {"labels": labels, "y_pred_proba": np.full(15, 0.99)}
    left = plan_cleaning(raw, ica, labels=labels).apply(raw, ica).get_data() - data
    assert np.sum((left @ wave) ** 2) < 0.03 * np.sum((metal @ wave) ** 2)


def test_strong_shallow_sources_in_a_displaced_head_stay(brain):
    rng, centre = np.random.default_rng(0), np.array([0.012, -0.01, 0.05])
    sensors = Sensors.from_info(brain.info).positions
    sensors = mne.transforms.apply_trans(brain.info["dev_head_t"], sensors) - centre
    under = sensors[rng.choice(len(sensors), 5, replace=False)]
    places = centre + under - 0.028 * unit(under)
    moments, ones = unit(np.cross(under, rng.normal(size=(5, 3)))), np.ones(5)
    dipoles = mne.Dipole(ones.cumsum(), places, ones, moments, ones)
    sphere = mne.make_sphere_model(centre, None, verbose=False)
    forward = mne.make_forward_dipole(dipoles, sphere, brain.info, verbose="error")[0]
    bands = [(1, 3), (3, 8), (6, 14), (25, 60), (2, 30)]
    added = forward["sol"]["data"] @ np.array([2e-7 * noise(rng, *b) for b in bands])
    miscalibrated = rng.normal(1, 0.02, (len(sensors), 1))
    assert not taken(brain, (brain.get_data() + added) * miscalibrated).any()


def test_nothing_goes_where_the_geometry_is_wrong(brain):
    shuffled = np.random.default_rng(0).permutation(brain.get_data())
    assert not taken(brain, shuffled).any()
