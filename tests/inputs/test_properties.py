"""What must hold for any recording, on seeded random ones."""

from functools import cache

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_megartifact import clean_components, plan_cleaning, score_segments
from mne_megartifact._classes import ARTIFACTS, CLASSES
from mne_megartifact.simulation import SYSTEMS, simulate_recording
from tests.input_checks import assert_close, fit, probabilities, with_data

seeds = pytest.mark.parametrize("seed", range(3))
methods = pytest.mark.parametrize("method", ["subtract", "gate", "exclude"])


@cache
def recording(seed):
    """An unfiltered recording of a random system, rate and length, and its ICA."""
    rng = np.random.default_rng(seed)
    raw, _ = simulate_recording(
        str(rng.choice(list(SYSTEMS))),
        rng.uniform(31, 35),
        sfreq=rng.uniform(110, 260),
        seed=1_300_100 + seed,
    )
    raw.pick(np.sort(rng.choice(len(raw.ch_names), 48, replace=False)))
    return raw, fit(raw.copy().filter(1, None), int(rng.integers(6, 10)))


@cache
def removed(seed, method):
    raw, ica = recording(seed)
    change = raw.get_data() - clean_components(raw, ica, method=method).get_data()
    assert change.any(), "Nothing was cleaned, so this would prove nothing."
    return change


@seeds
@methods
def test_cleaning_nothing_returns_the_input(seed, method):
    raw, ica = recording(seed)
    plan = plan_cleaning(raw, ica, method=method)
    for idle in (plan.copy().keep(range(len(plan))), plan.copy().leave(ARTIFACTS)):
        assert np.array_equal(idle.apply(raw, ica).get_data(), raw.get_data())


@seeds
@methods
def test_cleaning_commutes_with_channel_order(seed, method):
    raw, ica = recording(seed)
    order = np.random.default_rng(seed).permutation(len(raw.ch_names))
    shuffled = raw.copy().pick(order)
    cleaned = clean_components(shuffled, ica, method=method)
    assert_close(shuffled.get_data() - cleaned.get_data(), removed(seed, method)[order])


@seeds
@methods
def test_cleaning_commutes_with_scale(seed, method):
    raw, ica = recording(seed)
    factor = (-1) ** seed * 10 ** np.random.default_rng(seed).uniform(-6, 6)
    scaled, scaled_ica = with_data(raw, factor * raw.get_data()), ica.copy()
    scaled_ica.pre_whitener_ *= factor
    # With the ICA of the scaled data, and with the one that was fitted before.
    for decomposition in (scaled_ica, ica) if method == "subtract" else (scaled_ica,):
        cleaned = clean_components(scaled, decomposition, method=method)
        change = (scaled.get_data() - cleaned.get_data()) / factor
        assert_close(change, removed(seed, method), 1e-2)


@seeds
def test_probabilities_ignore_scale(seed):
    raw, ica = recording(seed)
    factor = 10 ** np.random.default_rng(seed).uniform(-6, 6)
    scaled = with_data(raw, factor * raw.get_data())
    assert_allclose(probabilities(scaled, ica), probabilities(raw, ica), atol=2e-3)


@seeds
@pytest.mark.parametrize("meas_date", [None, 1_600_000_000])
def test_segment_annotations_line_up_with_the_samples(seed, meas_date):
    raw, ica = recording(seed)
    rng = np.random.default_rng(seed)
    first_samp = int(rng.integers(1, 10_000))
    raw = mne.io.RawArray(raw.get_data(), raw.info, first_samp)
    raw.set_meas_date(meas_date)
    scores = score_segments(raw, ica, duration=rng.uniform(0.7, 3))
    assert scores.proba.shape == (ica.n_components_, len(scores.spans), len(CLASSES))
    edges = [0] + [span.stop for span in scores.spans]
    assert edges == [span.start for span in scores.spans] + [raw.n_times]

    worst = scores.artifact_proba.max(axis=0)
    threshold = float(np.median(worst))
    flagged = np.repeat(worst > threshold, np.diff(edges))
    assert flagged.any() and not flagged.all()
    annotations = scores.to_annotations(threshold=threshold)
    annotations.rename(dict.fromkeys(annotations.description, "BAD_flagged"))
    raw.set_annotations(annotations)
    marked = np.isnan(raw.get_data([0], reject_by_annotation="NaN")[0])
    assert np.array_equal(marked, flagged)


@seeds
def test_segment_scores_rise_where_the_artifact_is(plain, seed):
    """A burst of muscle put into a brain component is flagged there, not elsewhere."""
    rng = np.random.default_rng(seed)
    pick = plain.truth.component_shares(plain.ica)[:, 0].argmax()
    start = int(rng.integers(5, 32))
    burst = np.zeros(plain.raw.n_times)
    burst[start * 160 : (start + 3) * 160] = np.diff(rng.laplace(0, 5, 3 * 160 + 1))
    field = plain.ica.pre_whitener_ * plain.ica.get_components()[:, [pick]]
    raw = with_data(plain.filtered, plain.filtered.get_data() + field * burst)
    scores = score_segments(raw, plain.ica, picks=[pick]).artifact_proba[0]
    assert start <= scores.argmax() < start + 3
    assert scores[start : start + 3].min() > np.median(scores)
