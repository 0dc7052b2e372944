"""Compare several raters' label tables, and write their consensus.

Prints Cohen's kappa for each pair and Fleiss' kappa for all. The table holds each
component's commonest label, or none where the vote is tied.
"""

import argparse

from . import options
from .console import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("tables", type=options.path, nargs="+", metavar="TABLE", help="one per rater")
    add("--out", type=options.path, metavar="FILE.tsv", help="for the consensus")
    add("--overwrite", action="store_true", help="replace an existing file")


def run(args: argparse.Namespace) -> int:
    """Print the agreement and write the consensus."""
    from ..training.raters import compare_raters

    if args.out and args.out.resolve() in [table.resolve() for table in args.tables]:
        raise ValueError(f"{args.out} is a rater's table. Give --out another name.")
    agreement = compare_raters(args.tables)
    lines = [str(agreement)]
    if args.out:
        agreement.save(args.out, overwrite=args.overwrite)
        lines.append(f"Wrote {args.out}")
    print(printable("\n".join(lines)))
    return 0
