"""Compare the published networks with ours, from random weights, on simulated KIT-160.

Every network gets the same subjects, labels and number of batches. The shipped weights
play no part. The defaults take about seven minutes on one core.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

from mne_megartifact.training.data.batches import class_merger
from mne_megartifact.training.data.dataset import ComponentDataset
from mne_megartifact.training.data.splits import hold_out, select_first
from mne_megartifact.training.fitting import Schedule
from mne_megartifact.training.metrics import scores
from mne_megartifact.training.starting import (
    CLASS_SETS,
    fresh_learning_rate,
    fresh_network,
)
from mne_megartifact.training.trainer import Trainer, predict

from .accuracy_tables import Table, publish
from .training_data import kit_set

N_TRAINING = 60
NETWORKS = {"thesis": "Thesis", "caseib": "CASEIB", "megartifact": "Ours"}
HEADER = ["Classes", "Network", "Pruning", "Accuracy", "Sensitivity", "Specificity"]


def score_cells(network, dataset, test):
    truth = class_merger(network.classes).argmax(axis=1)[dataset.labels[test]]
    predicted = predict(network, dataset, test).argmax(axis=1)
    return [f"{value:.3f}" for value in scores(truth, predicted).values()]


def compare(dataset, split, test, n_classes, name, args):
    start = fresh_network(name, CLASS_SETS[n_classes], dataset, args.seed)
    rate = fresh_learning_rate(name)
    schedule = Schedule(args.epochs, args.steps, rate, 10, args.seed)
    with TemporaryDirectory() as folder:
        trainer = Trainer(dataset, start, schedule, Path(folder), prune=args.prune)
        fitted = trainer.fit(name, *split)
    print(n_classes, name, [(r["components"], r["sensitivity"]) for r in fitted.rounds])
    before = score_cells(fitted.unpruned, dataset, test)
    kept = next(one["round"] for one in fitted.rounds if one["used"])
    after = score_cells(fitted.network, dataset, test) if kept else before
    pruning = "yes" if kept else "no gain" if len(fitted.rounds) > 1 else "not needed"
    print(before, after, flush=True)
    return [
        [n_classes, NETWORKS[name], "no", *before],
        [n_classes, NETWORKS[name], pruning, *after],
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--epochs", type=int, default=2)
    parser.add_argument("--steps", type=int, default=125, help="batches per epoch")
    parser.add_argument("--prune", type=int, default=1, help="the most rounds")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("warning")
    with ComponentDataset(kit_set()) as dataset:
        test = np.flatnonzero(dataset.recording >= N_TRAINING)
        rest = select_first(dataset, np.flatnonzero(dataset.recording < N_TRAINING), 40)
        split = hold_out(dataset, rest, args.seed)
        rows = [
            row
            for n_classes in (2, 5)
            for name in NETWORKS
            for row in compare(dataset, split, test, n_classes, name, args)
        ]
        sizes = [
            [name, len(set(dataset.recording[p])), len(p), sum(dataset.labels[p] > 0)]
            for name, p in zip(
                ("Training", "Validation", "Test"), (*split, test), strict=True
            )
        ]
    tables = [
        Table("training_sets", ["Set", "Subjects", "Components", "Artifacts"], sizes),
        Table("training_architectures", [*HEADER, "Kappa", "Macro-F1"], rows),
    ]
    publish(tables, args)


if __name__ == "__main__":
    main()
