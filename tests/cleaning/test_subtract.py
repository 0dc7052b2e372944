from functools import partial

import mne
import numpy as np
import pytest
from mne.preprocessing import ICA

from mne_megartifact import CLASSES, Cleaner, clean_components, plan_cleaning
from mne_megartifact._mne_compat import seed_argument
from mne_megartifact.cleaning import blocks
from tests.cleaning.toy import WAVEFORMS, gain, mains, with_data
from tests.cleaning.toy import toy as plain_toy

toy = partial(plain_toy, shared=0.9)


def estimate(data, inst=None, **options):
    inst = data.raw if inst is None else inst
    plan = plan_cleaning(inst, data.ica, labels=data.labels, **options)
    return plan.estimate(inst, data.ica)


@pytest.mark.parametrize("label", WAVEFORMS)
def test_each_class_goes_better_than_by_exclusion(label):
    data = toy(label)
    excluded = gain(data.artifact, estimate(data, method="exclude"))
    assert gain(data.artifact, estimate(data)) > max(excluded + 4, 12)


def test_nothing_changes_without_artifacts():
    data = toy()
    assert not estimate(data).any()


@pytest.mark.parametrize("label", WAVEFORMS)
def test_a_brain_component_with_a_wrong_label_keeps_most_of_its_signal(label):
    data = toy()
    data.labels[0] = label
    assert np.sum(estimate(data) ** 2) < 0.5 * np.sum(data.brain[0] ** 2)


def test_huge_and_ceaseless_blinks_go_completely():
    data = toy()
    restless = 15 * toy(seed=1).brain[0]
    blinks = 100 * np.maximum(np.sin(2 * np.pi * 0.8 * data.times), 0) ** 6
    data.labels[0], data.artifact[0] = "eye blink", blinks + restless
    raw = with_data(data.raw, data.mixing @ (data.brain + data.artifact))
    left = (data.artifact - estimate(data, raw))[0]
    assert abs(np.mean(left[blinks > 90]) - np.mean(left[blinks == 0])) < 3


def test_spindles_that_share_the_eyes_component_stay():
    data = toy("eye blink")
    lag = data.times % 3.7
    spindles = 8 * np.sin(2 * np.pi * 13 * data.times) * np.sin(np.pi * lag) * (lag < 1)
    added = np.outer(0.5 * np.eye(10)[0] + np.eye(10)[3], spindles)
    raw = with_data(data.raw, data.raw.get_data() + data.mixing @ added)
    error = estimate(data, raw) - data.artifact
    assert abs(np.sum(error * added) / np.sum(added**2)) < 0.03


def test_a_muscle_is_removed_alike_whether_it_is_loud_or_weak():
    data = toy("muscle artifact")
    cleaner = Cleaner(data.raw, data.ica, labels=data.labels)
    pure = cleaner.apply(with_data(data.raw, data.mixing @ data.brain)).get_data()
    for size in (0.01, 1):
        muscle = size * data.mixing @ data.artifact
        raw = with_data(data.raw, data.mixing @ data.brain + muscle)
        left = cleaner.apply(raw).get_data() - pure
        assert left.var(axis=1).sum() < 0.01 * muscle.var(axis=1).sum()


def test_offsets_and_slow_brain_signal_stay():
    data = toy("eye blink", "line noise")
    rng = np.random.default_rng(1)
    slow = np.outer(rng.normal(0, 3, 10), np.sin(2 * np.pi * 0.2 * data.times))
    added = data.mixing @ (slow + rng.normal(0, 1e4, (10, 1)))
    error = estimate(data, with_data(data.raw, data.raw.get_data() + added))
    error -= data.artifact
    assert abs(np.sum(error * slow) / np.sum(slow**2)) < 0.05
    assert np.abs(error.mean(axis=1)).max() < 0.3
    assert gain(data.artifact, data.artifact + error) > 12


