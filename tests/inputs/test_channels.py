"""Channels that changed after the fit."""

from contextlib import nullcontext

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_megartifact import clean_components, label_components
from tests.input_checks import (
    assert_true,
    fit,
    gain,
    probabilities,
    with_channels,
    with_data,
)


def test_reordered(plain):
    names = np.random.default_rng(0).permutation(plain.raw.ch_names).tolist()
    plain.assert_same(plain.filtered.copy().reorder_channels(names))


@pytest.mark.parametrize("kind", ["mag", "eeg", "eog", "stim"])
def test_added(plain, kind):
    extra = np.random.default_rng(0).integers(5, size=(1, plain.raw.n_times)) * 1.0
    raw = with_channels(plain.filtered, ["new"], kind, extra)
    named = pytest.warns(RuntimeWarning, match="EOG channel new is not used")
    with named if kind == "eog" else nullcontext():
        cleaned = plain.assert_same(raw.reorder_channels(["new", *plain.raw.ch_names]))
    assert np.array_equal(cleaned.get_data(["new"]), extra)


def test_marked_bad_after_the_fit(plain):
    raw = plain.filtered.copy()
    raw.info["bads"] = raw.ch_names[3:6]
    raw[3:6, :] = before = 1e3 * raw.get_data()[3:6]
    assert_allclose(probabilities(raw, plain.ica), plain.proba, atol=0.05)
    cleaned = clean_components(raw, plain.ica)
    assert cleaned.info["bads"] == raw.ch_names[3:6]
    assert np.array_equal(cleaned.get_data()[3:6], before)
    given, ours, usual, brain = (
        inst.get_data()[6:]
        for inst in (raw, cleaned, plain.cleaned, plain.truth.to_raw())
    )
    assert gain(given, ours, brain) > gain(given, usual, brain) - 1


def test_bad_before_the_fit_may_hold_anything(plain):
    data = plain.filtered.get_data()
    data[7] = 1e-6
    raw = with_data(plain.filtered, data)
    raw.info["bads"] = [raw.ch_names[7]]
    assert_true(raw, fit(raw), plain.truth)


@pytest.mark.parametrize("function", [label_components, clean_components])
def test_missing_are_listed_by_name(plain, function):
    missing = plain.raw.ch_names[10:130:17]
    with pytest.raises(ValueError, match=", ".join(missing)):
        function(plain.filtered.copy().drop_channels(missing), plain.ica)
