import json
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
    "ignore:(No fiducials|No events found|Converting data)"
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


def notes_of(raw):
    notes = raw.annotations
    return [*zip(notes.description, notes.onset - raw.first_time, strict=True)]


def write_events(path, text):
    (table,) = path.parent.glob("*_events.tsv")
    table.write_text(text.replace(" ", "\t"))


def resave(path, change):
    raw = mne.io.read_raw(path, preload=True)
    change(raw)
    raw.save(path, overwrite=True)


def test_the_header_keeps_what_the_sidecars_do_not_speak_of(test_data, tmp_path):
    raw = mne.io.read_raw(test_data / "arrays/neuromag306_raw.fif")
    raw.info["line_freq"] = 60
    path = mne_bids.BIDSPath("1", task="rest", datatype="meg", root=tmp_path)
    path = mne_bids.write_raw_bids(raw, path, verbose="error").fpath
    edit(path, "meg.json", 'Localization": true', 'Localization": false')
    edit(path, "channels.tsv", "EEG 060\tEEG", "EEG 060\tECG")
    own, read = mne.io.read_raw(path).info, read_recording(path)
    assert len(own["hpi_meas"]) and len(own["dig"]) > 100
    for key in ("hpi_meas", "dig", "dev_head_t", "description", "bads"):
        assert not mne.utils.object_diff(read.info[key], own[key])
    assert read.get_channel_types("EEG 060") == ["ecg"]
    heartbeat = read.get_data("ecg")
    np.testing.assert_array_equal(read.apply_proj().get_data("ecg"), heartbeat)
    assert abs(read.pick("eeg", exclude="bads").get_data().mean(axis=0)).max() < 1e-12


def test_a_4d_folder_keeps_its_head_shape(study, monkeypatch):
    folder = study.with_suffix("")
    folder.mkdir()
    for name in ("c,rfDC", "config", "hs_file"):
        (folder / name).touch()

    def read_raw_bti(pdf_fname, config_fname, head_shape_fname, **options):
        raw = mne.io.read_raw_fif(study)
        raw.info["description"] = head_shape_fname and head_shape_fname.name
        return raw

    monkeypatch.setattr(mne.io, "read_raw_bti", read_raw_bti)
    info = read_recording(folder).info
    assert (info["description"], info["bads"]) == ("hs_file", ["MLC11-2908"])


def test_the_table_adds_events_and_corrects_those_that_it_names(study):
    own = mne.Annotations(
        [1, 1.5, 2, 3, 4],
        [0.5, 0, 0, 0, 0.2],
        ["BAD_move", "press", "tone", "tone", "BAD_jump"],
        ch_names=[[], [], [], [], ["MLC10-2908"]],
    )
    resave(study, lambda raw: raw.set_annotations(own))
    rows = "2 0 tone 1\n3.25 0 tone 2\n4 0.2 BAD_jump 3\n4.5 0.1 BAD_move 4"
    write_events(study, f"onset duration trial_type value\n{rows}")
    with pytest.warns(RuntimeWarning, match="other times for tone, so 1 of"):
        raw = read_recording(study)
    assert notes_of(raw) == [
        *[("BAD_move", 1), ("press", 1.5), ("tone/1", 2), ("tone/2", 3.25)],
        *[("BAD_jump", 4), ("BAD_move", 4.5)],
    ]
    assert raw.annotations.ch_names[4] == ("MLC10-2908",)


def test_events_person_and_electrodes_are_as_mne_bids_reads_them(tmp_path):
    info = mne.create_info(["Fp1", "Cz", "O1", "T7"], 100, "eeg")
    raw = mne.io.RawArray(np.zeros((4, 500)), info).set_meas_date(1e9)
    raw.set_montage("easycap-M1").info["subject_info"] = {"sex": 2, "hand": 1}
    raw.set_annotations(mne.Annotations([1], [0], ["a"]))
    place = mne_bids.BIDSPath("1", task="rest", datatype="eeg", root=tmp_path)
    options = {"format": "EDF", "allow_preload": True, "verbose": "error"}
    path = mne_bids.write_raw_bids(raw, place, **options).fpath
    edit(path, "scans.tsv", "2001-", "1999-")
    rows = "1 n/a a 1 0.5 x\n2 1 b 2 1 y\n3 0 b n/a 2 n/a\n4 0 n/a 5 1 z"
    write_events(path, f"onset duration trial_type value RT word\n{rows}")
    ours, theirs = read_recording(path), mne_bids.read_raw_bids(place, verbose="error")
    assert notes_of(ours) == notes_of(theirs) and len(ours.annotations) == 3
    assert ours.annotations.extras[1] == {"RT": 1.0, "word": "y"}
    assert ours.info["meas_date"] == theirs.info["meas_date"]
    for key in ("his_id", "sex", "hand"):
        assert ours.info["subject_info"][key] == theirs.info["subject_info"][key]
    places = [one.get_montage().get_positions() for one in (ours, theirs)]
    np.testing.assert_equal(*places)
    assert places[0]["ch_pos"]["Cz"][2] > 0.05


def test_hed_tags_stay_beside_a_join_and_a_gap(study, tmp_path):
    write_events(study, "onset duration trial_type HED\n3 0 tone Loud")
    meanings = {"trial_type": {"HED": {"tone": "Sensory-event"}}}
    next(study.parent.glob("*_events.json")).unlink()
    (tmp_path / "task-rest_events.json").write_text(json.dumps(meanings))
    raw = read_recording(study)
    raw.annotations.append(4, 0.1, "BAD_NAN")
    (path,) = write_fif(tmp_path / "a_raw.fif", raw)
    notes = mne.read_annotations(path)
    assert [*notes.description] == ["BAD_move", "EDGE boundary", "tone", "BAD_NAN"]
    assert notes.extras[2] == {"HED": "Loud, Sensory-event"}


@pytest.mark.parametrize(
    ("own", "expected"), [("", 50), ('"PowerLineFrequency": 60', 60)]
)
def test_values_are_inherited_and_the_nearest_wins(study, tmp_path, own, expected):
    study.with_suffix(".json").write_text(f"{{{own}}}")
    for name, mains in {"meg": 16.7, "task-rest_meg": 50, "task-b_meg": 400}.items():
        (tmp_path / f"{name}.json").write_text(f'{{"PowerLineFrequency": {mains}}}')
    assert read_recording(study).info["line_freq"] == expected


def test_an_unknown_type_is_named_and_changes_nothing(study):
    edit(study, "channels.tsv", "(MLC10-2908\t)MEGMAG", r"\1AUDIO")
    edit(study, "channels.tsv", "(MLC12-2908\t)MEGMAG", r"\1MAG")
    with pytest.warns(RuntimeWarning, match="MLC12-2908 the type 'MAG'"):
        types = read_recording(study).get_channel_types()
    assert types == ["misc", "mag", "mag", "mag"]


def test_a_bad_mark_that_the_table_clears_is_named(study):
    resave(study, lambda raw: raw.info["bads"].append("MLC13-2908"))
    with pytest.warns(RuntimeWarning, match="marks as good .*: MLC13-2908"):
        assert read_recording(study).info["bads"] == ["MLC11-2908"]


@pytest.mark.parametrize(
    ("ending", "old", "new", "message"),
    [
        ("events.tsv", "\n1.0", "\nsoon", "events.tsv, row 2: .*'soon'"),
        ("meg.json", "{", "", "meg.json is no JSON object"),
    ],
)
def test_a_broken_sidecar_is_named(study, ending, old, new, message):
    edit(study, ending, old, new)
    with pytest.raises(ValueError, match=message):
        read_recording(study)
