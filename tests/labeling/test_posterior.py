"""The evidence against a network that is wrong on purpose, and against the real one."""

import mne
import numpy as np
import pytest
from scipy import signal

from mne_megartifact import (
    CLASSES,
    fit_ica,
    ica_from_arrays,
    label_components,
    megartifact_label_components,
)
from mne_megartifact.components.sensors import Sensors, unit
from mne_megartifact.labeling import assessment, review

TRUE = {
    "eyes": "eye blink",
    "heart": "heart beat",
    "mains": "line noise",
    "railway": "other",
    "pulse": "other",
    "jaw": "muscle artifact",
}


@pytest.fixture
def claim(scene, monkeypatch):
    def make_the_network_say(**wrong):
        """It gives its label 0.99, with the topography and without."""
        labels = [(TRUE | wrong).get(name, "brain") for name in scene.names]
        proba = 0.01 / 7 + 0.99 * np.eye(7)[[CLASSES.index(one) for one in labels]]
        monkeypatch.setattr(assessment.Assessment, "network_proba", lambda _: proba)
        monkeypatch.setattr(assessment.Assessment, "_proba_by_time", lambda _, p: p)

    return make_the_network_say


@pytest.fixture(scope="module")
def raw(scene, with_references):
    eog = scene.waves["eyes"] + 0.3 * scene.waves["frontal"]
    return with_references(ECG=("ecg", scene.waves["heart"]), EOG=("eog", eog))


def changed(scene, raw, **options):
    """Return the labels that replace the network's, and the evidence named for each."""
    seen = assessment.assess(raw, scene.ica, **options)
    return {
        scene.names[one.component]: (one.witness, one.label)
        for one in seen.grounds
        if one.label
    }


def with_first(scene, topography=None, wave=None, factor=1.0):
    """Return the scene with another first component."""
    maps = np.column_stack(list(scene.maps.values()))
    waves = scene.ica.get_sources(scene.raw).get_data()
    waves /= waves.std(axis=1, keepdims=True)
    if topography is not None:
        maps[:, 0] = 1e-13 * topography / topography.std()
        maps[:, 0] *= np.random.default_rng(0).normal(1, 0.02, len(maps))
    if wave is not None:
        waves[0] = wave / wave.std() + 0.1 * scene.person.noise(1, 30)
    maps[:, 0] *= factor
    return ica_from_arrays(maps, waves, 250, info=scene.raw.info)


def test_true_labels_stand_and_are_not_up_for_review(scene, raw, claim):
    claim()
    seen = assessment.assess(raw, scene.ica, events=scene.events)
    assert review.review_list(seen.proba, seen.grounds) == []


@pytest.mark.parametrize("label", CLASSES[1:])
def test_the_topography_saves_brain_from_every_label(scene, claim, label):
    claim(response=label, frontal=label, tag=label)
    saved = dict.fromkeys(["response", "frontal", "tag"], ("topography", "brain"))
    assert changed(scene, scene.raw) == saved


def test_artifacts_that_were_called_brain_are_found(scene, raw, claim):
    claim(eyes="brain", heart="brain", mains="brain")
    found = changed(scene, raw, events=scene.events)
    assert {name: label for name, (_, label) in found.items()} == {
        name: TRUE[name] for name in ("eyes", "heart", "mains")
    }
    eyes = scene.names.index("eyes")
    with_eog, without = (
        assessment.assess(raw, scene.ica, references=one).proba[eyes]
        for one in ("auto", None)
    )
    assert with_eog[0] < 0.2 * without[0]
    assert changed(scene, raw, references=None)["heart"][1] == "heart beat"


def test_frontal_brain_in_the_eog_stays_brain(scene, with_references, claim):
    claim()
    assert changed(scene, with_references(EOG=("eog", scene.waves["frontal"]))) == {}


def test_events_raise_the_odds_of_a_response(scene, claim):
    claim(response="muscle artifact")
    with_events, without = (
        assessment.assess(scene.raw, scene.ica, events=events).proba[0]
        for events in (scene.events, None)
    )
    assert with_events[1] < 0.2 * without[1]


def test_the_public_functions_give_the_posterior_and_its_reason(scene, claim):
    claim(tag="line noise")
    ica, tag = scene.ica.copy(), scene.names.index("tag")
    result = label_components(scene.raw, ica)
    assert result["labels"][tag] == "brain" and tag in ica.labels_["brain"]
    assert result.review_reasons[tag].startswith(
        "its topography speaks for brain, so it is labelled brain"
    )
    proba = megartifact_label_components(scene.raw, ica, False, "torch")
    np.testing.assert_array_equal(proba, result.copy().proba)
    np.testing.assert_allclose(proba.sum(axis=1), 1)


def test_doubt_about_any_label_is_a_ground_for_review():
    proba = np.zeros((4, 7))
    proba[:, :3] = [[0.95, 0.05, 0], [0.8, 0.2, 0], [0.2, 0.8, 0], [0, 0.4, 0.6]]
    grounds = [(one.component, one.reason) for one in review.review_list(proba, [])]
    assert grounds == [(1, "doubt"), (2, "may be brain"), (3, "doubt")]


def test_a_stored_reason_of_an_earlier_release_keeps_its_words():
    stored = review.Grounds(0, "field", "brain field", "brain")
    assert stored.words.endswith("comes from the brain, so it is labelled brain")


