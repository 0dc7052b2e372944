import mne
import numpy as np
import pytest

from mne_megartifact import fit_ica
from mne_megartifact._mne_compat import ComputedRaw
from mne_megartifact.components import sampling
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.components.fitting import OwnRuns


def mixture(case, rank=4, seconds=10):
    rng = np.random.default_rng(0)
    sources = rng.laplace(size=(rank, 200 * seconds))
    data = 1e-13 * rng.standard_normal((len(case.raw.ch_names), rank)) @ sources
    return mne.io.RawArray(data, case.raw.info.copy()), sources


def test_a_fit_passes_over_the_data_once(case, monkeypatch):
    monkeypatch.setattr(sampling, "_VALUES_PER_READ", 500_000)
    raw, counts = mixture(case, seconds=60)[0], []

    def read(start, stop):
        counts.append(stop - start)
        return raw.get_data(start=start, stop=stop)

    fit_ica(OwnRuns([ComputedRaw(raw, read)]), max_iter=1)
    # The filter's margins are read twice.
    assert raw.n_times <= sum(counts) < 1.4 * raw.n_times


def test_our_own_runs_get_their_gaps_marked_and_are_fitted_as_if_they_had_been(case):
    data = mixture(case)[0].get_data()
    data[3, 400:500] = data[5, 1250:1260] = np.nan
    raw = mne.io.RawArray(data, case.raw.info.copy())
    raw.set_annotations(mne.Annotations(6, 1, "BAD_move"))
    with pytest.warns(RuntimeWarning, match="0.5 s hold NaN.*stay out of the fit"):
        fit_ica(raw, max_iter=1)
    assert len(raw.annotations) == 1
    with pytest.warns(RuntimeWarning, match="0.55 s hold NaN.*marked BAD_NAN"):
        ica = fit_ica(OwnRuns([raw]))
    assert list(raw.annotations.onset) == [2, 6, 6.25]
    np.testing.assert_array_equal(ica.unmixing_matrix_, fit_ica(raw).unmixing_matrix_)


@pytest.mark.parametrize("method", ["fast", "infomax", "picard", "fastica"])
def test_recovers_known_sources_at_the_data_rank(case, method):
    raw, sources = mixture(case)
    before = raw.get_data()
    ica = fit_ica(raw, method=method)
    assert ica.n_components_ == 4
    found = ica.get_sources(raw).get_data()
    assert np.abs(np.corrcoef(sources, found)[:4, 4:]).max(axis=1).min() > 0.97
    assert (raw.info["highpass"], ica.info["highpass"]) == (0, 1)
    np.testing.assert_array_equal(raw.get_data(), before)


@pytest.mark.parametrize("method", ["fast", "infomax"])
def test_count_follows_the_length_and_the_solver_is_bounded(case, method):
    seen = []
    raw = case.raw.copy().crop(0, 4, include_tmax=False)
    ica = fit_ica(
        raw, method=method, max_iter=5, progress=lambda _, detail: seen.append(detail)
    )
    assert (ica.n_components_, ica.n_iter_, ica.fit_params["extended"]) == (16, 5, True)
    assert seen[-2:] == ["pass 4 of at most 5", "pass 5 of at most 5"]
    assert fit_ica(case.raw, max_iter=1).n_components_ == 40


def test_the_seed_decides_the_fit(case):
    raw, _ = mixture(case)
    fits = [fit_ica(raw, rng=seed, max_iter=5) for seed in (0, 0, 1)]
    first, again, other = (Decomposition.from_ica(ica).unmixing for ica in fits)
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_gaps_bad_spans_and_dead_channels_stay_out(case):
    raw, _ = mixture(case, seconds=20)
    raw[0, :], raw[1, :], raw[2, 400:600] = 0, np.nan, np.nan
    raw.info["bads"] = [raw.ch_names[3]]
    raw.annotations.append(10, 2, "BAD_move")
    with pytest.warns(RuntimeWarning) as caught:
        ica = fit_ica(raw)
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


def test_fast_solver_finds_the_optimum_that_picard_finds(case, tmp_path):
    raw, sources = mixture(case, rank=5, seconds=40)
    flat = np.sin(2 * np.pi * 17.3 * raw.times)
    raw[:, :] = raw.get_data() + 1e-13 * np.outer(np.arange(160) % 3 - 1, flat)
    fit_ica(raw).save(tmp_path / "fast_ica.fif")
    fast = mne.preprocessing.read_ica(tmp_path / "fast_ica.fif")
    ours, theirs = (
        ica.get_sources(raw).get_data() for ica in (fast, fit_ica(raw, method="picard"))
    )
    # The same sources, in the same order and at the same scale.
    np.testing.assert_allclose(np.abs(ours), np.abs(theirs), atol=0.05)
    assert np.abs(np.corrcoef(flat, ours)[0, 1:]).max() > 0.999
    np.testing.assert_allclose(
        fast.apply(raw.copy()).get_data(), raw.get_data(), atol=1e-20
    )


@pytest.mark.parametrize("sfreq, stride", [(200, 1), (600, 2), (1017.25, 4)])
def test_samples_are_those_of_mnes_filter_whatever_the_blocks(
    monkeypatch, sfreq, stride
):
    monkeypatch.setattr(sampling, "_VALUES_PER_READ", 1)
    rng = np.random.default_rng(0)
    data = rng.standard_normal((3, round(45 * sfreq))).cumsum(axis=1) + 1e7
    raw = mne.io.RawArray(data, mne.create_info(3, sfreq, "mag"))
    drawn = sampling.Sampler(raw, np.arange(3), (1, 100)).draw(10**6, rng)
    expected = raw.filter(1, 100 if sfreq > 200 else None).get_data()[:, ::stride]
    inner = slice(600, -600)
    np.testing.assert_allclose(drawn[:, inner], expected[:, inner], atol=0.02)


def test_no_filter_runs_across_a_join(case):
    raw, _ = mixture(case)
    shifted = raw.copy().apply_function(lambda data: data + 1e-9)
    joined = fit_ica(mne.concatenate_raws([raw.copy(), shifted]))
    assert joined.n_components_ == 4
    np.testing.assert_allclose(joined.pre_whitener_, fit_ica(raw).pre_whitener_, 0.01)


def test_files_and_epochs_are_fitted_and_stay_unloaded(case, tmp_path):
    raw, sources = mixture(case, seconds=20)
    raw.save(tmp_path / "raw.fif")
    raw = mne.io.read_raw_fif(tmp_path / "raw.fif")
    for inst, kind in ((raw, "raw"), (mne.make_fixed_length_epochs(raw), "epochs")):
        ica = fit_ica(inst, picks=raw.ch_names[10:], seed=1)
        assert not inst.preload
        assert (ica.current_fit, ica.ch_names) == (kind, raw.ch_names[10:])
        found = ica.get_sources(raw).get_data()
        assert np.abs(np.corrcoef(sources, found)[:4, 4:]).max(axis=1).min() > 0.99
