import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import torch
from filelock import FileLock
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import metrics

from mne_megartifact import clean_components, megartifact_label_components
from mne_megartifact.io.tables import read_labels_table
from mne_megartifact.network.model_file import read_model
from mne_megartifact.training import (
    fitting,
    labelled_recording,
    read_training_results,
    train_model,
    trainer,
    write_dataset,
)
from mne_megartifact.training.data.dataset import ComponentDataset
from mne_megartifact.training.workspace import OUTPUTS

QUICK = {"architecture": "thesis", "epochs": 2, "steps": 2, "folds": 2}


@pytest.fixture(scope="module")
def trained(toy_set, tmp_path_factory):
    """A run in which one brain component is wrongly labelled line noise."""
    out = tmp_path_factory.mktemp("trained")
    (out / "slip.csv").write_text("recording,component,label\n004,6,line noise\n")
    options = QUICK | {"steps": 20, "classes": 5, "labels": out / "slip.csv"}
    return out, train_model(toy_set, out, **options)


def test_a_fresh_network_learns(trained):
    out, results = trained
    assert {path.name for path in out.iterdir()} == {*OUTPUTS, "slip.csv"}
    assert results.scores()["kappa"] > 0.7
    assert read_model(out / "model.pt")[0].classes == results.classes


def test_the_audit_leads_with_the_wrong_label(trained):
    rows = read_labels_table(trained[0] / "audit.tsv")
    top = min(rows, key=lambda row: int(row.cells["rank"]))
    assert (top.cells["recording"], top.component) == ("004", 6)
    assert (top.label, top.cells["predicted"]) == ("line noise", "brain")
    # A class that the model lacks keeps its name, so feeding back loses nothing.
    assert [row.label for row in rows].count("channel noise") == 12


def test_results_are_stored_and_scored_as_by_scikit_learn(trained):
    out, results = trained
    stored = read_training_results(out / "results.h5")
    assert str(stored) == str(results) == (out / "summary.txt").read_text("utf-8")
    truth = np.array([0, 4, 1, 2, 3, 4, 4])[stored.labels]
    predicted = stored.proba["trained"].argmax(axis=1)
    assert stored.scores() == pytest.approx(
        {
            "accuracy": metrics.accuracy_score(truth, predicted),
            "sensitivity": metrics.recall_score(truth > 0, predicted > 0),
            "specificity": metrics.recall_score(truth == 0, predicted == 0),
            "kappa": metrics.cohen_kappa_score(truth, predicted),
            "macro_f1": metrics.f1_score(
                truth, predicted, labels=np.unique(truth), average="macro"
            ),
        }
    )
    figure = stored.plot(show=False)
    assert sum(int(text.get_text()) for text in figure.axes[0].texts) == 144
    pyplot.close(figure)


def test_selection_and_pruning_never_touch_a_test_subject(
    toy_set, tmp_path, monkeypatch
):
    calls = []

    def spy(network, dataset, training, validation, *args, **options):
        calls.append((training, validation))
        return fitting.fit_network(
            network, dataset, training, validation, *args, **options
        )

    monkeypatch.setattr(trainer, "fit_network", spy)
    monkeypatch.setattr(trainer, "pruning_is_over", lambda sensitivities: False)
    results = train_model(toy_set, tmp_path, **QUICK, first=6, prune=1)
    assert len(results.labels) == 144 and len(calls) == 6
    assert list(results.proba) == ["before pruning", "trained"]
    for fold in (0, 1):
        (whole, validation), (pruned, _) = calls[2 * fold : 2 * fold + 2]
        parts = (whole, validation, results.folds == fold)
        people = [set(results.subjects[part]) for part in parts]
        assert sum(map(len, people)) == len(set.union(*people)) == 6
        assert set(results.components[whole]) == {0, 1, 2, 3, 4, 5, 10}
        assert set(results.labels[np.setdiff1d(whole, pruned)]) == {0}


@pytest.mark.parametrize(
    ("sensitivities", "over"),
    [
        ([0.6], False),
        ([0.6, 0.96], True),
        ([0.8, 0.7], False),
        ([0.8, 0.7, 0.75, 0.7], False),
        ([0.6, 0.8, 0.7, 0.65], True),
        ([np.nan], True),
    ],
)
def test_the_published_rule_ends_pruning(sensitivities, over):
    assert trainer.pruning_is_over(sensitivities) == over


def test_early_stopping_goes_back_to_the_best_epoch(toy_set, tmp_path, monkeypatch):
    losses, biases = iter([3.0, 1.0, 2.0, 1.5, 0.1]), []

    def validate(network, *args):
        biases.append(network.output.bias.detach().clone())
        return {"validation_loss": next(losses), "validation_accuracy": 0.5}

    monkeypatch.setattr(fitting, "_validate", validate)
    train_model(toy_set, tmp_path, **QUICK | {"epochs": 5, "folds": 1}, patience=2)
    assert len(biases) == 4
    assert torch.equal(read_model(tmp_path / "model.pt")[0].output.bias, biases[1])


