"""Saccades and bursts that no artifact component holds; and brain that is like them."""

import mne
import numpy as np
import pytest
from scipy import signal

from mne_megartifact import CLASSES, clean_components, fit_ica
from mne_megartifact.components.sensors import Sensors
from mne_megartifact.simulation import simulate_recording
from tests.cleaning.toy import gain, with_data
from tests.studies import MUSCLES

SFREQ, N_TIMES = 200, 12000
ALL_BRAIN = {"labels": ["brain"] * 15, "y_pred_proba": np.full(15, 0.99)}


@pytest.fixture(scope="module")
def truth():
    given = {"sfreq": SFREQ, "artifacts": ["eye blink"], "rng": 5}
    return simulate_recording("ctf151", N_TIMES / SFREQ, **given)[1]


@pytest.fixture(scope="module")
def brain(truth):
    return truth.to_raw(["brain"]).filter(1, None)


@pytest.fixture(scope="module")
def ica(brain):
    """Fitted without what is added later, so that no component holds that."""
    return fit_ica(brain, n_components=15)


def pulses(shape, count):
    rng = np.random.default_rng(0)
    starts, sizes = rng.integers(N_TIMES, size=count), rng.choice([-1, 1], count)
    return np.convolve(np.bincount(starts, sizes, N_TIMES), shape)[:N_TIMES]


def bursts(low, high):
    noise = np.random.default_rng(1).normal(size=N_TIMES)
    sections = signal.butter(4, (low, high), "bandpass", fs=SFREQ, output="sos")
    return signal.sosfilt(sections, noise) * pulses(np.hanning(SFREQ), 15)


def dipole(info, place):
    centre, one = np.array([0, 0, 0.04]), np.ones(1)
    source = mne.Dipole(one, [centre + place], one, [np.cross(place, [0, 0, 1])], one)
    sphere = mne.make_sphere_model(centre, None, verbose=False)
    forward = mne.make_forward_dipole(source, sphere, info, verbose="error")[0]
    return forward["sol"]["data"][:, 0].astype(float)


def added_and_taken(brain, ica, topography, course, size=0.15, **options):
    data, course = brain.get_data(), mne.filter.filter_data(course, SFREQ, 1, None)
    added = np.outer(topography / topography.std(), course / course.std())
    added *= size * data.std()
    raw = with_data(brain, data + added)
    cleaned = clean_components(raw, ica, labels=ALL_BRAIN, **options)
    return added, data + added - cleaned.get_data()


@pytest.mark.parametrize("label", ["eye blink", "muscle artifact"])
def test_it_goes_without_a_component_unless_it_is_left(truth, brain, ica, label):
    if label == "eye blink":
        given = truth.parts[label][0].maps[:, 2], pulses(np.ones(150), 15)
    else:
        given = dipole(brain.info, MUSCLES["jaw"]), bursts(15, 95)
    assert gain(*added_and_taken(brain, ica, *given)) > 6
    added, taken = added_and_taken(brain, ica, *given, leave=label)
    assert abs(np.vdot(added, taken)) < 0.02 * np.vdot(added, added)


def drift():
    noise = np.random.default_rng(2).normal(size=N_TIMES)
    return signal.sosfilt(signal.butter(2, 1.5, fs=SFREQ, output="sos"), noise)


def test_roving_eyes_are_removed_without_a_component_or_saccades(truth, brain, ica):
    given = truth.parts["eye blink"][0].maps[:, 2], drift()
    assert gain(*added_and_taken(brain, ica, *given, size=1)) > 10
    assert not added_and_taken(brain, ica, *given, size=1, leave="eye blink")[1].any()


def test_gaze_that_ica_mixed_with_the_mains_is_removed(truth, brain):
    eye = truth.parts["eye blink"][0].maps[:, 2]
    room = Sensors.from_info(brain.info).distant_fields(2)[:, 4]
    maps = np.c_[eye / eye.std(), room / room.std()] * brain.get_data().std()
    gaze = mne.filter.filter_data(drift(), SFREQ, 1, None)
    courses = np.array([gaze / gaze.std(), 3 * np.sin(2 * np.pi * 50 * brain.times)])
    added = maps @ courses
    raw = with_data(brain, brain.get_data() + added)
    ica = fit_ica(raw, n_components=15)
    pair = np.abs(courses @ ica.get_sources(raw).get_data().T).argmax(axis=1)
    ica.unmixing_matrix_[pair] = [[0.6, 0.8], [0.8, -0.6]] @ ica.unmixing_matrix_[pair]
    ica.mixing_matrix_ = np.linalg.inv(ica.unmixing_matrix_)
    labels = ["line noise" if pick in pair else "brain" for pick in range(15)]
    labels = ALL_BRAIN | {"labels": labels}
    cleaned = clean_components(raw, ica, labels=labels)
    assert gain(added, raw.get_data() - cleaned.get_data()) > 17


def test_strong_frontal_delta_is_no_roving_eye(brain, ica):
    given = dipole(brain.info, (0.02, 0.06, 0.0)), drift()
    added, taken = added_and_taken(brain, ica, *given, size=1)
    assert abs(np.vdot(added, taken)) < 0.02 * np.vdot(added, added)


def test_a_steady_muscle_goes_without_a_component(brain, ica):
    noise = np.random.default_rng(1).normal(size=N_TIMES)
    given = dipole(brain.info, MUSCLES["jaw"]), np.diff(noise, prepend=0)
    assert gain(*added_and_taken(brain, ica, *given, size=0.5)) > 10
    assert not added_and_taken(brain, ica, *given, size=0.5, leave=CLASSES[1])[1].any()


@pytest.mark.parametrize(
    ("place", "course"),
    [
        ((0.02, 0.06, 0.0), pulses(np.sin(np.linspace(0, 2 * np.pi, 60)), 30)),
        ((0.02, 0.06, 0.0), pulses(np.ones(150), 15)),
        ((0.058, 0.015, -0.015), bursts(35, 70)),
    ],
    ids=["frontal slow waves", "frontal steps", "temporal gamma"],
)
def test_the_brains_transients_stay(brain, ica, place, course):
    added, taken = added_and_taken(brain, ica, dipole(brain.info, place), course)
    assert abs(np.vdot(added, taken)) < 0.02 * np.vdot(added, added)