@pytest.mark.parametrize("frequency", [50, 60])
def test_mains_goes_from_brain_components_and_a_nearby_rhythm_stays(frequency):
    data = toy()
    rng = np.random.default_rng(1)
    tone = np.outer(rng.normal(0, 0.2, 10), mains(data.times, rng, frequency))
    gamma = np.outer(
        rng.normal(size=10), np.sin(2 * np.pi * (frequency - 7) * data.times)
    )
    raw = with_data(data.raw, data.mixing @ (data.brain + tone + gamma))
    assert gain(tone, estimate(data, raw)) > 20


def test_a_tagged_response_at_the_other_mains_frequency_stays():
    data = toy()
    tagged = np.outer(np.ones(10), np.sin(2 * np.pi * 60 * data.times))
    raw = with_data(data.raw, data.mixing @ (data.brain + tagged))
    raw.info["line_freq"] = 50
    assert np.sum(estimate(data, raw) ** 2) < 1e-3 * np.sum(tagged**2)


def test_a_line_noise_component_overrules_a_wrong_header():
    data = toy("line noise")
    data.raw.info["line_freq"] = 60
    assert gain(data.artifact, estimate(data)) > 20


@pytest.mark.parametrize("with_heart", [True, False])
def test_a_regular_evoked_response_is_not_taken_for_the_pulse(with_heart):
    data = toy("heart beat") if with_heart else toy()
    response = 10 * np.exp(-(((data.times % 0.7 - 0.1) / 0.02) ** 2))
    evoked = np.outer([0, 0, 0, 0.5, 1, 0, 0, 0, 0, 0], response - response.mean())
    raw = with_data(data.raw, data.raw.get_data() + data.mixing @ evoked)
    plan = plan_cleaning(raw, data.ica, labels=data.labels)
    plan.proba[3] = [0.4, 0, 0, 0.6, 0, 0, 0]
    found = plan.estimate(raw, data.ica)
    assert abs(found[4] @ evoked[4]) < 0.05 * (evoked[4] @ evoked[4])
    if with_heart:
        assert gain(data.artifact[0], found[0]) > 10


def test_a_class_that_is_left_stays_while_the_others_go():
    data = toy("eye blink", "line noise")
    blinks = toy("eye blink").artifact[0]
    found = estimate(data, leave="eog")
    assert np.sum(found[0] ** 2) < 1e-3 * np.sum(blinks**2)
    assert gain(data.artifact[1], found[1]) > 20


@pytest.mark.parametrize("seconds", [0.5, 2, 10])
def test_epochs_of_any_length(seconds):
    data = toy("eye blink", "heart beat", "line noise")
    epochs = mne.make_fixed_length_epochs(data.raw, seconds, verbose=False)
    found = estimate(data, epochs)
    artifact = data.artifact[:, : found.shape[1]]
    excluded = gain(artifact, estimate(data, epochs, method="exclude"))
    assert gain(artifact, found) > excluded + 3


def test_corrected_epochs_keep_their_baseline():
    data = toy("eye blink")
    events = mne.make_fixed_length_events(data.raw, start=1, stop=38)
    epochs = mne.Epochs(data.raw, events, tmin=-0.2, tmax=0.7, verbose=False)
    cleaned = clean_components(epochs, data.ica, labels=data.labels)
    assert (
        np.abs(cleaned.get_data()[..., epochs.times <= 0].mean(axis=-1)).max() < 1e-18
    )
    brain = mne.Epochs(
        with_data(data.raw, data.mixing @ data.brain), events, tmin=-0.2, tmax=0.7
    ).get_data()
    assert gain(epochs.get_data() - brain, epochs.get_data() - cleaned.get_data()) > 10


def test_nothing_reaches_across_a_join():
    data = toy("eye blink", duration=20)
    shifted = with_data(data.raw, data.raw.get_data() + 1e-9)
    joined = mne.concatenate_raws([data.raw.copy(), shifted])
    assert gain(np.tile(data.artifact, 2), estimate(data, joined)) > 12


