import re

import mne
import mne_bids
import numpy as np
import pytest

from mne_megartifact.io import bids
from mne_megartifact.io.reading import read_recording
from mne_megartifact.io.writing import check_formats, write_fif
from tests.io.makers import write_fil

pytestmark = pytest.mark.filterwarnings(
    "ignore:(No fiducials|No events found|Converting data|Only the channels, events)"
)


@pytest.fixture
def study(tmp_path):
    """A recording with CTF's name endings; its second channel is bad in the table."""
    info = mne.create_info([f"MLC1{n}-2908" for n in range(4)], 100, "mag")
    raw = mne.io.RawArray(np.zeros((4, 500)), info).set_meas_date(1e9)
    raw.set_annotations(
        mne.Annotations([1, 2], [0.5, 0], ["BAD_move", "EDGE boundary"])
    )
    path = mne_bids.BIDSPath("1", "a", task="rest", datatype="meg", root=tmp_path)
    options = {"format": "FIF", "allow_preload": True, "verbose": "error"}
    path = mne_bids.write_raw_bids(raw, path, **options)
    mne_bids.mark_channels(path, ch_names="MLC11-2908", status="bad", verbose="error")
    return path.fpath


def edit(path, ending, old, new):
    (sidecar,) = path.parents[1].rglob(f"*_{ending}")
    sidecar.write_text(re.sub(old, new, sidecar.read_text("utf-8")), "utf-8")


@pytest.mark.parametrize("ending", ["-2908", "", "-4408"])
@pytest.mark.parametrize("has_mne_bids", [True, False])
def test_one_file_gets_its_sidecars(study, monkeypatch, ending, has_mne_bids):
    monkeypatch.setattr(bids, "find_spec", lambda name: has_mne_bids or None)
    edit(study, "channels.tsv", "-2908", ending)
    edit(study, "events.tsv", "EDGE boundary", "tone")
    raw = read_recording(study)
    assert raw.info["bads"] == ["MLC11-2908"]
    notes = sorted(zip(raw.annotations.description, raw.annotations.onset, strict=True))
    assert notes == [("BAD_move", 1), ("EDGE boundary", 2), ("tone", 2)]


def test_a_bad_channel_that_is_not_there_is_named(study):
    edit(study, "channels.tsv", "MLC11-2908", "MRT99")
    with pytest.warns(RuntimeWarning, match="marks MRT99 as bad"):
        assert read_recording(study).info["bads"] == []


def test_a_link_is_read_where_it_lies(study, tmp_path):
    study.symlink_to(study.rename(tmp_path / "annexed_raw.fif"))
    assert read_recording(study).info["bads"] == ["MLC11-2908"]


@pytest.mark.parametrize("year", [1850, 2100])
def test_a_date_that_fif_cannot_hold_is_left_out(study, tmp_path, year):
    edit(study, "scans.tsv", "2001-", f"{year}-")
    with pytest.warns(RuntimeWarning, match=f"{year}-09-09, is left out"):
        raw = read_recording(study, preload=False)
    (path,) = write_fif(tmp_path / "a_raw.fif", raw)
    np.testing.assert_allclose(mne.io.read_raw(path).annotations.onset, [1, 2])
    with pytest.raises(ValueError, match="could not hold this recording's header"):
        check_formats(raw.set_meas_date(-4e9), ["fif"])


def test_opm_files_in_bids_keep_their_bads_and_events(case, tmp_path):
    (tmp_path / "dataset_description.json").write_text("{}")
    (tmp_path / "task-a_events.tsv").write_text("onset\tduration\ttrial_type\n1\t0\tgo")
    source = case.raw.copy().crop(0, 5)
    raw = read_recording(write_fil(tmp_path / "sub-1/meg", source, bads=["MEG 003"]))
    assert (raw.info["bads"], list(raw.annotations.description)) == (
        ["MEG 003"],
        ["go"],
    )
