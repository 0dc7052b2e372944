import mne
import numpy as np
import pytest
from mne_megartifact.labeling.witnesses.responses import find_responses
from mne_megartifact.labeling.witnesses.trials import Trials

from mne_megartifact.components.spans import Recording, Span
from mne_megartifact.labeling.witnesses.events import find_conditions


def protected(inst, ica, events):
    recording = Recording(inst, ica)
    responses = find_responses(recording, find_conditions(inst, events))
    return np.matmul(*responses.over(Span(0, recording.n_times)))


def share(signal, part):
    return np.sum(signal * part) / np.sum(part**2)


def plus(scene, added):
    return mne.io.RawArray(scene.raw.get_data() + added, scene.raw.info, verbose=False)


def test_holds_the_responses_but_neither_the_pulse_nor_blinks_that_follow(scene):
    late = scene.person.train(scene.stimuli, [(5, 0.33, 0.07)], 0)
    lids = 30 * scene.person.blinks_after(scene.stimuli)
    late, lids = late - late.mean(), lids - lids.mean()
    frontal, blinks = (
        np.outer(scene.maps["frontal"], late),
        np.outer(scene.maps["eyes"], lids),
    )
    pulse = 20 * np.outer(scene.maps["pulse"], scene.waves["pulse"])
    kept = protected(plus(scene, frontal + blinks + pulse), scene.ica, scene.events)
    sources = scene.ica.get_sources(plus(scene, kept - scene.raw.get_data())).get_data()
    rows = dict(zip(scene.names, sources, strict=True))
    assert share(rows["response"], scene.waves["response"]) == pytest.approx(
        1, abs=0.12
    )
    assert share(rows["frontal"], late) == pytest.approx(1, abs=0.2)
    assert abs(share(rows["eyes"], lids)) < 0.03
    assert abs(share(rows["pulse"], 21 * scene.waves["pulse"])) < 0.02
    assert abs(share(rows["response"], 21 * scene.waves["pulse"])) < 0.02


@pytest.mark.parametrize("jitter", [0, 0.3])
def test_overlapping_responses_of_two_conditions_count_once(scene, jitter):
    onsets = scene.person.onsets(0.25, jitter)
    codes = scene.person.rng.integers(1, 3, len(onsets))
    wave = scene.person.train(onsets[codes == 1], [(6, 0.05, 0.01), (3, 0.4, 0.03)], 0)
    wave += scene.person.train(onsets[codes == 2], [(-6, 0.1, 0.02)], 0)
    added = np.outer(scene.maps["tag"], wave - wave.mean())
    events = np.c_[np.round(onsets * 250), 0 * codes, codes]
    kept = protected(plus(scene, added), scene.ica, events)
    assert share(kept, added) == pytest.approx(1, abs=0.1)


def test_epochs_and_parts_of_the_time_line(scene):
    options = {"baseline": None, "preload": True, "verbose": False}
    epochs = mne.Epochs(scene.raw, scene.events, None, -0.1, 0.5, **options)
    responses = find_responses(Recording(epochs, scene.ica), find_conditions(epochs))
    fields, whole = responses.over(Span(0, 453))
    np.testing.assert_array_equal(responses.over(Span(170, 400))[1], whole[:, 170:400])
    peak = (fields @ whole)[:, 151 + 50]
    assert np.corrcoef(peak, scene.maps["response"])[0, 1] > 0.97


def test_unrelated_events_protect_no_artifact(scene):
    onsets = np.sort(np.random.default_rng(1).choice(12_000, 50, replace=False))
    kept = protected(scene.raw, scene.ica, np.outer(onsets, [1, 0, 0]))
    sources = Recording(scene.raw, scene.ica).decomposition.unmixing @ kept
    artifacts = slice(scene.names.index("eyes"), scene.names.index("jaw") + 1)
    assert sources[artifacts].var(axis=1).max() < 0.005
    assert not protected(scene.raw, scene.ica, None).any()


def test_bad_trials_are_left_out(scene):
    raw = scene.raw.copy().set_annotations(mne.Annotations(10, 5, "BAD_"))
    raw[:, 2600:2700], raw[:, 3000:3100] = np.nan, 1.0
    added = np.outer(scene.maps["response"], scene.waves["response"])
    assert share(protected(raw, scene.ica, scene.events), added) == pytest.approx(
        1, abs=0.15
    )


def test_the_locked_part_of_a_waveform(scene):
    recording = Recording(scene.raw, scene.ica)
    trials = Trials.of(recording, find_conditions(scene.raw, scene.events))
    waves = np.array([scene.waves["pulse"], scene.waves["frontal"]])
    locked = trials.locked(waves[:, 1000:], Span(1000, recording.n_times))
    assert share(locked[0], waves[0, 1000:]) > 0.95
    assert share(locked[1], waves[1, 1000:]) < 0.1
