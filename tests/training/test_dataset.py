import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_megartifact.network.megartifact import MegArtifactNet
from mne_megartifact.training import read_training_results, train_model, write_dataset
from mne_megartifact.training.data.batches import Sampler, estimate_frame_power
from mne_megartifact.training.data.dataset import ComponentDataset

STORED = Path(__file__).parents[1] / "stored"


def test_a_data_set_gives_back_what_was_written(toy_set, toy_recording):
    with ComponentDataset(toy_set) as dataset:
        read, written = dataset.read(3), toy_recording(3)
        assert (read.name, read.subject, len(dataset)) == ("003", "person 1", 144)
        assert_allclose(read.sources, written.sources, atol=0.01)
        assert_array_equal(read.maps, written.maps)
        assert_array_equal(dataset.row(3, "sources", 5), read.sources[5])


def test_the_stored_data_set_opens():
    with ComponentDataset(STORED / "dataset_v1.h5") as dataset:
        dataset.verify()
        assert dataset.subjects == ["sub-01", "sub-02"]
        assert dataset.labels.tolist() == [0, 3, -1, 0, 3, -1]
        assert_allclose(dataset.read(1).sources.std(axis=1), 1, atol=0.01)


def test_the_stored_results_open():
    results = read_training_results(STORED / "results_v1.h5")
    assert results.classes == ("brain", "other")
    assert results.confusion().sum(axis=1).tolist() == [2, 2]
    assert "Confusion matrix, trained" in str(results)


@pytest.mark.parametrize("names", [[], ["a", "a"]])
def test_no_recordings_or_twins_leave_no_file(tmp_path, toy_recording, names):
    with pytest.raises(ValueError, match="no recordings|named 'a'"):
        write_dataset(
            tmp_path / "x.h5", [replace(toy_recording(0), name=n) for n in names]
        )
    assert not list(tmp_path.iterdir())


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-300])


def not_hdf5(path):
    path.write_text("component\tlabel")


def newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99


def one_bit_flipped(path):
    with h5py.File(path) as file:
        if "proba" in file:
            offset = file["proba/trained"].id.get_chunk_info(0).byte_offset
        else:
            offset = file["000001/sources"].id.get_offset()
    content = bytearray(path.read_bytes())
    content[offset + 11] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("spoil", [cut_short, not_hdf5, newer, one_bit_flipped])
@pytest.mark.parametrize("name", ["dataset_v1.h5", "results_v1.h5"])
def test_a_damaged_or_newer_file_is_refused_by_name(tmp_path, spoil, name):
    path = Path(shutil.copy(STORED / name, tmp_path))
    spoil(path)
    cause = "format version 99" if spoil is newer else "damaged"
    with pytest.raises(ValueError, match=f"{name} is .*{cause}"):
        if name.startswith("results"):
            read_training_results(path)
        else:
            train_model(path, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_label_out_of_range_is_refused(tmp_path):
    path = shutil.copy(STORED / "dataset_v1.h5", tmp_path)
    with h5py.File(path, "r+") as file:
        file["000000/labels"][0] = 7
    with pytest.raises(ValueError, match="dataset_v1.h5 is damaged.*-1 to 6"):
        ComponentDataset(path)


def test_a_corrected_label_overrules_the_simulators_truth(tmp_path, toy_recording):
    power = np.zeros((12, 7, 20))
    power[:, 2] = 1
    recording = replace(toy_recording(0), labels=np.full(12, 2), frame_power=power)
    write_dataset(tmp_path / "x.h5", [recording])
    with ComponentDataset(tmp_path / "x.h5") as dataset:
        sampler = Sampler(dataset, np.array([1]), MegArtifactNet())
        for label in (2, 4):
            dataset.labels[1] = label
            batch = sampler.draw(np.random.default_rng(0), np.ones(12))
            assert set(batch.power.sum(axis=-1).argmax(axis=1)) == {label}


def test_a_label_covers_the_events_and_not_the_time_between():
    values = np.random.default_rng(0).normal(size=2000)
    assert not estimate_frame_power(values, 0)[1:].any()
    assert (estimate_frame_power(values, 1).argmax(axis=0) == 1).all()
    values[400:440] += 30
    power = estimate_frame_power(values, 2)
    assert np.flatnonzero(power[2] > power[0]).tolist() == [10]
