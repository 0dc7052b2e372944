import json
from datetime import UTC, datetime
from pathlib import PurePath

import mne
import numpy as np
import pytest

from mne_megartifact.io.bids_names import name_for
from mne_megartifact.io.empty_rooms import find_empty_room, read_empty_room

DATE = datetime(2020, 3, 10, tzinfo=UTC)


def test_rooms_are_found_by_sidecar_then_session_then_date(tmp_path):
    def make(name):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text("{}")
        return path

    make("dataset_description.json")
    source = make("sub-1/meg/sub-1_task-a_run-2_meg.fif")
    assert find_empty_room(source, DATE) is None
    early, near, _ = (
        make(f"sub-emptyroom/ses-{day}/meg/sub-emptyroom_ses-{day}_task-noise_meg.fif")
        for day in (20200101, 20200308, 20200320)
    )
    assert find_empty_room(source, DATE) == near
    with pytest.raises(ValueError, match="no dates to choose by"):
        find_empty_room(source, None)
    _, own = (make(f"sub-1/meg/sub-1_task-noise_run-{n}_meg.fif") for n in (1, 2))
    assert find_empty_room(source, DATE) == own
    relative = early.relative_to(tmp_path).as_posix()
    for named in (relative, f"bids::{relative}", [f"bids::{relative}"]):
        text = json.dumps({"AssociatedEmptyRoom": named})
        (tmp_path / "task-a_meg.json").write_text(text)
        assert find_empty_room(source, DATE) == early
    early.unlink()
    with pytest.raises(FileNotFoundError, match="AssociatedEmptyRoom"):
        find_empty_room(source, DATE)


def test_a_room_gets_the_recordings_bad_channels_and_projectors(case, tmp_path):
    raw = case.raw.copy().crop(0, 2)
    raw.save(tmp_path / "room_raw.fif")
    raw.info["bads"] = [raw.ch_names[3]]
    raw.add_proj(mne.preprocessing.compute_proj_hfc(raw.info)).apply_proj()
    room = read_empty_room(tmp_path / "room_raw.fif", raw)
    assert room.info["bads"] == raw.info["bads"]
    np.testing.assert_allclose(room.get_data(), raw.get_data(), atol=1e-16)


def test_a_room_gets_the_recordings_grade(test_data):
    path = test_data / "arrays/ctf275_grade3_raw.fif"
    raw = mne.io.read_raw_fif(path).apply_gradient_compensation(1)
    assert read_empty_room(path, raw).compensation_grade == 1


@pytest.mark.parametrize(
    "stem, folders, name",
    [
        ("sub-1_task-a_split-01_meg", "", "sub-1_task-a"),
        ("rest_run2", "sub-07/ses-b", "sub-07_ses-b_task-rest_run-2"),
        ("eyes closed", "P 3", "sub-P3_task-eyesclosed"),
        ("patient_12", "", "sub-patient12_task-unknown"),
    ],
)
def test_names_in_the_cleaned_data_set(stem, folders, name):
    assert name_for(stem, PurePath(folders)) == name
