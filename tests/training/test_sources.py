import h5py
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from mne_megartifact import CLASSES
from mne_megartifact.io.tables import write_components_table
from mne_megartifact.labeling.assessment import assess
from mne_megartifact.network.inference import load_model
from mne_megartifact.training import (
    labelled_recording,
    read_mat_recording,
    write_dataset,
)
from mne_megartifact.training.data.dataset import ComponentDataset
from mne_megartifact.training.trainer import predict


@pytest.fixture
def short(case):
    return case.filtered.copy().crop(0, 5), case.ica.copy()


@pytest.mark.parametrize("kind", ["filtered", "raw"])
def test_training_sees_a_recording_as_labelling_does(case, tmp_path, kind):
    raw = getattr(case, kind)
    recording = labelled_recording(raw, case.ica, ["brain"] * 20, name="x")
    write_dataset(tmp_path / "x.h5", [recording])
    with ComponentDataset(tmp_path / "x.h5") as dataset:
        proba = predict(load_model(None)[0], dataset, np.arange(20))
    expected = assess(raw, case.ica).uncorrected
    assert_allclose(proba, expected, atol=0.01)


def test_bad_spans_are_left_out_and_epochs_joined(short):
    raw, ica = short
    ica.exclude = [0]
    epochs = mne.make_fixed_length_epochs(raw, 1, verbose=False)
    assert labelled_recording(epochs, ica, name="x").sources.shape == (20, 1000)
    raw.set_annotations(mne.Annotations(1, 0.5, "BAD_jump"))
    assert labelled_recording(raw, ica, name="x").sources.shape == (20, 901)


@pytest.mark.parametrize(
    ("labels", "exclude", "expected"),
    [
        ({"ecg": [1], "eog/0/EOG 061": [2]}, [1, 3], [0, 3, 2, 6, 0]),
        ({"brain": [0, 3], "muscle": [1]}, [3], [0, 1, -1, 6, -1]),
    ],
)
def test_labels_come_from_the_ica(short, labels, exclude, expected):
    raw, ica = short
    ica.labels_, ica.exclude = labels, exclude
    recording = labelled_recording(raw, ica, name="sub-07_task-rest_meg.fif")
    assert recording.labels[:5].tolist() == expected
    assert recording.subject == "sub-07"


def test_unclear_labels_are_not_guessed(short):
    raw, ica = short
    with pytest.raises(ValueError, match="has no labels"):
        labelled_recording(raw, ica, name="x")
    with pytest.raises(ValueError, match="20 components and 2 labels"):
        labelled_recording(raw, ica, ["brain", "ecg"], name="x")
    ica.labels_ = {"ecg": [1], "eog": [1, 2]}
    with pytest.warns(RuntimeWarning, match=r"\[1\] of x have several labels"):
        assert labelled_recording(raw, ica, name="x").labels[1] == -1


def test_an_edited_status_overrules_the_models_label(short, tmp_path):
    labels, bad = ["brain", "brain", "ecg", "ecg"], [False, True, True, False]
    write_components_table(tmp_path / "t.tsv", labels, bad=bad)
    with pytest.warns(RuntimeWarning, match="row 5.*marked good"):
        recording = labelled_recording(*short, tmp_path / "t.tsv", name="x")
    assert recording.labels[:5].tolist() == [0, 6, 3, -1, -1]


def save_v73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            file[name.replace(".", "/")] = np.atleast_2d(values).T
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.fixture
def variables():
    rng = np.random.default_rng(0)
    return {
        "sources": rng.normal(size=(6, 2000)),
        "mixing": rng.normal(size=(6, 6)),
        "labels": np.array([0, 1, 2, 3, 4, np.nan]),
    }


@pytest.mark.parametrize("save", [savemat, save_v73])
@pytest.mark.parametrize("transposed", [False, True])
def test_mat_files_of_both_versions(tmp_path, variables, save, transposed):
    sources = variables["sources"]
    save(
        tmp_path / "p.mat",
        variables | {"sources": sources.T if transposed else sources},
    )
    recording = read_mat_recording(tmp_path / "p.mat")
    names = [CLASSES[column] for column in recording.labels[:5]]
    assert names == ["brain", "heart beat", "line noise", "eye blink", "other"]
    assert recording.labels[5] == -1 and recording.map_features is None
    assert_allclose(recording.maps, variables["mixing"], atol=1e-9)
    assert (np.corrcoef(recording.sources, sources).diagonal(6) > 0.98).all()


def test_mat_options(tmp_path, variables, case):
    mixing = np.random.default_rng(1).normal(size=(160, 6))
    fields = {"s": variables["sources"], "topo": mixing, "y": [0, 1, 1, 0, 0, 0]}
    savemat(tmp_path / "v7.mat", {"c": fields})
    save_v73(tmp_path / "v73.mat", {f"c.{key}": v for key, v in fields.items()})
    options = {"sources": "c.s", "mixing": "c.topo", "labels": "c.y", "sfreq": 400}
    info = case.raw.info.copy()
    info["subject_info"] = {"his_id": "someone else"}
    old, new = (
        read_mat_recording(path, codes=["brain", "muscle"], info=info, **options)
        for path in sorted(tmp_path.iterdir())
    )
    assert old.sources.shape == (6, 1000) and old.labels.tolist() == fields["y"]
    assert_array_equal(old.map_features[0], new.map_features[0])
    assert info["sfreq"] == 200 and old.subject == "v7.mat"


@pytest.mark.parametrize("save", [savemat, save_v73])
def test_bad_mat_files_are_named(tmp_path, variables, save):
    path = tmp_path / "p.mat"
    save(path, variables)
    with pytest.raises(ValueError, match="p.mat has no numeric variable 'A'.*mixing"):
        read_mat_recording(path, mixing="A")
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(ValueError, match="p.mat is damaged"):
        read_mat_recording(path)
    save(path, variables | {"labels": np.arange(6)})
    with pytest.raises(ValueError, match="p.mat: the label 5 is none of 0 brain"):
        read_mat_recording(path)
    save(path, variables | {"labels": np.zeros(4)})
    with pytest.raises(ValueError, match="p.mat: there are 4 labels.*6 x 2000"):
        read_mat_recording(path)
