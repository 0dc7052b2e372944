"""The witnesses against labels that are wrong on purpose, whatever the network says."""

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
from mne_megartifact.components.sensors import Sensors
from mne_megartifact.components.spans import Recording
from mne_megartifact.components.waveforms import read_waveforms
from mne_megartifact.labeling import assessment, review
from mne_megartifact.labeling.hearing import Hearing
from mne_megartifact.labeling.witnesses.field import FieldWitness
from mne_megartifact.labeling.witnesses.novelty import is_novel
from mne_megartifact.labeling.witnesses.references import ReferenceChannels
from mne_megartifact.labeling.witnesses.rhythm import find_pulse, has_glances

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
        labels = [(TRUE | wrong).get(name, "brain") for name in scene.names]
        proba = np.eye(7)[[CLASSES.index(label) for label in labels]]
        monkeypatch.setattr(assessment.Assessment, "network_proba", lambda _: proba)
        monkeypatch.setattr(assessment.Assessment, "novelties", lambda _: [])

    return make_the_network_say


@pytest.fixture(scope="module")
def raw(scene, with_references):
    eog = scene.waves["eyes"] + 0.3 * scene.waves["frontal"]
    return with_references(ECG=("ecg", scene.waves["heart"]), EOG=("eog", eog))


def heard(scene, raw, **options):
    seen = assessment.assess(raw, scene.ica, **options)
    return {scene.names[t.component]: (t.reason, t.label) for t in seen.testimony}


def test_true_labels_stand(scene, raw, claim):
    claim()
    assert heard(scene, raw, events=scene.events) == {}


def test_the_field_saves_brain_from_every_label(scene, claim):
    for label in CLASSES[1:]:
        claim(response=label, frontal=label, tag=label)
        saved = dict.fromkeys(["response", "frontal", "tag"], ("brain field", "brain"))
        assert heard(scene, scene.raw) == saved


def test_the_events_tip_a_narrow_margin(scene, claim, monkeypatch):
    monkeypatch.setattr("mne_megartifact.labeling.hearing.CLEAR_MARGIN", 9)
    claim(response="other", tag="other")
    assert heard(scene, scene.raw) == {}
    assert heard(scene, scene.raw, events=scene.events) == {
        "response": ("brain response", "brain")
    }


def test_two_witnesses_find_artifacts_that_were_called_brain(scene, raw, claim):
    claim(eyes="brain", heart="brain", mains="brain", pulse="brain")
    assert heard(scene, raw, events=scene.events) == {
        "eyes": ("follows eog", "eye blink"),
        "heart": ("follows ecg", "heart beat"),
        "mains": ("mains tone", "line noise"),
        "pulse": ("locked outside", "other"),
    }
    assert heard(scene, raw, references=None)["heart"] == ("heart rhythm", None)


def test_frontal_brain_in_the_eog_stays_brain(scene, with_references, claim):
    raw = with_references(EOG=("eog", scene.waves["frontal"]))
    claim()
    assert heard(scene, raw) == {}
    claim(frontal="eye blink")
    assert heard(scene, raw) == {"frontal": ("brain field", "brain")}


def test_a_label_without_its_rhythm_is_up_for_review(scene, raw, claim):
    claim(railway="line noise", jaw="heart beat", heart="other")
    assert heard(scene, raw) == {
        "heart": ("follows ecg", "heart beat"),
        "railway": ("tone off grid", None),
        "jaw": ("ignores ecg", None),
    }


def test_the_public_functions_give_the_corrected_label(scene, claim):
    claim(tag="line noise")
    ica, tag = scene.ica.copy(), scene.names.index("tag")
    result = label_components(scene.raw, ica)
    assert result["labels"][tag] == "brain" and tag in ica.labels_["brain"]
    assert np.flatnonzero(result.review_reasons).tolist() == [tag]
    assert "field comes from the brain" in result.review_reasons[tag]
    proba = megartifact_label_components(scene.raw, ica, False, "torch")
    np.testing.assert_array_equal(proba, result.copy().proba)
    np.testing.assert_allclose(proba.sum(axis=1), 1)
    assert assessment.assess(scene.raw, ica).uncorrected[tag].argmax() == 4


def test_doubt_about_any_label_is_a_ground_for_review():
    proba = np.zeros((4, 7))
    proba[:, :3] = [[0.95, 0.05, 0], [0.8, 0.2, 0], [0.2, 0.8, 0], [0, 0.4, 0.6]]
    grounds = [(one.component, one.reason) for one in review.review_list(proba, [])]
    assert grounds == [(1, "doubt"), (2, "may be brain"), (3, "doubt")]