def test_an_interrupted_run_carries_on_to_the_same_model(
    toy_set, tmp_path, monkeypatch
):
    whole = train_model(toy_set, tmp_path / "whole", **QUICK)
    out, steps, loss = tmp_path / "broken", [], fitting._loss

    def break_once(*args):
        steps.append(None)
        if len(steps) == 7:
            raise KeyboardInterrupt
        return loss(*args)

    monkeypatch.setattr(fitting, "_loss", break_once)
    with pytest.raises(KeyboardInterrupt):
        train_model(toy_set, out, **QUICK)
    assert not (out / "model.pt").exists()
    with pytest.raises(
        FileExistsError, match="unfinished training that differs in: seed"
    ):
        train_model(toy_set, out, **QUICK, seed=1)
    lock = FileLock(out / "unfinished-training" / "lock")
    with lock, pytest.raises(RuntimeError, match="Another training is running"):
        train_model(toy_set, out, **QUICK)
    resumed = train_model(toy_set, out, **QUICK)
    assert len(steps) == 13
    assert_array_equal(resumed.proba["trained"], whole.proba["trained"])
    assert (out / "model.pt").read_bytes() == (tmp_path / "whole/model.pt").read_bytes()


def test_results_and_corrections_are_not_overwritten(trained, toy_set):
    out = trained[0]
    with pytest.raises(FileExistsError, match="results.h5 exists"):
        train_model(toy_set, out)
    with pytest.raises(ValueError, match="audit.tsv is an input"):
        train_model(toy_set, out, labels=out / "audit.tsv", overwrite=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"folds": 7}, "7 folds need as many subjects, and there are 6"),
        ({"epochs": 0}, "epochs must be a whole number from 1"),
        ({"classes": 3}, "classes must be one of 2, 5, 7"),
        ({"architecture": "tesis"}, "Did you mean 'thesis'"),
        ({"afresh": True, "model": "megartifact-1"}, "not both"),
        ({"balance": 2}, "balance must be from 0 to 1"),
    ],
)
def test_bad_options_write_nothing(toy_set, tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        train_model(toy_set, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_unfit_data_are_refused(toy_set, toy_recording, tmp_path):
    with pytest.raises(ValueError, match="more than once"):
        train_model([toy_set, toy_set], tmp_path)
    write_dataset(tmp_path / "wide.h5", [toy_recording(20, n_channels=17)])
    with pytest.raises(ValueError, match="same 16 channels.*020 has 17"):
        train_model([toy_set, tmp_path / "wide.h5"], tmp_path, **QUICK)
    brain = replace(toy_recording(0), labels=np.zeros(12, int))
    write_dataset(tmp_path / "brain.h5", [brain])
    with pytest.raises(ValueError, match="both brain and artifacts"):
        train_model(tmp_path / "brain.h5", tmp_path)


@pytest.mark.parametrize(
    ("options", "columns"),
    [
        ({"classes": 2, "rehearsal": 1}, [0, 6]),
        ({"classes": 5, "architecture": "caseib"}, [0, 2, 3, 4, 6]),
    ],
)
def test_a_trained_model_labels_and_cleans(case, tmp_path, options, columns):
    labels = np.where(case.shares.argmax(axis=1), "other", "brain")
    recording = labelled_recording(case.filtered, case.ica, labels, name="x")
    write_dataset(tmp_path / "x.h5", [recording])
    with pytest.warns(RuntimeWarning, match="one subject's"):
        train_model(tmp_path / "x.h5", tmp_path, epochs=1, steps=2, **options)
    model = tmp_path / "model.pt"
    proba = megartifact_label_components(case.filtered, case.ica, False, model=model)
    assert np.flatnonzero(proba.any(axis=0)).tolist() == columns
    cleaned = clean_components(case.raw, case.ica, model=model).get_data()
    assert np.isfinite(cleaned).all()
    if "rehearsal" in options:
        assert np.mean(proba.argmax(axis=1) == recording.labels) >= 0.8
        before, after = (
            d - case.truth["brain"] for d in (case.raw.get_data(), cleaned)
        )
        assert after.var(axis=1).sum() < before.var(axis=1).sum()


def test_a_model_trained_without_positions_ignores_them(toy_set, tmp_path):
    train_model(toy_set, tmp_path, afresh=True, epochs=1, steps=2, folds=1)
    network = read_model(tmp_path / "model.pt")[0].requires_grad_(False)
    with ComponentDataset(toy_set) as dataset:
        waveforms = torch.as_tensor(dataset.read(0).sources)
    maps = torch.ones(12, fitting.N_MAP_FEATURES)
    assert_allclose(network(waveforms, maps), network(waveforms, 0 * maps), atol=1e-6)


def test_the_time_courses_are_never_all_in_memory(toy_recording, tmp_path):
    peaks = []
    for count in (3, 30):
        path = tmp_path / f"{count}.h5"
        write_dataset(path, (toy_recording(n, seconds=120) for n in range(count)))
        tracemalloc.start()
        train_model(path, tmp_path / str(count), **QUICK | {"folds": 1, "epochs": 1})
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 0.2 * path.stat().st_size