@pytest.mark.parametrize("junk", [np.nan, 1e-6])
def test_junk_in_a_bad_span_stays_there(junk):
    data = toy("eye blink", "heart beat", "line noise")
    values, bad = data.raw.get_data(), (data.times >= 20) & (data.times < 21)
    values[:, bad] = junk * np.random.default_rng(0).normal(size=(14, bad.sum()))
    raw = with_data(data.raw, values)
    raw.set_annotations(mne.Annotations(20, 1, "BAD_junk"))
    found = estimate(data, raw)
    assert np.isfinite(found).all()
    assert gain(data.artifact[:, ~bad], found[:, ~bad]) > 14


def test_a_bad_span_is_still_cleaned():
    data = toy("eye blink", "heart beat", "line noise")
    data.raw.set_annotations(mne.Annotations(10, 10, "BAD_blinks"))
    bad = (data.times >= 10) & (data.times < 20)
    assert gain(data.artifact[:, bad], estimate(data)[:, bad]) > 14


def test_blocks_meet_without_a_step(monkeypatch):
    data = toy("eye blink", "heart beat", "line noise", duration=70)
    cleaner = Cleaner(data.raw, data.ica, labels=data.labels)

    def taken():
        change = data.raw.get_data() - cleaner.apply(data.raw).get_data()
        return np.linalg.pinv(data.mixing) @ change

    whole = taken()
    monkeypatch.setattr(blocks, "_LONGEST", 30.0)
    in_blocks = taken()
    assert not np.array_equal(whole, in_blocks)
    assert gain(data.artifact, in_blocks) > gain(data.artifact, whole) - 3
    steps = [
        np.abs(np.diff(found - data.artifact)).max() for found in (whole, in_blocks)
    ]
    assert steps[1] < 1.5 * steps[0]


def test_degenerate_decompositions():
    data = toy("eye blink")
    flat = with_data(data.raw, np.zeros_like(data.raw.get_data()))
    assert not estimate(data, flat).any()
    # Five samples before the first blink hold no artifact.
    assert (
        np.abs(estimate(data, data.raw.copy().crop(0, 0.01))).max() < data.brain.std()
    )
    data.labels = [*CLASSES[1:], *CLASSES[1:5]]
    assert not estimate(data, flat).any()
    assert gain(data.artifact[0], estimate(data)[0]) > 6
    found = estimate(data, data.raw.copy().crop(0, 0.01))
    assert np.abs(found).max() < 2 * np.ptp((data.brain + data.artifact)[:, :5])


def test_the_simulated_original_is_cleaned_with_the_models_labels(case):
    brain = case.truth["brain"]
    errors = {
        method: (clean_components(case.raw, case.ica, method=method).get_data() - brain)
        .var(axis=1)
        .sum()
        for method in ("subtract", "exclude")
    }
    assert errors["subtract"] < errors["exclude"]
    assert errors["subtract"] < 0.2 * (case.raw.get_data() - brain).var(axis=1).sum()


def test_five_real_heartbeats_go(test_data):
    raw = mne.io.read_raw_kit(
        test_data / "kit157_human_5s.sqd", preload=True, verbose=False
    )
    filtered = raw.copy().pick("mag").filter(1, 70, verbose=False)
    options = {"ortho": False, "extended": True, "tol": 1e-3}
    ica = ICA(15, method="picard", fit_params=options, **seed_argument(ICA, 0))
    ica.fit(filtered, verbose=False)
    with pytest.warns(RuntimeWarning, match="less sure"):
        cleaned = clean_components(raw, ica)

    def locked_power(inst, shift=0.0):
        data = inst.copy().pick("mag").filter(5, 40, verbose=False).get_data()
        peaks = (1000 * (np.array([0.42, 1.39, 2.38, 3.37, 4.3]) + shift)).astype(int)
        return np.mean(data[:, peaks[:, None] + np.arange(-30, 30)].mean(axis=1) ** 2)

    between = locked_power(raw, 0.55)
    assert locked_power(raw) > 3 * between
    assert locked_power(cleaned) < 1.5 * between
