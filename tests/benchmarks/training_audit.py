"""Flip a tenth of the labels, train, and look for them at the top of the audit."""

import argparse
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

from mne_megartifact.io.tables import read_labels_table
from mne_megartifact.training import train_model, write_dataset
from mne_megartifact.training.data.dataset import UNLABELLED, ComponentDataset

from .accuracy_tables import Table, add_model_arguments, proportion, publish
from .training_data import hybrid_set, kit_set


def audit(path, n_recordings, folder, model):
    """Give random components another class at random; return the table's cells."""
    rng = np.random.default_rng(0)
    with ComponentDataset(path) as dataset:
        taken = (dataset.labels != UNLABELLED) & (dataset.recording < n_recordings)
        flips = rng.choice(np.flatnonzero(taken), taken.sum() // 10, replace=False)
        truth = dataset.labels[flips]
        dataset.labels[flips] = (truth + rng.integers(1, 7, len(flips))) % 7
        write_dataset(folder / "flipped.h5", islice(dataset.recordings(), n_recordings))
    train_model(folder / "flipped.h5", folder, model=model, folds=3, epochs=3, steps=25)
    ranks = {
        (row.cells["recording"], row.component): int(row.cells["rank"])
        for row in read_labels_table(folder / "audit.tsv")
    }
    keys = [(dataset.names[dataset.recording[n]], dataset.component[n]) for n in flips]
    found = np.array([ranks[key] <= 0.15 * len(ranks) for key in keys])
    return [len(ranks), proportion(found), proportion(found[truth > 0])]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_model_arguments(parser)
    args = parser.parse_args()
    mne.set_log_level("warning")
    rows = []
    for name, path, count in (
        ("simulated", kit_set(), 40),
        ("hybrid", hybrid_set(), 24),
    ):
        with TemporaryDirectory() as folder:
            rows.append(
                [f"{count} {name}", *audit(path, count, Path(folder), args.model)]
            )
    header = [
        "Recordings",
        "Components",
        "Flips in the top 15%",
        "Those of true artifacts",
    ]
    publish([Table("training_audit", header, rows)], args)


if __name__ == "__main__":
    main()
