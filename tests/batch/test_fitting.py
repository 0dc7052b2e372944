import mne
import numpy as np
import pytest

from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.components.fitting import fit_ica


def mixture(case, rank=4, seconds=10):
    rng = np.random.default_rng(0)
    sources = rng.laplace(size=(rank, 200 * seconds))
    data = 1e-13 * rng.standard_normal((len(case.raw.ch_names), rank)) @ sources
    return mne.io.RawArray(data, case.raw.info.copy()), sources


@pytest.mark.parametrize("method", ["infomax", "picard", "fastica"])
def test_recovers_known_sources_at_the_data_rank(case, method):
    raw, sources = mixture(case)
    before = raw.get_data()
    filtered, ica = fit_ica(raw, method=method)
    assert ica.n_components_ == 4
    found = ica.get_sources(raw).get_data()
    assert np.abs(np.corrcoef(sources, found)[:4, 4:]).max(axis=1).min() > 0.97
    assert filtered.info["highpass"] == ica.info["highpass"] == 1
    np.testing.assert_array_equal(raw.get_data(), before)


def test_count_follows_the_length_and_infomax_is_bounded(case):
    seen = []
    raw = case.raw.copy().crop(0, 4, include_tmax=False)
    _, ica = fit_ica(raw, max_iter=5, progress=lambda _, detail: seen.append(detail))
    assert (ica.n_components_, ica.n_iter_, ica.fit_params["extended"]) == (16, 5, True)
    assert seen[-2:] == ["pass 4 of at most 5", "pass 5 of at most 5"]
    assert fit_ica(case.raw, max_iter=1)[1].n_components_ == 40


def test_the_seed_decides_the_fit(case):
    raw, _ = mixture(case)
    fits = [fit_ica(raw, seed=seed, max_iter=5)[1] for seed in (0, 0, 1)]
    first, again, other = (Decomposition.from_ica(ica).unmixing for ica in fits)
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_gaps_bad_spans_and_dead_channels_stay_out(case):
    raw, _ = mixture(case, seconds=20)
    raw[0, :], raw[1, :], raw[2, 400:600] = 0, np.nan, np.nan
    raw.info["bads"] = [raw.ch_names[3]]
    raw.annotations.append(10, 2, "BAD_move")
    with pytest.warns(RuntimeWarning) as caught:
        _, ica = fit_ica(raw, method="picard")
    assert "Flat or empty" in str(caught[0].message)
    assert "1 s hold NaN" in str(caught[1].message)
    assert ica.ch_names == [raw.ch_names[2], *raw.ch_names[4:]]
    assert ica.n_samples_ == 17 * 200


def test_refusals(case):
    raw, _ = mixture(case)
    with pytest.raises(ValueError, match="5 components: the data have rank 4"):
        fit_ica(raw, n_components=5)
    with pytest.raises(ValueError, match="no EEG channels"):
        fit_ica(raw, picks="eeg")
    raw.annotations.append(1, 7, "BAD_move")
    with pytest.raises(ValueError, match="3 s of usable data"):
        fit_ica(raw)
