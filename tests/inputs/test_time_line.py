"""Bad spans, gaps, crops, joins and epochs."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_megartifact import clean_components, label_components
from tests.input_checks import (
    assert_close,
    assert_labels_true,
    gain,
    probabilities,
    with_data,
)

SPAN = slice(15 * 160, 20 * 160)


def _marked(raw, fill=None):
    """Return a copy with ``SPAN`` marked bad, and filled with ``fill`` if given."""
    data = raw.get_data()
    if fill is not None:
        data[:, SPAN] = fill
    return with_data(raw, data).set_annotations(mne.Annotations(15, 5, "BAD_test"))


def _junk(plain):
    size = 300 * plain.filtered.get_data().std()
    return np.random.default_rng(0).normal(0, size, (160, SPAN.stop - SPAN.start))


def _outside(inst):
    return np.delete(inst.get_data(), SPAN, axis=1)


def test_bad_span_is_still_cleaned(plain):
    raw = _marked(plain.filtered)
    cleaned = clean_components(raw, plain.ica)
    assert cleaned.annotations.description.tolist() == ["BAD_test"]
    data = [inst.get_data()[:, SPAN] for inst in (raw, cleaned, plain.truth.to_raw())]
    assert gain(*data) > 6


@pytest.mark.parametrize("fill", ["junk", "nan", "nan in one channel"])
def test_what_a_bad_span_holds_stays_in_it(plain, fill):
    values = _junk(plain) if fill == "junk" else plain.filtered.get_data()[:, SPAN]
    values[{"junk": [], "nan": slice(None), "nan in one channel": [9]}[fill]] = np.nan
    raw = _marked(plain.filtered, values)
    expected = probabilities(_marked(plain.filtered), plain.ica)
    assert_allclose(probabilities(raw, plain.ica), expected, atol=2e-3)
    assert_labels_true(raw, plain.ica, plain.truth.component_shares(plain.ica))
    cleaned = clean_components(raw, plain.ica)
    assert np.array_equal(np.isnan(cleaned.get_data()), np.isnan(raw.get_data()))
    brain = plain.truth.to_raw()
    usual = gain(*map(_outside, (raw, plain.cleaned, brain)))
    assert gain(*map(_outside, (raw, cleaned, brain))) > usual - 1


@pytest.mark.parametrize("function", [label_components, clean_components])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_nan_outside_a_bad_span(plain, function, value):
    raw = _marked(plain.filtered)
    raw[9, 30 * 160] = value
    with pytest.raises(ValueError, match=f"{raw.ch_names[9]}.*NaN.*30.000 s"):
        function(raw, plain.ica)


@pytest.mark.parametrize("function", [label_components, clean_components])
def test_everything_marked_bad(plain, function):
    raw = plain.filtered.copy().set_annotations(mne.Annotations(0, 40, "BAD_all"))
    with pytest.raises(ValueError, match="BAD_"):
        function(raw, plain.ica)


@pytest.mark.parametrize("meas_date", [None, 1_600_000_000])
def test_cropped(plain, meas_date):
    """The bad span is found at its place, though the samples no longer start at 0."""
    whole = _marked(plain.filtered, np.nan)
    cropped = whole.copy().set_meas_date(meas_date).crop(4)
    fresh = mne.io.RawArray(cropped.get_data(), whole.info)
    fresh.set_annotations(mne.Annotations(11, 5, "BAD_test"))
    assert_allclose(*(probabilities(r, plain.ica) for r in (cropped, fresh)), atol=1e-6)
    cleaned = clean_components(cropped, plain.ica)
    assert cleaned.first_samp == cropped.first_samp == 4 * 160
    assert_allclose(cleaned.annotations.onset, cropped.annotations.onset)
    assert_allclose(cleaned.get_data(), clean_components(fresh, plain.ica).get_data())


def test_joined_recordings(plain):
    """Unfiltered runs each have their own offsets, and the step is no artifact."""
    first, second = np.split(plain.raw.get_data(), 2, axis=1)
    offsets = np.random.default_rng(0).normal(0, 100 * first.std(), (160, 1))
    level, stepped = (
        mne.concatenate_raws([with_data(plain.raw, part.copy()) for part in parts])
        for parts in ((first, second), (first, second + offsets))
    )
    assert_labels_true(stepped, plain.ica, plain.truth.component_shares(plain.ica))
    assert_allclose(*(probabilities(r, plain.ica) for r in (stepped, level)), atol=2e-3)
    removed = [
        r.get_data() - clean_components(r, plain.ica).get_data()
        for r in (stepped, level)
    ]
    assert removed[1].std() > 0.3 * plain.filtered.get_data().std()
    assert_close(*removed, 1e-2)


def test_raw_not_preloaded(plain, tmp_path):
    plain.filtered.save(tmp_path / "plain_raw.fif", fmt="double")
    raw = mne.io.read_raw_fif(tmp_path / "plain_raw.fif")
    plain.assert_same(raw)
    assert not raw.preload


@pytest.mark.parametrize(
    ("duration", "preload"),
    [(0.5, True), (1, False), (2, True), (10, False), (30, True)],
)
def test_epochs(plain, duration, preload):
    epochs, brain = (
        mne.make_fixed_length_epochs(raw, duration, preload=preload)
        for raw in (plain.filtered, plain.truth.to_raw())
    )
    assert_labels_true(epochs, plain.ica, plain.truth.component_shares(plain.ica))
    cleaned = clean_components(epochs, plain.ica)
    assert isinstance(cleaned, mne.BaseEpochs) and epochs.preload == preload
    assert np.array_equal(cleaned.events, epochs.events)
    assert gain(epochs.get_data(), cleaned.get_data(), brain.get_data()) > 6
