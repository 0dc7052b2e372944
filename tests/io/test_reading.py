import os
import struct
from pathlib import PureWindowsPath

import mne
import numpy as np
import pytest

from mne_megartifact.commands import main
from mne_megartifact.io.discovery import MARKER, find_jobs
from mne_megartifact.io.paths import common_folder, name_under
from mne_megartifact.io.reading import read_recording

ELECTRODES = ["Fp1", "Fp2", "F7", "Cz", "O1", "T7"]


def eeg(names):
    data = 2e-5 * np.random.default_rng(0).standard_normal((len(names), 1000))
    return mne.io.RawArray(data, mne.create_info(names, 100, "eeg"), verbose=False)


def write_cnt(path, raw, n_samples=None):
    """Write a Neuroscan file of 16-bit samples, 0.1 microvolt each."""
    samples = np.round(raw.get_data().T * 1e7).astype("<i2").tobytes()
    header = bytearray(900 + 75 * len(raw.ch_names))
    header[225:243] = b"01/02/20\0\x0010:00:00"
    struct.pack_into("<H", header, 370, len(raw.ch_names))
    struct.pack_into("<H", header, 376, int(raw.info["sfreq"]))
    struct.pack_into("<i", header, 864, raw.n_times if n_samples is None else n_samples)
    struct.pack_into("<i", header, 886, len(header) + len(samples))
    for index, name in enumerate(raw.ch_names):
        start = 900 + 75 * index
        struct.pack_into("10s", header, start, name.encode())
        struct.pack_into("<2f", header, start + 19, index % 4, index // 4)
        struct.pack_into("<f", header, start + 59, 20.48)
        struct.pack_into("<f", header, start + 71, 1.0)
    path.write_bytes(header + samples + struct.pack("<Bii", 1, 0, 0))


@pytest.mark.parametrize("spelling", ["{}", "{}..", "EEG {}-REF", "{}-A1"])
def test_montage_finds_electrodes_and_keeps_their_names(tmp_path, spelling):
    names = [spelling.format(name.upper()) for name in ELECTRODES]
    eeg([*names, "EKG", "Photic"]).export(tmp_path / "a.edf")
    with pytest.warns(RuntimeWarning, match="no position for Photic:"):
        raw = read_recording(tmp_path / "a.edf", montage="standard_1020")
    assert raw.ch_names[:6] == names
    assert raw.get_channel_types() == ["eeg"] * 6 + ["ecg", "misc"]
    fp1, fp2, _, cz, o1, _ = (channel["loc"] for channel in raw.info["chs"][:6])
    assert fp1[0] < 0 < fp2[0] and o1[1] < 0 < fp1[1] and cz[2] > 0.1


@pytest.mark.parametrize(
    ("montage", "message"),
    [("standard_1020", "Only 0 of.*Bipolar"), ("biosemi-64", "mean 'biosemi64'")],
)
def test_a_montage_that_does_not_fit_is_refused(tmp_path, montage, message):
    eeg(["FP1-F7", "F7-T7", "T7-P7", "P7-O1"]).export(tmp_path / "a.edf")
    with pytest.raises(ValueError, match=message):
        read_recording(tmp_path / "a.edf", montage=montage)


def test_cnt_with_and_without_a_sample_count(tmp_path):
    source, path = eeg([*ELECTRODES, "VEOG"]), tmp_path / "a.cnt"
    write_cnt(path, source, n_samples=0)
    with pytest.raises(ValueError, match="--cnt-format"):
        read_recording(path)
    told = read_recording(path, cnt_format="int16")
    write_cnt(path, source)
    raw = read_recording(path, montage="standard_1020")
    assert raw.get_channel_types()[-2:] == ["eeg", "eog"]
    for read in (raw, told):
        np.testing.assert_allclose(read.get_data(), source.get_data(), atol=1e-7)


@pytest.mark.parametrize("name", ["a_raw.fif", "a.edf"])
@pytest.mark.parametrize("kept", [0, 0.02, 0.7, 0.99])
def test_a_truncated_file_is_never_taken_for_a_short_one(tmp_path, name, kept):
    path, raw = tmp_path / name, eeg(ELECTRODES)
    (raw.save if name.endswith("fif") else raw.export)(path)
    os.truncate(path, int(kept * path.stat().st_size))
    with pytest.raises(ValueError, match=f"Could not read.*{name}|{name} is cut short"):
        read_recording(path)


def test_a_kit_file_cut_between_two_samples_is_refused(test_data, tmp_path):
    whole = (test_data / "kit157_human_5s.sqd").read_bytes()
    (tmp_path / "a.sqd").write_bytes(whole[:1_499_912])
    assert mne.io.read_raw(tmp_path / "a.sqd", preload=True).n_times == 5000
    with pytest.raises(ValueError, match="cut short"):
        read_recording(tmp_path / "a.sqd")


def test_every_vendor_file_is_read(test_data):
    files = [path for path in (test_data / "arrays").iterdir() if "raw" in path.name]
    files += (test_data / "arrays").glob("*.con")
    assert len(files) >= 7
    for path in files:
        assert "meg" in read_recording(path)


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()


def test_a_folder_gives_each_recording_once(tmp_path):
    root = tmp_path / "in"
    touch(root, "a.con", "a_raw.fif", "a_raw-1.fif", "b/x.ds/x.meg4", "b/x.ds/x.bin")
    touch(root, "c/c,rfDC", "c/config", "._a.con", "a-ica.fif", "a-epo.fif", "x.txt")
    touch(root, f"old/{MARKER}/lock", "old/a_clean_raw.fif", "out/b_clean_raw.fif")
    touch(root, "d_clean_raw.fif", "d_record.json")
    long = mne.io.RawArray(np.zeros((1, 200_000)), mne.create_info(1, 1000))
    assert len(long.save(root / "long_raw.fif", split_size="1.5MB")) > 1
    jobs = find_jobs(root, root / "out")
    assert [(job.name, job.stem) for job in jobs] == [
        ("a.con", "a_con"),
        ("a_raw-1.fif", "a_raw-1"),
        ("a_raw.fif", "a_raw_fif"),
        ("b/x.ds", "x"),
        ("c/c,rfDC", "c,rfDC"),
        ("long_raw.fif", "long"),
    ]
    assert jobs[3].path("fif") == root / "out/b/x_clean_raw.fif"
    with pytest.raises(ValueError, match="folder of its own"):
        find_jobs(root, root)


def test_bids_gives_only_recordings_of_people(tmp_path):
    wanted = [
        "sub-1/meg/sub-1_task-a_proc-sss_split-01_meg.fif",
        "sub-2/ses-b/eeg/sub-2_ses-b_task-a_eeg.vhdr",
    ]
    touch(
        tmp_path,
        *wanted,
        "dataset_description.json",
        "sub-1/meg/sub-1_task-a_proc-sss_split-02_meg.fif",
        "sub-1/meg/sub-1_task-a_meg.json",
        "sub-1/meg/sub-1_acq-crosstalk_meg.fif",
        "sub-1/meg/sub-1_task-a_markers.sqd",
        "sub-2/ses-b/eeg/sub-2_ses-b_task-a_eeg.eeg",
        "sub-emptyroom/ses-1/meg/sub-emptyroom_ses-1_task-noise_meg.fif",
        "derivatives/x/sub-1/meg/sub-1_task-a_meg.fif",
    )
    jobs = find_jobs(tmp_path, tmp_path / "out")
    assert [job.name for job in jobs] == wanted
    assert jobs[0].path("table").name == "sub-1_task-a_proc-sssica_components.tsv"


def test_the_command_cleans_a_cnt_file(test_data, tmp_path):
    source = mne.io.read_raw(test_data / "waveforms/eeg64_blinks.edf").crop(0, 20)
    source.pick(source.ch_names[::3])
    write_cnt(tmp_path / "a.cnt", source)
    arguments = ["--montage", "standard_1005", "--n-components", "5", "--format", "mat"]
    assert main(["clean", f"{tmp_path}/a.cnt", "--out", str(tmp_path), *arguments]) == 0
    assert "eye blink" in (tmp_path / "a_components.tsv").read_text()
    cleaned = mne.io.read_raw(tmp_path / "a_clean_raw.fif")
    assert cleaned.get_data("Fp1.").std() < source.get_data("Fp1.").std() / 2


@pytest.mark.parametrize("naming", ["neuromag", "bids"])
def test_a_later_part_is_never_taken_for_the_recording(tmp_path, naming):
    raw = mne.io.RawArray(np.ones((4, 150_000)), mne.create_info(4, 1000, "eeg"))
    first, second, *_ = raw.save(
        tmp_path / "a_meg.fif", split_size="2MB", split_naming=naming
    )
    assert read_recording(first).n_times == 150_000
    with pytest.raises(ValueError, match=f"later part .* from {first.name}"):
        read_recording(second)
    first.unlink()
    with pytest.warns(RuntimeWarning, match="start of the recording is missing"):
        assert read_recording(second).n_times < 150_000


@pytest.mark.parametrize(
    ("other", "names"),
    [
        ("C:/data/b/x.fif", ["a/x.fif", "b/x.fif"]),
        ("D:/data/a/x.fif", ["C/data/a/x.fif", "D/data/a/x.fif"]),
        ("//lab/meg/x.fif", ["C/data/a/x.fif", "lab_meg/x.fif"]),
    ],
)
def test_inputs_on_two_drives_get_names_of_their_own(other, names):
    paths = [PureWindowsPath("C:/data/a/x.fif"), PureWindowsPath(other)]
    root = common_folder([path.parent for path in paths])
    assert [name_under(path, root).as_posix() for path in paths] == names
