"""Brain sources that the ICA has left in an eye component, and physics finds there."""

import mne
import numpy as np

from mne_megartifact import Cleaner, ica_from_arrays, plan_cleaning
from mne_megartifact.cleaning.teacher import course
from mne_megartifact.components.sensors import Sensors
from mne_megartifact.simulation.systems import system_info
from tests.brain_signals import ANYWHERE, FOREHEAD, Person
from tests.cleaning.toy import gain

LABELS = {"labels": ["eye blink"] + ["brain"] * 15, "y_pred_proba": np.full(16, 0.99)}


def recording(seed, system, shuffled=False, sizes=(30, 2), share=0.4):
    """Return restless eyes, and frontal delta with a ``share`` put down to them."""
    info = system_info(system)
    raw = mne.io.RawArray(np.zeros((len(info["chs"]), 20)), info, verbose=False)
    info, rng = raw.resample(250, verbose="error").info, np.random.default_rng(seed)
    sensors = Sensors.from_info(info)
    centre = sensors.helmet_frame()[0]
    info["dev_head_t"]["trans"][:3, 3] = [0, 0, 0.045] - centre
    person = Person(info, np.arange(10_000) / 250, rng)
    eyes = centre + np.array([[0.032, 0.072, -0.04], [-0.032, 0.072, -0.04]])
    maps = np.c_[
        sensors.current_dipoles(eyes)[..., 2].sum(axis=1),
        person.fields([FOREHEAD]),
        person.fields(ANYWHERE, 14),
    ]
    maps *= 1e-13 / maps.std(axis=0)
    maps = rng.permutation(maps) if shuffled else maps
    gaze, delta = (size * person.noise(1, 3.5) for size in sizes)
    waves = np.array([gaze, delta, *(person.noise(1, 30) for _ in range(14))])
    mixed = np.eye(16)
    mixed[0, 1] = share
    raw, ica = ica_from_arrays(
        maps @ np.linalg.inv(mixed), mixed @ waves, 250, info=info
    )
    return raw, ica, maps, waves


def taken(raw, ica):
    return raw.get_data() - plan_cleaning(raw, ica, labels=LABELS).apply(raw, ica)[:][0]


def without_sparing(monkeypatch):
    monkeypatch.setattr(course, "_FEWEST_SENSORS", np.inf)


def test_a_frontal_source_does_not_go_with_eyes_that_never_rest(monkeypatch):
    systems = ["kit160", "neuromag122", "4d148"]
    recordings = [recording(*given) for given in enumerate(systems)]

    def lost_and_gain(raw, ica, maps, waves):
        found, eyes = taken(raw, ica), np.outer(maps[:, 0], waves[0])
        along_eyes = maps[:, 0] @ (found - eyes) / (maps[:, 0] @ maps[:, 0])
        return abs(along_eyes @ waves[1]) / (waves[1] @ waves[1]), gain(eyes, found)

    lost, gains = np.transpose([lost_and_gain(*one) for one in recordings])
    without_sparing(monkeypatch)
    lost_before, gains_before = np.transpose(
        [lost_and_gain(*one) for one in recordings]
    )
    assert lost.max() < 0.1 < 0.25 < lost_before.max()
    assert gains.mean() > gains_before.mean()


def test_the_filters_are_left_alone_where_the_geometry_is_wrong(monkeypatch):
    raw, ica, _, _ = recording(0, "kit160", shuffled=True)
    found = taken(raw, ica)
    without_sparing(monkeypatch)
    assert found.any() and np.array_equal(found, taken(raw, ica))


def test_an_eye_component_with_a_brain_source_left_in_it_does_not_go_whole():
    raw, ica, _, _ = recording(2, "4d148", sizes=(0.1, 15), share=-0.4)
    plan = plan_cleaning(raw, ica, labels=LABELS)
    assert not plan.estimate(raw, ica).any()
    assert "brain's topography" in Cleaner(raw, ica, plan=plan).plan.review_reasons[0]
