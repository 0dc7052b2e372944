import mne
import numpy as np
import pytest

from mne_megartifact import fit_ica
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.components.suitability import distant_runs
from tests.sessions import simulate_session


@pytest.fixture
def mixed(case):
    """Three runs of the same four sources, and their topographies."""
    rng = np.random.default_rng(0)
    mixing = 1e-13 * rng.standard_normal((len(case.raw.ch_names), 4))
    runs = [
        mne.io.RawArray(mixing @ rng.laplace(size=(4, 1600)), case.raw.info.copy())
        for _ in range(3)
    ]
    return runs, mixing


def agreement(ica, mixing):
    found = Decomposition.from_ica(ica).mixing
    return np.abs(np.corrcoef(mixing.T, found.T)[:4, 4:]).max(axis=1).min()


def test_each_run_keeps_its_bad_channels_and_stays_unloaded(mixed, tmp_path):
    runs, mixing = mixed
    names = runs[0].ch_names.copy()
    for index, run in enumerate(runs):
        run.info["bads"] = [names[index], names[-1]]
        run[[index, len(names) - 1], :] = 1e-9 * np.sin(100 * run.times)
    runs[1].reorder_channels(names[::-1])
    for index, run in enumerate(runs):
        run.save(tmp_path / f"{index}_raw.fif")
    runs = [mne.io.read_raw_fif(path) for path in sorted(tmp_path.iterdir())]
    ica = fit_ica(runs)
    assert (ica.ch_names, ica.n_components_, ica.n_samples_) == (names[:-1], 4, 4800)
    assert agreement(ica, mixing[:-1]) > 0.995
    assert not any(run.preload for run in runs)
    assert runs[2].info["bads"] == [names[2], names[-1]]


def test_a_source_of_one_run_alone_is_found(mixed):
    runs, _ = mixed
    pattern = np.cos(np.arange(160))
    wave = np.random.default_rng(1).laplace(size=1600)
    runs[2][:, :] = runs[2].get_data() + 1e-13 * np.outer(pattern, wave)
    found = Decomposition.from_ica(fit_ica(runs)).mixing
    assert np.abs(np.corrcoef(pattern, found.T)[0, 1:]).max() > 0.99


def test_a_list_of_one_is_that_run(mixed):
    one, listed = fit_ica(mixed[0][0]), fit_ica(mixed[0][:1])
    np.testing.assert_array_equal(one.unmixing_matrix_, listed.unmixing_matrix_)


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda run: run.drop_channels(["MEG 007"]), "lacks the channels MEG 007"),
        (lambda run: run.resample(100), "100 Hz, not 200 Hz"),
        (lambda run: run.crop(0, 2), "s of usable data"),
    ],
)
def test_the_odd_run_is_named_before_any_fit(mixed, change, message):
    runs, steps = mixed[0], []
    change(runs[0])
    with pytest.raises(ValueError, match=f"run 1\\b.*{message}"):
        fit_ica(runs, progress=lambda *step: steps.append(step))
    assert not steps


def test_other_compensation_and_other_things_are_refused(test_data):
    raw = mne.io.read_raw_fif(test_data / "arrays/ctf275_grade3_raw.fif")
    with pytest.raises(ValueError, match=r"run 2 \(ctf275.*grade is 0, not 3"):
        fit_ica([raw, raw.copy().apply_gradient_compensation(0)])
    with pytest.raises(ValueError, match="list of runs is empty"):
        fit_ica([])
    with pytest.raises(TypeError, match="list of them, got str"):
        fit_ica([raw, "raw.fif"])


def test_what_is_in_a_bad_span_does_not_reach_the_fit(mixed):
    raw = mixed[0][0].set_annotations(mne.Annotations(3.5, 1, "BAD_move"))
    bumped = raw.copy()
    bumped[:, 750:850] = 1e-8 * np.outer(np.arange(160) % 7, np.hanning(100))
    np.testing.assert_array_equal(
        fit_ica(raw).unmixing_matrix_, fit_ica(bumped).unmixing_matrix_
    )


def test_a_distant_head_is_found_with_and_without_coregistration():
    shifts = [(0, 0.01, -0.028), (0, 0, 0), (0.006, 0, -0.008)]
    runs = [run for run, _ in simulate_session("kit160", 20, shifts, 500, sfreq=100)]
    with pytest.warns(
        RuntimeWarning, match="not suit run 1: its head is about 2.[5-9]"
    ):
        fit_ica(runs, n_components=5, max_iter=2)
    for run in runs:
        run.info["dev_head_t"] = None
    assert distant_runs(runs[1:], runs[0].ch_names) == {}
    assert distant_runs(runs[:2], runs[0].ch_names) == {
        1: pytest.approx(0.03, abs=7e-3)
    }
