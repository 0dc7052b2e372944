"""Train a model on a lab's labelled components, and audit the labels.

Fine-tunes the shipped model unless told otherwise. Writes model.pt, results.h5,
summary.txt, summary.png and audit.tsv. After an interruption, the same command carries
on where it stopped.
"""

import argparse
import sys
from contextlib import redirect_stdout

from . import options
from .console import printable

# Spelt out so that --help needs no torch; a test holds them to the library's.
ARCHITECTURES = ("megartifact", "thesis", "caseib")
_CLASS_COUNTS = {"binary": 2, "two": 2, "five": 5, "seven": 7, "2": 2, "5": 5, "7": 7}
_NOT_PASSED_ON = ("command", "debug", "datasets", "out", "classes")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    path, number = options.path, options.whole_number
    add = parser.add_argument
    add("datasets", type=path, nargs="+", metavar="FILE.h5", help="made by dataset")
    add("--out", type=path, metavar="DIR", required=True, help="for the results")
    add(
        "--labels",
        type=path,
        action="append",
        metavar="TABLE",
        help="a corrected audit or a consensus, which overrules the data set's labels",
    )
    add("--overwrite", action="store_true", help="replace an earlier training in DIR")
    add = parser.add_argument_group("the network").add_argument
    add("--model", help="the model to fine-tune (default: the shipped one)")
    add("--afresh", action="store_true", help="start from random weights")
    add(
        "--architecture",
        choices=ARCHITECTURES,
        default=ARCHITECTURES[0],
        help="ours (default), or a published one, which always starts afresh",
    )
    add(
        "--classes",
        choices=_CLASS_COUNTS,
        metavar="{2,5,7}",
        help="brain or not; the published five; all (default: the starting model's)",
    )
    add = parser.add_argument_group("training").add_argument
    add(
        "--epochs",
        type=number(1),
        metavar="N",
        help="at most (default: 10 to fine-tune, 100 afresh)",
    )
    add(
        "--folds",
        type=number(1),
        metavar="K",
        help="folds of subjects (default: 5); 1 trains the final model alone",
    )
    add(
        "--patience",
        type=number(1),
        default=10,
        metavar="N",
        help="stop after N epochs with no better validation loss (default: 10)",
    )
    add(
        "--steps",
        type=number(1),
        metavar="N",
        help="batches per epoch (default: one pass over the components, at least 20)",
    )
    add("--learning-rate", type=float, metavar="RATE", help="the peak rate")
    add(
        "--balance",
        type=float,
        default=0.5,
        metavar="B",
        help="class weights, from 0 (none) to 1 (all classes alike; default: 0.5)",
    )
    add(
        "--first",
        type=number(1),
        metavar="N",
        help="train on each recording's first N components and its later artifacts",
    )
    add(
        "--prune",
        type=number(0),
        nargs="?",
        const=10,
        default=0,
        metavar="ROUNDS",
        help="drop doubtful brain components and retrain, at most ROUNDS (10) times",
    )
    add(
        "--rehearsal",
        type=number(0),
        default=50,
        metavar="N",
        help="simulated recordings that keep fine-tuning from forgetting (default: 50)",
    )
    add("--seed", type=number(0), default=0, help="for folds, weights and batches")


def run(args: argparse.Namespace) -> int:
    """Train, and print the main scores."""
    from ..training.results import headline
    from ..training.train import train_model
    from ..training.workspace import OUTPUTS

    given = {key: v for key, v in vars(args).items() if key not in _NOT_PASSED_ON}
    with redirect_stdout(sys.stderr):
        results = train_model(
            args.datasets, args.out, classes=_CLASS_COUNTS.get(args.classes), **given
        )
    lines = [headline(results), "", f"Wrote to {args.out}:"]
    print(printable("\n".join(lines + [f"  {name}" for name in OUTPUTS])))
    return 0
