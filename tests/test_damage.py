"""A damaged file reads as it was written, or is refused by name."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mne_megartifact import read_cleaner, read_cleaning_plan, read_online_cleaner
from mne_megartifact._files import create_hdf5, open_hdf5
from mne_megartifact.eeg.blink_network import read_network
from mne_megartifact.io.filter_log import read_filters
from mne_megartifact.io.record import Record
from mne_megartifact.io.tables import read_labels_table
from mne_megartifact.network.model_file import read_model
from mne_megartifact.training import read_training_results
from mne_megartifact.training.data.dataset import ComponentDataset

STORED = Path(__file__).parent / "stored"
SEEDED = settings(max_examples=40, derandomize=True, deadline=None, database=None)


def plan(path):
    read = read_cleaning_plan(path)
    return read.actions, read.reasons, read.proba, read._signature


def cleaner(path):
    read = read_online_cleaner(path)
    data = np.random.default_rng(0).normal(0, 1e-13, (len(read.ch_names), 40))
    return read.ch_names, read.process(data)


def dataset(path):
    with ComponentDataset(path) as read:
        return [asdict(recording) for recording in read.recordings()]


def model(path):
    network, recipe = read_model(path)
    return recipe, {key: one.numpy() for key, one in network.state_dict().items()}


READERS = {
    "plan": plan,
    "cleaner": cleaner,
    "learnt": lambda path: read_cleaner(path).operator(3.0),
    "dataset": dataset,
    "model": model,
    "results": lambda path: vars(read_training_results(path)),
    "record": Record.read,
    "filters": read_filters,
    "blink": lambda path: read_network(path).layers,
    "components": read_labels_table,
}
# What was released without a checksum, and the version that has one.
SUCCESSORS = {
    "plan_v2.h5": "plan_v3.h5",
    "dataset_v1.h5": "dataset_v2.h5",
    "results_v1.h5": "results_v2.h5",
    "record_v2.json": "record_v3.json",
    "filters_v1.json": "filters_v2.json",
    "blink_network_v1.json": "blink_network_v2.json",
}
CHECKED = [*SUCCESSORS.values(), "model_v1.pt", "cleaner_v2_live.h5"]
CHECKED += ["cleaner_saved_live.h5", "learnt_v1_cleaner.h5"]
UNCHECKED = [*SUCCESSORS, "plan_v1.h5", "record_v1.json", "cleaner_v1_live.h5"]


def read(path):
    return READERS[path.name.split("_")[0]](path)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = shutil.copytree(STORED, tmp_path_factory.mktemp("a") / "stored")
    live = read_online_cleaner(folder / "cleaner_v1_live.h5")
    live.save(folder / "cleaner_saved_live.h5")
    return folder


@st.composite
def damaged(draw, content):
    """What disks and transfers do: flip a bit, lose, garble or repeat a part, stop."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    at, size = int(rng.integers(len(content))), int(rng.choice([1, 8, 512, 4096]))
    at -= at % size
    head, part, tail = content[:at], content[at : at + size], content[at + size :]
    middles = [
        bytes([part[0] ^ 1 << int(rng.integers(8))]) + part[1:],
        bytes(len(part)),
        rng.bytes(len(part)),
        b"",
        part + part,
    ]
    choices = [head + middle + tail for middle in middles] + [head]
    return choices[rng.integers(len(choices))]


def read_or_refuse(path):
    try:
        return read(path)
    except ValueError as error:
        assert path.name in str(error)
        return None


@pytest.mark.filterwarnings("ignore:Not finite, flat")
@pytest.mark.parametrize("name", CHECKED)
def test_damage_never_reads_as_something_else(stored, tmp_path, name):
    expected, path = read(stored / name), tmp_path / name

    @SEEDED
    @given(damaged((stored / name).read_bytes()))
    def check(content):
        path.write_bytes(content)
        if (found := read_or_refuse(path)) is not None:
            np.testing.assert_equal(found, expected)

    check()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", [*UNCHECKED, "components_v2.tsv"])
def test_damage_without_a_checksum_gives_no_other_error(tmp_path, name):
    @SEEDED
    @given(damaged((STORED / name).read_bytes()))
    def check(content):
        (tmp_path / name).write_bytes(content)
        read_or_refuse(tmp_path / name)

    check()


@pytest.mark.parametrize("name", ["plan_v1.h5", "plan_v2.h5", "dataset_v2.h5"])
def test_a_lost_sector_is_noticed_without_a_checksum_of_the_file(tmp_path, name):
    content, expected = (STORED / name).read_bytes(), read(STORED / name)
    for at in range(0, len(content), 512):
        lost = content[:at] + bytes(512) + content[at + 512 :]
        (tmp_path / name).write_bytes(lost[: len(content)])
        if (found := read_or_refuse(tmp_path / name)) is not None:
            np.testing.assert_equal(found, expected)


@pytest.mark.parametrize(("old", "new"), SUCCESSORS.items())
def test_each_version_reads_alike(old, new):
    np.testing.assert_equal(read(STORED / new), read(STORED / old))


@pytest.mark.parametrize("name", ["plan_v3.h5", "results_v2.h5"])
def test_an_hdf5_file_cannot_shed_its_checksum(tmp_path, name):
    content, path = (STORED / name).read_bytes(), tmp_path / name
    for stripped in (content[512:], bytes(512) + content[512:]):
        path.write_bytes(stripped)
        with pytest.raises(ValueError, match=f"{name} is damaged"):
            read(path)
    with h5py.File(STORED / name) as source, h5py.File(path, "w") as repacked:
        repacked.attrs.update(source.attrs)
        for key in source:
            source.copy(key, repacked)
    with pytest.raises(ValueError, match="checksum is missing"):
        read(path)


def test_a_new_kind_of_file_is_checked_from_its_first_version(tmp_path):
    with create_hdf5(tmp_path / "a.h5", "thing", 1, editable=True):
        pass
    refusal = pytest.raises(ValueError, match="checksum is missing")
    with refusal, open_hdf5(tmp_path / "a.h5", "thing", 1):
        pass


@pytest.mark.parametrize("name", [name for name in CHECKED if name.endswith("json")])
def test_json_may_change_its_layout_but_not_shed_its_checksum(tmp_path, name):
    content, path = json.loads((STORED / name).read_text()), tmp_path / name
    text = json.dumps(content, indent=4, sort_keys=True)
    path.write_text(text, "utf-8-sig", newline="\r\n")
    np.testing.assert_equal(read(path), read(STORED / name))
    del content["sha256"]
    path.write_text(json.dumps(content))
    with pytest.raises(ValueError, match="checksum is missing"):
        read(path)


def test_a_data_sets_labels_can_be_edited(tmp_path):
    path = Path(shutil.copy(STORED / "dataset_v2.h5", tmp_path))
    with h5py.File(path, "r+") as file:
        file["000001/labels"][2] = 5
    assert read(path)[1]["labels"].tolist() == [0, 3, 5]


@pytest.mark.parametrize("value", [None, 1, "text", [None], {"a": None}])
@pytest.mark.parametrize("key", ["outputs", "inputs", "tables", "warnings"])
def test_a_wrong_value_in_an_old_record_is_named(tmp_path, key, value):
    content = json.loads((STORED / "record_v2.json").read_text())
    (tmp_path / "record_a.json").write_text(json.dumps(content | {key: value}))
    with pytest.raises(ValueError, match=f"record_a.json is damaged.*{key}"):
        read(tmp_path / "record_a.json")
