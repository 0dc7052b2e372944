import gc
import os
import tempfile

import edfio
import mne
import numpy as np
import pytest

from mne_megartifact import fit_ica
from mne_megartifact.io import paths, readers
from mne_megartifact.io.reading import read_recording
from tests.io.makers import write_artemis, write_ctf, write_fil

pytestmark = pytest.mark.filterwarnings("ignore:No fiducials found")


@pytest.fixture
def short(case):
    return case.raw.copy().crop(0, 6, include_tmax=False).pick(range(0, 160, 4))


@pytest.mark.parametrize("n_trials", [1, 4])
def test_ctf_is_read_in_parts_as_mne_reads_it(short, tmp_path, monkeypatch, n_trials):
    monkeypatch.setattr(readers, "_LARGEST_TRIAL", 1)
    path = write_ctf(tmp_path / "a.ds", short, n_trials)
    raw, whole = read_recording(path, preload=False), mne.io.read_raw(path).get_data()
    assert not raw.preload
    np.testing.assert_allclose(whole, short.get_data(), atol=1e-17)
    np.testing.assert_array_equal(
        raw.get_data([7, 2], 250, 950), whole[[7, 2], 250:950]
    )


def test_ctf_that_lacks_its_last_trial_is_refused(short, tmp_path):
    path = write_ctf(tmp_path / "a.ds", short, 4, n_written=3)
    assert mne.io.read_raw(path).n_times == 900
    with pytest.raises(ValueError, match="a.ds is cut short"):
        read_recording(path, preload=False)


@pytest.mark.parametrize("dtype", [">f4", ">f8"])
def test_fil_is_read_in_either_precision_and_only_whole(short, tmp_path, dtype):
    path = write_fil(tmp_path, short, dtype)
    np.testing.assert_allclose(read_recording(path).get_data(), short.get_data(), 1e-6)
    for kept in (path.stat().st_size - 4, path.stat().st_size // 2):
        os.truncate(path, kept)
        with pytest.raises(ValueError, match="cut short"):
            read_recording(path, preload=False)


def test_artemis_is_read_and_only_whole(short, tmp_path):
    path = write_artemis(tmp_path, short)
    with pytest.warns(RuntimeWarning, match="head localization"):
        raw = read_recording(path)
    np.testing.assert_allclose(raw.get_data(), short.get_data(), 1e-6)
    os.truncate(path, path.stat().st_size // 2)
    with pytest.raises(ValueError, match="Could not read|cut short"):
        read_recording(path, preload=False)


def test_compressed_fif_is_unpacked_once_and_cleared_away(short, tmp_path, monkeypatch):
    short.save(path := tmp_path / "a_raw.fif.gz")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    raw = read_recording(path, preload=False).copy()
    gc.collect()
    assert not raw.preload and raw.filenames == (path,)
    np.testing.assert_allclose(raw.get_data(), short.get_data(), 1e-6)
    del raw
    gc.collect()
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("name", "is_4d"),
    [
        ("c,rfDC", True),
        ("e,rfhp0.1Hz", True),
        ("c,rfhp1.0Hz,n", True),
        ("c,rfDC_raw.fif", False),
        ("c,rfDC_report.html", False),
        ("consent.pdf", False),
    ],
)
def test_only_4d_files_pass_for_4d_beside_a_config(tmp_path, name, is_4d):
    (tmp_path / "config").touch()
    (tmp_path / name).write_text("%PDF" if name.endswith("pdf") else "")
    assert paths.is_4d_file(tmp_path / name) == is_4d


@pytest.mark.parametrize("kind", ["edf", "bdf"])
def test_the_band_is_that_of_the_eeg_and_not_of_the_emg(tmp_path, kind):
    rng = np.random.default_rng(0)
    names = ["Fp1", "Fp2", "Cz", "O1", "O2", "EMG"]
    data = rng.laplace(size=(6, 2000)) + 50 * np.arange(2000) / 200
    signal = edfio.EdfSignal if kind == "edf" else edfio.BdfSignal
    signals = [
        signal(row, 200, label=name, prefiltering="HP:0.1Hz LP:70Hz")
        for name, row in zip(names, data, strict=True)
    ]
    signals[-1].prefiltering = "HP:10Hz LP:15Hz"
    (edfio.Edf if kind == "edf" else edfio.Bdf)(signals).write(tmp_path / f"a.{kind}")
    ours = read_recording(tmp_path / f"a.{kind}", montage="standard_1020")
    assert (ours.info["highpass"], ours.info["lowpass"]) == (0.1, 70)

    theirs = mne.io.read_raw(tmp_path / f"a.{kind}", verbose="error").pick(names[:5])
    theirs.set_montage(ours.get_montage())
    ica = fit_ica(theirs)
    assert theirs.info["highpass"] == 10
    assert (ica.info["highpass"], ica.info["lowpass"]) == (1, 70)
    assert ica.pre_whitener_[0, 0] == pytest.approx(np.sqrt(2), rel=0.1)


def test_slower_edf_channels_have_no_seams(tmp_path):
    rows = np.random.default_rng(0).standard_normal((2, 1000))
    signals = [edfio.EdfSignal(rows[0], 100, label="Cz")]
    signals.append(edfio.EdfSignal(rows[1, :100], 10, label="Belt"))
    edfio.Edf(signals).write(path := tmp_path / "a.edf")
    whole = mne.io.read_raw(path, preload=True).get_data()
    part = read_recording(path, preload=False).get_data(start=300, stop=600)
    np.testing.assert_array_equal(part, whole[:, 300:600])
