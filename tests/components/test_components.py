import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_megartifact import ica_from_arrays
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.components.maps import map_features
from mne_megartifact.components.spans import Recording, Span
from mne_megartifact.components.waveforms import read_waveforms


def test_sources_and_their_removal_match_mne(case):
    recording = Recording(case.filtered, case.ica)
    whole = Span(0, recording.n_times)
    sources = recording.sources(whole)
    assert_allclose(sources, case.ica.get_sources(case.filtered).get_data(), atol=1e-9)
    sources[2:] = 0
    data = case.filtered.get_data()
    recording.subtract(data, whole, recording.decomposition.mixing, sources)
    expected = case.ica.apply(case.filtered.copy(), exclude=[0, 1]).get_data()
    assert_allclose(data, expected, atol=1e-22)


def test_map_features_ignore_sign_scale_and_channel_order(case):
    maps, sensors = Decomposition.from_ica(case.ica).meg_maps()
    order = np.random.default_rng(0).permutation(len(sensors))
    features = map_features(maps, sensors)
    assert_allclose(map_features(-7 * maps[order], sensors[order]), features, atol=1e-3)
    assert np.abs(features[0] - features[1]).max() > 0.5


def test_pieces_end_at_joins_and_bad_spans_are_no_evidence(case):
    raw = mne.concatenate_raws([case.filtered.copy().crop(5, 15), case.filtered.copy()])
    raw.annotations.append(raw.first_time + 2, 1, "BAD_movement")
    recording = Recording(raw, case.ica)
    assert recording.pieces == [Span(0, 2001), Span(2001, 10001)]
    assert [span for span, usable in recording.evidence() if not usable] == [
        Span(400, 600)
    ]


def test_a_long_recording_is_resampled_without_seams(case, monkeypatch):
    recording = Recording(case.filtered.copy().resample(508.6), case.ica)
    whole = read_waveforms(recording)[0].values
    monkeypatch.setattr("mne_megartifact.components.waveforms._VALUES_PER_STEP", 60_000)
    assert_allclose(read_waveforms(recording)[0].values, whole, atol=0.02)


def test_arrays_become_a_raw_and_an_ica_that_mne_accepts():
    rng = np.random.default_rng(0)
    mixing, sources = 1e-13 * rng.normal(size=(12, 4)), rng.laplace(size=(4, 500))
    raw, ica = ica_from_arrays(mixing, sources, 100)
    assert_allclose(ica.get_sources(raw).get_data(), sources, atol=1e-9)
    cleaned = ica.apply(raw.copy(), exclude=[0]).get_data()
    assert_allclose(cleaned, mixing[:, 1:] @ sources[1:], atol=1e-22)
    with pytest.raises(ValueError, match="transposed"):
        ica_from_arrays(mixing.T, sources, 100)
    with pytest.raises(ValueError, match="not independent"):
        ica_from_arrays(mixing[:, [0, 0, 1, 2]], sources, 100)
