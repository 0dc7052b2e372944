import warnings

import numpy as np
import pytest
from scipy.io import savemat

from mne_megartifact.commands import main, train
from mne_megartifact.io.tables import read_labels_table, write_components_table
from mne_megartifact.training import read_training_results
from mne_megartifact.training.data.dataset import ComponentDataset
from mne_megartifact.training.starting import FRESH


def run(*arguments):
    return main([str(argument) for argument in arguments])


def contents(path):
    with ComponentDataset(path) as dataset:
        return (
            dataset.names,
            dataset.subjects,
            dataset.labels.reshape(len(dataset.names), -1),
        )


@pytest.fixture
def archive(tmp_path, toy_recording):
    (tmp_path / "archive").mkdir()
    for number, name in enumerate(["P1_a", "P1_b", "P2_a", "P3_a"]):
        toy = toy_recording(number, n_channels=160)
        labels = np.array([0, 4, 3, 1, 2, 4, 4])[toy.labels]
        variables = {"S": toy.sources, "mixing": toy.maps, "labels": labels}
        savemat(tmp_path / "archive" / f"{name}.mat", variables)
    return tmp_path / "archive"


def test_the_help_lists_the_librarys_architectures():
    assert train.ARCHITECTURES == FRESH


def test_from_an_archive_to_a_model_and_back(archive, tmp_path, case, capsys):
    data, out = tmp_path / "lab.h5", tmp_path / "out"
    reading = ["--sources-var", "S", "--subject", r"^(P\d+)_"]
    assert run("dataset", archive, "--out", data, *reading) == 0
    assert contents(data)[1] == ["P1", "P1", "P2", "P3"]
    quick = ["--epochs=1", "--steps=1", "--folds=2", "--classes=5", "--rehearsal=0"]
    assert run("train", data, "--out", out, *quick) == 0
    printed = capsys.readouterr()
    assert "sensitivity" in printed.out and "Epoch 1/1" in printed.err
    assert len(read_training_results(out / "results.h5").classes) == 5

    edited = tmp_path / "edited.csv"
    audit = (out / "audit.tsv").read_text()
    edited.write_text(audit.replace("\t10\tother", "\t10\tMuscle").replace("\t", ";"))
    assert run("consensus", out / "audit.tsv", edited, "--out", tmp_path / "c.tsv") == 0
    assert "Disputed: 4" in capsys.readouterr().out
    assert run("dataset", data, "--labels", edited, "--out", tmp_path / "new.h5") == 0
    assert set(contents(tmp_path / "new.h5")[2][:, 10]) == {1}
    assert set(contents(data)[2][:, 10]) == {6}

    case.raw.save(tmp_path / "a_raw.fif")
    case.ica.save(tmp_path / "a-ica.fif")
    files = [tmp_path / "a_raw.fif", "--ica", tmp_path / "a-ica.fif"]
    assert run("clean", *files, "--model", out / "model.pt", "--out", out) == 0
    labels = {row.label for row in read_labels_table(out / "a_components.tsv")}
    assert {"brain", "other"} <= labels and "muscle artifact" not in labels


def test_recordings_are_paired_with_their_icas_and_tables(tmp_path, case, capsys):
    study, results = tmp_path / "study", tmp_path / "results"
    study.mkdir(), results.mkdir()
    ica = case.ica.copy()
    ica.labels_ = {"ecg": [1]}
    for name in ("sub-1", "sub-2", "sub-3"):
        case.filtered.copy().crop(0, 5).save(study / f"{name}_raw.fif")
    for path in (
        study / "sub-3-ica.fif",
        *(results / f"sub-{n}_ica.fif" for n in "12"),
    ):
        ica.save(path)
    write_components_table(results / "sub-2_components.tsv", ["eog", "brain"])
    with warnings.catch_warnings(action="always"):
        assert run("dataset", study, "--ica", results, "--out", tmp_path / "a.h5") == 0
    assert "want of an ICA: sub-3_raw.fif" in capsys.readouterr().err
    _, subjects, labels = contents(tmp_path / "a.h5")
    assert subjects == ["sub-1", "sub-2"]
    assert labels[:, :3].tolist() == [[0, 3, 0], [2, 0, -1]]
    assert run("dataset", study / "sub-3_raw.fif", "--out", tmp_path / "b.h5") == 0
    assert contents(tmp_path / "b.h5")[0] == ["sub-3_raw.fif"]


def test_simulated_people_are_new_to_the_shipped_model(tmp_path):
    out = tmp_path / "s.h5"
    assert run("dataset", "--simulate", 1, "--system", "opm", "--out", out) == 0
    with ComponentDataset(out) as dataset:
        assert dataset.names == ["simulated-10000000"]
        assert dataset.shape(0, "maps")[0] == 80


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Give a SOURCE"),
        (["{archive}"], "P1_a.mat has no numeric variable 'sources'; it holds S"),
        (["{archive}", "--sources-var", "S", "--subject", "Q"], "finds nothing in"),
        (["{archive}/none.mat"], "There is no file"),
        (["--simulate", "1", "--system", "kit"], "Did you mean 'kit160'"),
    ],
)
def test_errors_leave_nothing_behind(archive, tmp_path, capsys, arguments, message):
    arguments = [argument.format(archive=archive) for argument in arguments]
    assert run("dataset", *arguments, "--out", tmp_path / "x.h5") == 1
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [archive]
