"""Fields that the ICA got wrong, or that change; and estimates that fail."""

import logging

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_megartifact import clean_components, ica_from_arrays, plan_cleaning
from tests.cleaning.toy import WAVEFORMS, gain, toy, with_data


def estimate(data, raw):
    return plan_cleaning(raw, data.ica, labels=data.labels).estimate(raw, data.ica)


def test_brain_signal_that_the_ica_mixed_into_an_eye_component_stays():
    data = toy("eye blink", leak=0)
    spikes = 8 * np.exp(-(((data.times % 1.3 - 0.5) / 0.04) ** 2))
    spikes -= spikes.mean()
    data.brain[4] += spikes
    mixed = np.eye(10)
    mixed[0, 4] = 1.0
    raw, ica = ica_from_arrays(
        data.mixing @ np.linalg.inv(mixed), mixed @ (data.brain + data.artifact), 400
    )
    lost = {}
    for method in ("subtract", "exclude"):
        cleaned = clean_components(raw, ica, labels=data.labels, method=method)
        error = np.linalg.pinv(data.mixing) @ cleaned.get_data() - data.brain
        lost[method] = np.linalg.norm(error @ spikes) / (spikes @ spikes)
    assert lost["exclude"] == pytest.approx(1, abs=0.1)
    assert lost["subtract"] < 0.05


@pytest.mark.parametrize("label", ["heart beat", "eye blink"])
def test_each_run_has_its_own_field(label):
    runs = [toy(label, duration=30, seed=seed, shared=0.9) for seed in (0, 1)]
    turned = np.r_[0.5, np.random.default_rng(0).normal(0, 0.15, 9)]
    runs[1].artifact = np.outer(turned, runs[1].artifact[0])
    joined = mne.concatenate_raws(
        [with_data(runs[0].raw, runs[0].mixing @ (r.brain + r.artifact)) for r in runs]
    )
    for run, found in zip(runs, np.split(estimate(runs[0], joined), 2, 1), strict=True):
        centred = [v - v.mean(axis=1, keepdims=True) for v in (run.artifact, found)]
        assert gain(*centred) > 10


def test_a_component_that_another_cancels_does_not_go_whole():
    data = toy("eye blink", leak=0)
    mixed = np.eye(10)
    mixed[[0, 4], 4] = -20, 20
    raw, ica = ica_from_arrays(
        data.mixing @ np.linalg.inv(mixed), mixed @ data.brain, 400
    )
    assert not plan_cleaning(raw, ica, labels=data.labels).estimate(raw, ica).any()


@pytest.mark.parametrize("label", WAVEFORMS)
def test_an_average_loses_the_artifact_components_and_is_told(label, caplog):
    data = toy(label, duration=12)
    evoked = mne.make_fixed_length_epochs(data.raw, 2, verbose=False).average()
    evoked.apply_baseline((0, 0.2), verbose=False)
    plan = plan_cleaning(data.raw, data.ica, labels=data.labels).drop(4)
    before = evoked.data.copy()
    with caplog.at_level(logging.WARNING):
        cleaned = plan.apply(evoked, data.ica)
    assert "components [0] go whole" in caplog.text
    expected = data.ica.apply(evoked.copy(), exclude=[0, 4], verbose="error")
    assert_allclose(cleaned.data, expected.data, atol=1e-22)
    assert np.array_equal(evoked.data, before) and cleaned.nave == evoked.nave
