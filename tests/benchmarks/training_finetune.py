"""Teach the shipped model a new artifact from ten recordings, and see what it forgets.

Runs train_model with its defaults, folds included. About four minutes on one core.
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
import torch
from sklearn.metrics import confusion_matrix

from mne_megartifact._classes import CLASSES, OTHER
from mne_megartifact.network.inference import load_model
from mne_megartifact.training import train_model
from mne_megartifact.training.data.dataset import UNLABELLED, ComponentDataset
from mne_megartifact.training.metrics import scores
from mne_megartifact.training.trainer import predict

from .accuracy_tables import Table, add_model_arguments, publish
from .training_data import hybrid_set, implant_set, varied_set


def confusions(path, networks):
    with ComponentDataset(path) as dataset:
        indices = np.flatnonzero(dataset.labels != UNLABELLED)
        predicted = [predict(n, dataset, indices).argmax(axis=1) for n in networks]
        truth = dataset.labels[indices]
        matrices = [confusion_matrix(truth, p, labels=range(7)) for p in predicted]
        return matrices, [scores(truth, p)["macro_f1"] for p in predicted]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_model_arguments(parser)
    parser.add_argument("--folds", type=int, help="2 gives the same model sooner")
    args = parser.parse_args()
    mne.set_log_level("warning")
    torch.set_num_threads(1)
    lab = implant_set("implant-lab", 1000, 10)
    with TemporaryDirectory() as folder:
        began = time.process_time()
        results = train_model(lab, folder, model=args.model, folds=args.folds)
        seconds = time.process_time() - began
        networks = [load_model(m)[0] for m in (args.model, Path(folder, "model.pt"))]
    new = confusions(implant_set("implant-test", 2000, 20), networks)[0]
    other = CLASSES.index(OTHER)
    rows = [
        ["Devices found, 20 new people"]
        + [f"{m[other, other]}/{m[other].sum()}" for m in new],
        ["Brain called artifact, the same people"]
        + [f"{m[0, 1:].sum()}/{m[0].sum()}" for m in new],
    ]
    for name, path in (("simulated", varied_set()), ("hybrid", hybrid_set())):
        matrices, f1s = confusions(path, networks)
        rows += [
            [f"Macro-F1, {matrices[0].sum()} {name} components"]
            + [f"{f1:.3f}" for f1 in f1s],
            ["Brain called artifact among those"]
            + [f"{m[0, 1:].sum()}/{m[0].sum()}" for m in matrices],
        ]
    work = f"{results.options['folds']} folds and the final model"
    rows.append([f"Seconds of one core, {work}", "", f"{seconds:.0f}"])
    publish(
        [Table("training_finetune", ["Measure", "Shipped", "Fine-tuned"], rows)], args
    )


if __name__ == "__main__":
    main()
