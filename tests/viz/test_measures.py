import mne
import numpy as np
import pytest

from mne_megartifact import SegmentScores
from mne_megartifact.components.spans import Span
from mne_megartifact.viz.measures import (
    measure_recovery,
    outline,
    spectrogram,
    statistics,
)
from mne_megartifact.viz.traces import Traces

TIMES = np.arange(4000) / 200


def test_the_nine_statistics_of_a_sine():
    values = 1 + 2 * np.sin(2 * np.pi * 10 * TIMES)
    expected = [1, 2**0.5, 3, -1, 1, 3, 3**0.5, 400, 10]
    assert list(statistics(values, 200).values()) == pytest.approx(expected)


def test_silence_has_no_dominant_frequency():
    numbers = statistics(np.zeros(500), 200)
    assert np.isnan(numbers.pop("Dominant frequency (Hz)"))
    assert not any(numbers.values())


def test_a_spectrogram_places_a_tone_in_time_and_frequency():
    power = spectrogram(np.sin(2 * np.pi * 30 * TIMES) * (TIMES > 10), 200, 60)
    assert len(power) == 61
    assert power[:, -1].argmax() == 30
    assert power[30, :15].max() < power[30, -15:].min() - 60


def test_an_outline_keeps_a_peak_of_one_sample():
    values = np.zeros(100_003)
    values[70_001], values[-1] = 5, -3
    samples, line = outline(values, 100)
    assert (len(line), line.max(), line.min()) == (200, 5, -3)
    assert 69_000 < samples[line.argmax()] <= 70_001


def test_recovery_counts_what_is_left_and_what_was_found():
    truth, noise = np.random.default_rng(0).standard_normal((2, 4000))
    mask = TIMES >= 10
    proba = np.zeros((1, 4, 7))
    proba[0, :, 0] = [1, 0, 0, 0]
    spans = [Span(start, start + 1000) for start in range(0, 4000, 1000)]
    scores = SegmentScores([0], proba, spans, 200)
    added = noise * mask
    found = measure_recovery(truth + added, truth + added / 10, truth, mask, scores)
    assert found == pytest.approx((20, 1.5**-0.5, 0.9975, 1, 0.5), abs=0.01)
    dropped = measure_recovery(truth + added, 0 * truth, truth, mask, scores)
    assert dropped.gain == pytest.approx(-3, abs=0.3)
    assert np.isnan(dropped.correlation_after)


def test_traces_are_the_z_scored_sources(case):
    traces = Traces.read(case.filtered, case.ica)
    sources = case.ica.get_sources(case.filtered).get_data()
    sources -= sources.mean(axis=1, keepdims=True)
    assert traces.highpass is None
    np.testing.assert_allclose(
        traces.values, sources / sources.std(1)[:, None], atol=1e-4
    )


def test_drift_that_the_fit_never_saw_is_not_shown(case):
    drifting = case.filtered.copy().apply_function(
        lambda x: x + np.arange(len(x)) * 1e-14
    )
    with drifting.info._unlock():
        drifting.info["highpass"] = 0.0
    shown, expected = (Traces.read(raw, case.ica) for raw in (drifting, case.filtered))
    assert shown.highpass == 1
    assert np.mean(shown.values * expected.values, axis=1).min() > 0.9


def test_a_gap_is_blank_and_spreads_nowhere(case):
    raw = case.raw.copy().apply_function(
        lambda x: np.where(case.raw.times // 1 == 5, np.nan, x)
    )
    raw.set_annotations(mne.Annotations(5, 1, "BAD_nan"))
    traces = Traces.read(raw, case.ica)
    assert np.isfinite(traces.values).all()
    assert not traces.values[:, 1000:1200].any()
    assert traces.values[:, traces.usable].std(axis=1) == pytest.approx(1, abs=1e-3)


def test_the_close_up_finds_where_something_was_removed(case):
    before, after = (Traces.read(case.filtered, case.ica) for _ in range(2))
    after.values[3, 5000:5100] += 2
    assert before.busiest_start(after, 3, 4) == 23
    after.values[4] /= 2
    assert before.removed_share(after, 4) == pytest.approx(0.75)
