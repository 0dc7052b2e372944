from types import SimpleNamespace

import mne
import numpy as np
import pytest
from scipy import signal

from mne_megartifact import ica_from_arrays
from mne_megartifact.components.spans import Span
from mne_megartifact.simulation import simulate_contaminated_sources

SFREQ = 125


def decomposition(duration):
    rng = np.random.default_rng(0)
    sources = rng.standard_normal((4, duration * SFREQ)) * np.c_[[1, 3, 0.2, 1]]
    return ica_from_arrays(1e-13 * rng.standard_normal((6, 4)), sources, SFREQ)


@pytest.mark.parametrize("power", [0.1, 4.0])
def test_power_is_a_true_ratio_and_the_sensors_match(power):
    raw, ica = decomposition(40)
    original = raw.get_data()
    sources, contaminated, truth = simulate_contaminated_sources(
        raw, ica, 0, [1, 2], power=power, span=(3, 10)
    )
    added = ica.get_sources(contaminated).get_data() - ica.get_sources(raw).get_data()
    on = truth.mask
    ratios = (added[:, on] ** 2).mean(axis=1) / truth.clean[:, on].var(axis=1)
    np.testing.assert_allclose(ratios, [0, power, power, 0], atol=1e-9)
    np.testing.assert_allclose(
        sources.get_data(), truth.clean + truth.artifact, atol=1e-9
    )
    np.testing.assert_array_equal(contaminated.get_data()[:, ~on], original[:, ~on])
    np.testing.assert_array_equal(raw.get_data(), original)
    repeat = added[1, 28 * SFREQ : 35 * SFREQ]
    assert np.corrcoef(repeat, truth.clean[0, 3 * SFREQ : 10 * SFREQ])[0, 1] > 0.99


def test_the_published_schedule():
    _, _, truth = simulate_contaminated_sources(*decomposition(320), 0, 1, span=(0, 5))
    assert truth.events.onset.tolist() == [*range(60, 120, 4), *range(120, 181, 10)]
    assert truth.events.duration.tolist() == [2] * 15 + [5] * 6 + [140]


def test_a_short_recording_gets_the_schedule_in_fifths():
    _, _, truth = simulate_contaminated_sources(*decomposition(50), 0, 1, span=(0, 5))
    assert truth.events.onset.tolist() == [10, 14, 18, 30]
    assert truth.events.duration.tolist() == [2, 2, 7, 20]


@pytest.mark.parametrize("date", [None, 1_000_000])
def test_annotations_as_the_mask_of_a_cropped_recording(date):
    raw, ica = decomposition(30)
    raw.set_meas_date(date).crop(8)
    notes = mne.Annotations([2, 10], [1, 4], "on")
    own = raw.set_annotations(notes).annotations
    for mask in (notes, own):
        _, dirty, truth = simulate_contaminated_sources(
            raw, ica, 0, 1, span=(0, 5), mask=mask
        )
        changed = (dirty.get_data() != raw.get_data()).any(axis=0)
        assert np.flatnonzero(changed).tolist() == [
            *range(250, 375),
            *range(1250, 1750),
        ]
        placed = dirty.set_annotations(truth.events).annotations
        np.testing.assert_allclose(placed.onset, own.onset)


def test_a_simulated_artifact_is_seeded_and_of_its_class():
    raw, ica = decomposition(20)
    first, again, other = (
        simulate_contaminated_sources(raw, ica, "line", 1, mask="always", seed=seed)[2]
        for seed in (0, 0, 1)
    )
    np.testing.assert_array_equal(first.artifact, again.artifact)
    assert not np.allclose(first.artifact, other.artifact)
    freqs, power = signal.welch(first.artifact[1], SFREQ, nperseg=SFREQ)
    assert freqs[power.argmax()] == 50
    with pytest.raises(ValueError, match="outside the recording's band"):
        simulate_contaminated_sources(raw.filter(None, 30), ica, "line", 1)


def test_the_fragment_is_the_longest_certain_run(monkeypatch):
    proba = np.array([[0.95, 0.5, 0.99, 0.91, 0.89, 0.99]])
    spans = [Span(5 * SFREQ * k, 5 * SFREQ * (k + 1)) for k in range(6)]
    scores = SimpleNamespace(artifact_proba=proba, spans=spans, sfreq=SFREQ)
    target = "mne_megartifact.labeling.segments.score_segments"
    monkeypatch.setattr(target, lambda *args, **options: scores)
    raw, ica = decomposition(30)
    assert simulate_contaminated_sources(raw, ica, 0, 1)[2].span == (10, 20)
    proba *= 0.5
    with pytest.raises(ValueError, match="highest is 0.49.*span="):
        simulate_contaminated_sources(raw, ica, 0, 1)


def test_bad_spans_do_not_set_the_level():
    raw, ica = decomposition(20)
    raw[:, :250] = 1e3 * raw.get_data()[:, :250]
    raw[:, 100:110] = np.nan
    raw.set_annotations(mne.Annotations(0, 2, "BAD_jump"))
    truth = simulate_contaminated_sources(raw, ica, 0, 1, span=(5, 9), mask="always")[2]
    assert truth.artifact[1, 250:].std() == pytest.approx(3, rel=0.05)
    assert not truth.mask[100:110].any()


@pytest.mark.parametrize(
    ("artifact", "picks", "options", "message"),
    [
        (0, 1, {"span": (5, 50)}, "from 0 to 10"),
        (0, 1, {"span": (5, 2)}, "span must be"),
        (9, 1, {}, "no component 9"),
        (0, [], {}, "picks is empty"),
        (0, 1, {"power": -1}, "above 0"),
        ("brain", 1, {}, "artifact must be one of"),
        ("heart", 1, {"span": (0, 5)}, "Omit it"),
        (0, 1, {"mask": mne.Annotations(50, 1, "late")}, "never on"),
        (0, 1, {"mask": "publish"}, "Did you mean"),
    ],
)
def test_bad_input_is_explained(artifact, picks, options, message):
    with pytest.raises(ValueError, match=message):
        simulate_contaminated_sources(*decomposition(10), artifact, picks, **options)


def test_the_model_finds_a_fragment_of_heartbeats(case):
    heart, brain = (int(case.shares[:, column].argmax()) for column in (3, 0))
    sources, _, truth = simulate_contaminated_sources(
        case.filtered, case.ica, heart, brain, mask="always"
    )
    start, stop = (round(edge * case.filtered.info["sfreq"]) for edge in truth.span)
    added = (sources.get_data()[brain] - truth.clean[brain])[: stop - start]
    assert np.corrcoef(added, truth.clean[heart, start:stop])[0, 1] > 0.95
