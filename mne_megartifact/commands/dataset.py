"""Gather labelled components into a data set for training.

A SOURCE is a MEG recording with its ICA and labels, a .mat file, a folder of either
kind, or an earlier data set. The sources are never changed.
"""

import argparse
import re
import sys
from contextlib import redirect_stdout

from . import options
from .console import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    path, number = options.path, options.whole_number
    add = parser.add_argument
    add("sources", type=path, nargs="*", metavar="SOURCE", help="files or folders")
    add("--out", type=path, metavar="FILE.h5", required=True, help="the data set")
    add(
        "--labels",
        type=path,
        action="append",
        default=[],
        metavar="TABLE",
        help="a table that overrules the sources' labels, such as a corrected audit",
    )
    add(
        "--subject",
        type=_pattern,
        metavar="REGEX",
        help="finds the subject in a recording's path (default: sub-LABEL, else "
        "his_id, else each recording is a subject)",
    )
    add("--overwrite", action="store_true", help="replace an existing data set")
    add = parser.add_argument_group("MEG recordings").add_argument
    add(
        "--ica",
        type=path,
        metavar="PATH",
        help="the ICA file of a single recording, or the --out folder of clean or "
        "batch (default: look beside each recording)",
    )
    add = parser.add_argument_group(".mat files").add_argument
    add("--sfreq", type=float, default=200.0, metavar="HZ", help="(default: 200)")
    for name in ("sources", "mixing", "labels"):
        add(
            f"--{name}-var",
            default=name,
            metavar="NAME",
            help=f"the variable, or struct.field, of the {name} (default: {name})",
        )
    add(
        "--codes",
        metavar="CLASS,...",
        help="what the labels 0, 1, ... mean (default: brain,ecg,line_noise,eog,other)",
    )
    add("--info", type=path, metavar="FILE", help="a recording with the same sensors")
    add = parser.add_argument_group("simulation").add_argument
    add("--simulate", type=number(1, 10**6), metavar="N", help="add N simulated people")
    add("--system", help="their array, such as kit160 (default: a new one for each)")
    add("--seed", type=number(0), default=0, help="another seed gives other people")


def _pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        message = f"{text!r} is no regular expression: {error}"
        raise argparse.ArgumentTypeError(message) from None


def run(args: argparse.Namespace) -> int:
    """Write the data set and print what it holds."""
    from .._classes import CLASSES
    from .._files import atomic_write, check_overwrite
    from ..io.tables import read_labels_table
    from ..training.audit import correct_file
    from ..training.data.dataset import UNLABELLED, ComponentDataset, write_dataset
    from .dataset_sources import gather

    if not args.sources and not args.simulate:
        raise ValueError("Give a SOURCE, or --simulate N.")
    if args.out.suffix not in (".h5", ".hdf5") or args.out.is_dir():
        raise ValueError(f"--out must name a file that ends in .h5, got {args.out}.")
    if args.out.resolve() in [source.resolve() for source in args.sources]:
        raise ValueError(f"{args.out} is also a source. Give --out another name.")
    check_overwrite(args.out, args.overwrite)
    for table in args.labels:
        # A slip in a table should show before the long part.
        read_labels_table(table)
    recordings = gather(args)
    with (
        atomic_write(args.out, overwrite=args.overwrite) as scratch,
        redirect_stdout(sys.stderr),
    ):
        write_dataset(scratch, recordings)
        correct_file(scratch, args.labels)
    with ComponentDataset(args.out) as dataset:
        lines = [
            f"Wrote {args.out}",
            f"{'subjects':<18}{len(set(dataset.subjects)):>7}",
            f"{'recordings':<18}{len(dataset.names):>7}",
            f"{'components':<18}{len(dataset):>7}",
        ]
        for column, label in [*enumerate(CLASSES), (UNLABELLED, "unlabelled")]:
            lines.append(f"  {label:<16}{(dataset.labels == column).sum():>7}")
    print(printable("\n".join(lines)))
    return 0
