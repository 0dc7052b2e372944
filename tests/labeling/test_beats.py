import numpy as np
import pytest

from mne_megartifact.labeling.beats import detect_beats

NO_JOINS = np.zeros(0, int)


def train(onsets, sfreq, seconds=60, noise=0.05):
    lags = np.arange(seconds * sfreq) / sfreq - onsets[:, None]
    wave = np.exp(-0.5 * (lags / 0.008) ** 2).sum(axis=0)
    return wave + np.random.default_rng(0).normal(0, noise, len(wave))


def sinus(count=70):
    return 0.5 + np.cumsum(np.random.default_rng(1).normal(0.8, 0.03, count))


@pytest.mark.parametrize("sfreq", [100, 200, 1000])
@pytest.mark.parametrize("sign", [1, -1])
def test_beats_are_timed_at_any_rate_and_sign(sfreq, sign):
    beats = detect_beats(sign * train(sinus(), sfreq)[None], sfreq, NO_JOINS)
    np.testing.assert_allclose(beats.positions / sfreq, sinus(), atol=0.003)
    assert beats.steadiness() == 1 and not beats.is_clockwork
    assert beats.interval == pytest.approx(0.8, abs=0.02)


def test_the_steps_between_epochs_are_no_beats():
    joins = np.arange(400, 12_000, 400)
    offsets = np.repeat(np.random.default_rng(2).normal(0, 30, 30), 400)
    beats = detect_beats((train(sinus(), 200) + offsets)[None], 200, joins)
    errors = np.abs(beats.positions[:, None] / 200 - sinus()).min(axis=1)
    assert len(errors) >= 68 and errors.max() < 0.02


def test_a_row_of_noise_does_not_lead():
    rows = np.array([train(np.zeros(0), 200), train(sinus(), 200)])
    assert len(detect_beats(rows, 200, NO_JOINS).positions) == 70


@pytest.mark.parametrize("rate", [2.6, 3.3, 4.1, 5.2, 6.5, 9.0])
def test_a_stimulators_pulses_are_clockwork_or_too_fast(rate):
    onsets = np.round(np.arange(0.3, 59, 1 / rate) * 250) / 250
    beats = detect_beats(train(onsets, 200, noise=0.03)[None], 200, NO_JOINS)
    assert beats.is_clockwork or beats.crowding > 1.5


@pytest.mark.parametrize("n_times", [2, 30, 3000])
def test_a_flat_row_has_no_beats(n_times):
    beats = detect_beats(np.zeros((1, n_times)), 200, NO_JOINS)
    assert not len(beats.positions) and beats.steadiness() == 0