def test_no_brain_makes_a_hundred_times_the_brains_field(scene):
    wave = np.sin(2 * np.pi * 10 * scene.raw.times)
    assert label_components(*with_first(scene, wave=wave))["labels"][0] == "brain"
    result = label_components(*with_first(scene, wave=wave, factor=400))
    assert result["labels"][0] == "other"
    assert result.review_reasons[0].startswith("its size speaks for other")


def test_data_in_other_units_get_the_same_labels(scene):
    sources = scene.ica.get_sources(scene.raw).get_data()
    maps = scene.ica.get_components() * scene.ica.pre_whitener_
    in_tesla, in_femtotesla = (
        label_components(*ica_from_arrays(k * maps, sources, 250, info=scene.raw.info))
        for k in (1, 1e15)
    )
    np.testing.assert_allclose(in_femtotesla.proba, in_tesla.proba, atol=1e-3)


def test_the_rooms_field_is_not_brain_whatever_its_time_course(scene):
    room = Sensors.from_info(scene.raw.info).distant_fields(2)[:, 4]
    given = with_first(scene, room, scene.person.noise(7, 12), factor=5)
    assert label_components(*given)["labels"][0] == "other"


def test_the_larger_a_field_of_the_room_the_less_is_it_brain(scene):
    room = Sensors.from_info(scene.raw.info).distant_fields(2)[:, 4]
    wave = scene.person.noise(1, 4)
    small, large = (
        assessment.assess(*with_first(scene, room, wave, factor)).proba[0, 0]
        for factor in (1, 10)
    )
    assert large < 0.2 * small


@pytest.mark.parametrize("width", [0.012, 0.03])
def test_beats_without_a_t_wave_are_the_hearts_or_the_brains_by_their_place(
    scene, width
):
    wave = scene.person.train(scene.person.onsets(0.9, 0.05), [(1, 0.2, width)], 0.05)
    for place, label in (("heart", "heart beat"), ("frontal", "brain")):
        given = with_first(scene, scene.maps[place], wave)
        assert label_components(*given)["labels"][0] == label


def test_gaze_with_one_sign_at_both_temples_is_the_eyes(scene):
    sensors = Sensors.from_info(scene.raw.info)
    eyes = sensors.helmet_frame()[0] + [[0.032, 0.072, -0.05], [-0.032, 0.072, -0.05]]
    gaze = sensors.current_dipoles(eyes)[..., 0].sum(axis=1)
    looks = np.searchsorted(scene.person.onsets(1.5, 0.7), scene.raw.times)
    wave = np.random.default_rng(0).normal(size=100)[looks]
    wave = mne.filter.filter_data(wave, 250, 1, 20, verbose="error")
    assert label_components(*with_first(scene, gaze, wave))["labels"][0] == "eye blink"


def test_a_users_forward_is_used_and_checked(scene):
    places = unit(np.random.default_rng(0).normal([0, 0, 0.7], 1, (150, 3)))
    points = {"rr": 0.06 * places + [0, 0, 0.04], "nn": places}
    space = mne.setup_volume_source_space(pos=points, verbose="error")
    sphere = mne.make_sphere_model((0, 0, 0.04), None, verbose="error")
    forward = mne.make_forward_solution(
        scene.raw.info, None, space, sphere, verbose="error"
    )
    plain, own = (
        label_components(scene.raw, scene.ica.copy(), forward=one)
        for one in (None, forward)
    )
    assert own["labels"] == plain["labels"] and not np.allclose(own.proba, plain.proba)
    with pytest.raises(TypeError, match="forward must be an mne.Forward"):
        label_components(scene.raw, scene.ica.copy(), forward="fwd.fif")


def test_without_a_topography_the_networks_word_stands(scene):
    maps = np.column_stack(list(scene.maps.values()))
    sources = scene.ica.get_sources(scene.raw).get_data()
    seen = assessment.assess(*ica_from_arrays(maps, sources, 250))
    assert not seen.measures.origins.known.any()
    assert (seen.proba.argmax(axis=1) == seen.uncorrected.argmax(axis=1)).all()


def test_the_trunk_runs_once_for_labels_and_segments(scene, monkeypatch):
    seen = assessment.assess(scene.raw, scene.ica, duration=2.0)
    apart = assessment.assess(scene.raw, scene.ica).segments(2.0, [3, 0]).proba
    monkeypatch.setattr(type(seen.network), "evidence", None)
    np.testing.assert_allclose(seen.segments(2.0, [3, 0]).proba, apart, atol=1e-4)


@pytest.mark.filterwarnings("ignore:There are only")
def test_a_real_heart_of_five_beats_is_found(test_data):
    raw = mne.io.read_raw(test_data / "kit157_human_5s.sqd", verbose="error")
    seen = assessment.assess(raw, fit_ica(raw, rng=2, verbose="error"))
    heart = seen.measures.beating.argmax()
    assert CLASSES[seen.proba[heart].argmax()] == "heart beat"


def test_eyes_that_follow_the_events_are_up_for_review(scene):
    blinks = signal.find_peaks(scene.waves["eyes"], 0.5 * scene.waves["eyes"].max())[0]
    onsets = blinks[blinks > 200] - 75 + scene.raw.first_samp
    events = np.column_stack([onsets, 0 * onsets, 0 * onsets + 1])
    with_events, without = (
        label_components(scene.raw, scene.ica.copy(), events=one)
        for one in (events, None)
    )
    eyes = scene.names.index("eyes")
    assert with_events["labels"][eyes] == "eye blink"
    assert "the eyes move after the events" in with_events.review_reasons[eyes]
    assert not without.review_reasons[eyes]