def test_an_artifact_whose_time_course_rules_it_out_is_novel():
    proba, by_time = np.eye(7)[[2, 2, 0]], np.eye(7)[[2, 0, 2]]
    assert is_novel(proba, by_time).tolist() == [False, True, False]


def test_the_trunk_runs_once_for_labels_and_segments(scene, monkeypatch):
    seen = assessment.assess(scene.raw, scene.ica, duration=2.0)
    apart = assessment.assess(scene.raw, scene.ica).segments(2.0, [3, 0]).proba
    monkeypatch.setattr(type(seen.network), "evidence", None)
    np.testing.assert_allclose(seen.segments(2.0, [3, 0]).proba, apart, atol=1e-4)


def test_a_plain_artifacts_time_course_takes_a_wide_margin(scene, claim, monkeypatch):
    def margin(_, fields, against):
        # The eyes' is against more rivals, and so on a lower scale.
        return 0.6 if against == "eye blink" else 0.9

    monkeypatch.setattr(FieldWitness, "brain_margin", margin)
    claim(frontal="eye blink", response="heart beat", tag="muscle artifact")
    testimony = heard(scene, scene.raw)
    for name in ("eyes", "heart", "jaw"):
        assert testimony[name] == ("near brain", None)
    for name in ("frontal", "response", "tag"):
        assert testimony[name] == ("brain field", "brain")


def test_a_narrow_margin_only_flags_a_sensors_fault(scene, claim, monkeypatch):
    monkeypatch.setattr(FieldWitness, "brain_margin", lambda _, f, against: 0.4)
    claim(response="channel noise", frontal="other")
    testimony = heard(scene, scene.raw)
    assert testimony["response"] == ("near brain", None)
    assert testimony["frontal"] == ("brain field", "brain")


def test_seldom_blinks_with_the_eyes_field_are_no_heart(scene, claim):
    claim(eyes="heart beat")
    assert heard(scene, scene.raw) == {"eyes": ("seldom", "eye blink")}


def test_beats_are_the_hearts_if_they_keep_a_heart_components_time(scene, claim):
    maps = np.column_stack(list(scene.maps.values()))
    waves = scene.ica.get_sources(scene.raw).get_data()
    maps[:, 0] = np.random.default_rng(0).normal(0, 1e-13, len(maps))
    waves[0] = np.gradient(scene.waves["heart"]) + 0.02 * waves[1]
    raw, ica = ica_from_arrays(maps, waves, 250, info=scene.raw.info)
    for heart, label in (("heart beat", "heart beat"), ("brain", None)):
        claim(heart=heart)
        one = assessment.assess(raw, ica).testimony[0]
        assert (one.component, one.reason, one.label) == (0, "heart rhythm", label)


def test_glances_are_told_from_spikes_and_slow_waves():
    times, rng = np.arange(6000) / 200, np.random.default_rng(0)
    lags = times - np.arange(1.3, 29, 2.1)[:, None]
    signs, noise = (-1) ** np.arange(len(lags)), rng.normal(0, 0.03, len(times))
    assert has_glances(signs @ np.clip(lags / 0.04, 0, 1) + noise)
    for width in (0.012, 0.03, 0.05, 0.06, 0.07, 0.15):
        assert not has_glances(np.exp(-0.5 * (lags / width) ** 2).sum(axis=0) + noise)


def test_a_clockwork_response_of_many_lobes_is_no_heart(scene, claim):
    onsets = scene.person.onsets(0.8, 0)
    maps = np.column_stack(list(scene.maps.values()))
    waves = scene.ica.get_sources(scene.raw).get_data()
    maps[:, 0] = np.random.default_rng(0).normal(0, 1e-13, len(maps))
    waves[0] = 0.05 * waves[1] + scene.person.train(onsets, [(6, 0.1, 0.012)], 0.05)
    waves[1] = scene.person.noise(1, 4)
    raw, ica = ica_from_arrays(maps, waves, 250, info=scene.raw.info)
    claim(response="heart beat")
    (one,) = assessment.assess(raw, ica).testimony
    assert (one.component, one.reason, one.label) == (0, "clockwork", None)
    raw.set_annotations(mne.Annotations(onsets, 0, "tone"))
    (one,) = assessment.assess(raw, ica).testimony
    assert (one.component, one.reason, one.label) == (0, "locked", "brain")


