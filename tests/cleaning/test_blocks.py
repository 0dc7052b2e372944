import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mne_megartifact.cleaning.bands import (
    EDGES,
    Cosines,
    band_bins,
    band_gains,
    split_bands,
)
from mne_megartifact.cleaning.blocks import Block, Part, cut_into_parts
from mne_megartifact.cleaning.fixed import FixedFilter
from mne_megartifact.components.spans import Span


def end_to_end(lengths):
    edges = np.cumsum([0, *lengths]).tolist()
    return list(map(Span, edges[:-1], edges[1:]))


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.integers(1, 900), min_size=1, max_size=8))
def test_faded_parts_cover_each_sample_once(lengths):
    cover = np.zeros(sum(lengths))
    for group in cut_into_parts(end_to_end(lengths), 150, 40):
        assert sum(len(part.span) for part in group) <= 150 + 3 * 40
        for part in group:
            assert (
                part.piece.start <= part.span.start < part.span.stop <= part.piece.stop
            )
            cover[part.span.start : part.span.stop] += part.fade(
                np.ones(len(part.span))
            )
    assert_allclose(cover, 1)


@pytest.mark.parametrize("sfreq", [90, 250, 1017.25, 5000])
def test_bands_add_up_and_stay_within_their_part(sfreq):
    spans = end_to_end([1, 50, 50, 4099, 333])
    values = np.random.default_rng(0).normal(size=(2, spans[-1].stop))
    values[1, : spans[3].stop] = 0
    usable = np.ones(values.shape[1], bool)
    block = Block([Part(span, span) for span in spans], values, usable, sfreq)
    in_every_band = np.tile(np.eye(2), (len(EDGES) + 1, 1, 1))
    whole = FixedFilter(np.eye(2), in_every_band, np.array(EDGES), np.array(["a", "b"]))
    assert_allclose(whole.follow(block).values(), values, atol=1e-4)
    in_every_band[::2] = 0
    some = FixedFilter(np.eye(2), in_every_band, np.array(EDGES), np.array(["a", "b"]))
    found = some.follow(block).values()
    assert found[1].any() and not found[1, : spans[3].stop].any()


@pytest.mark.parametrize("edges", [EDGES, (), (10.0,)])
def test_each_band_s_bins_hold_all_of_its_gain(edges):
    edges, freqs = np.array(edges), np.arange(900) / 10
    found = np.zeros((len(edges) + 1, len(freqs)))
    for row, (bins, gains) in zip(found, band_bins(edges, freqs), strict=True):
        row[bins] = gains
    assert_allclose(found, band_gains(edges, freqs), atol=1e-7)


@pytest.mark.parametrize("lengths", [(700, 700, 300), (4999, 4999), (30_011,)])
def test_the_bands_share_out_the_energy_at_any_length(lengths):
    rows = np.random.default_rng(0).standard_normal((3, sum(lengths)), "f4")
    parts = [Part(span, span) for span in end_to_end(lengths)]
    block = Block(parts, rows, np.ones(sum(lengths), bool), 400.0)
    filters = np.array([[1.0, -2.0, 0.5]])
    read = list(Cosines.of(block, rows, filters))
    for found, whole in zip(read, Cosines.of(block, rows), strict=True):
        assert_allclose(found.values, np.tensordot(filters, whole.values, 1), atol=1e-4)
    bands = split_bands(block, (filters @ rows).astype("f4"), np.array(EDGES), (0, 200))
    energy = sum(np.sum(one.values**2) for one in read)
    assert sum(np.sum(band.values**2) for band in bands) == pytest.approx(energy, 1e-4)