@pytest.mark.filterwarnings("ignore:There are only")
def test_a_real_heart_of_five_beats_is_not_sheltered(test_data):
    raw = mne.io.read_raw(test_data / "kit157_human_5s.sqd", verbose="error")
    seen = assessment.assess(raw, fit_ica(raw, rng=2, verbose="error"))
    hearing = Hearing(seen.recording, seen.waveforms, {}, seen.references)
    heart = hearing.beating.argmax()
    assert hearing.beating[heart] > 0.5
    testimony = hearing.testimony(["heart beat"] * len(seen.proba))
    assert not [one for one in testimony if one.component == heart and one.label]


def test_peaks_at_other_times_than_the_lids_are_no_blinks(scene):
    maps = np.column_stack([scene.maps[name] for name in ("eyes", "frontal", "tag")])
    bumps = scene.person.train(scene.stimuli, [(4, 0.3, 0.07)])
    lids = scene.waves["eyes"]
    waves = np.array([5 * lids, bumps, lids + 0.2 * scene.waves["frontal"]])
    recording = Recording(*ica_from_arrays(maps, waves, 250, info=scene.raw.info))
    hearing = Hearing(recording, read_waveforms(recording), {}, ReferenceChannels())
    assert [hearing._looks_like(k, "eye blink") for k in range(3)] == [
        True,
        False,
        True,
    ]


@pytest.mark.parametrize(("added", "label"), [("frontal", "brain"), ("gaze", None)])
def test_a_second_blinking_component_must_add_to_the_eyes_field(scene, added, label):
    sensors = Sensors.from_info(scene.raw.info)
    eyes = sensors.helmet_frame()[0] + [[0.032, 0.072, -0.04], [-0.032, 0.072, -0.04]]
    gaze = sensors.current_dipoles(eyes)[..., 0].sum(axis=1)
    field = (scene.maps | {"gaze": 1e-13 * gaze / gaze.std()})[added]
    maps = np.column_stack([scene.maps["eyes"], field + 2 * scene.maps["eyes"]])
    lids = scene.waves["eyes"]
    waves = np.array([9 * lids, np.roll(lids, 15) + 0.2 * scene.waves["frontal"]])
    recording = Recording(*ica_from_arrays(maps, waves, 250, info=scene.raw.info))
    hearing = Hearing(recording, read_waveforms(recording), {}, ReferenceChannels())
    testimony = hearing.testimony(["eye blink"] * 2)
    overruled = [
        (one.component, one.reason, one.label) for one in testimony if one.label
    ]
    assert overruled == ([(1, "beside the eyes", label)] if label else [])


@pytest.mark.parametrize("rate", [2.6, 3.3, 4.1, 5.2, 6.5, 9.0])
def test_a_stimulators_pulses_are_no_heart_at_any_rate(rate):
    rng, times = np.random.default_rng(0), np.arange(12_000) / 200
    onsets = np.round(np.arange(0.3, 59, 1 / rate) * 250) / 250
    lags = times - (onsets + rng.normal(0, 0.001, len(onsets)))[:, None]
    train = np.exp(-0.5 * (lags / 0.006) ** 2).sum(axis=0)
    pulse = find_pulse(train + rng.normal(0, 0.03, len(times)), np.zeros(0, int))
    assert pulse is None or not pulse.is_sinus


def test_the_field_settles_between_a_heart_in_flutter_and_the_eyes(scene):
    maps = np.column_stack([scene.maps["heart"], scene.maps["eyes"]])
    noise = np.random.default_rng(0).normal(size=(2, 15_000))
    waves = mne.filter.filter_data(noise, 250, 3, 5, verbose="error")
    recording = Recording(*ica_from_arrays(maps, waves, 250, info=scene.raw.info))
    hearing = Hearing(recording, read_waveforms(recording), {}, ReferenceChannels())
    torn = np.tile([0, 0, 0.6, 0.4, 0, 0, 0], (2, 1))
    (one,) = hearing.testimony(["eye blink"] * 2, torn)
    assert (one.component, one.reason, one.label) == (0, "chest field", "heart beat")
    assert not hearing.testimony(["eye blink"] * 2, np.eye(7)[[2, 2]])


def test_eyes_that_follow_the_events_are_up_for_review(scene, claim):
    claim()
    blinks = signal.find_peaks(scene.waves["eyes"], 0.5 * scene.waves["eyes"].max())[0]
    onsets = blinks[blinks > 200] - 75 + scene.raw.first_samp
    events = np.column_stack([onsets, 0 * onsets, 0 * onsets + 1])
    assert heard(scene, scene.raw, events=events)["eyes"] == ("eyes follow", None)
    assert "eyes" not in heard(scene, scene.raw, events=None)
