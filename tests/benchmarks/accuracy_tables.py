"""Print a benchmark's tables, and write them where the manual includes them."""

import re
from dataclasses import dataclass
from pathlib import Path

from scipy.stats import binomtest

from mne_megartifact._files import atomic_write

RESULTS = Path(__file__).parents[2] / "doc" / "results"


@dataclass
class Table:
    name: str
    header: list
    rows: list

    def __str__(self):
        """A reST simple table, which also reads well in a terminal."""
        lines = [[str(cell) for cell in row] for row in [self.header, *self.rows]]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        rule = ["=" * width for width in widths]
        return "".join(
            "  ".join(map(str.ljust, line, widths)).rstrip() + "\n"
            for line in [rule, lines[0], rule, *lines[1:], rule]
        )


def add_model_arguments(parser):
    parser.add_argument("--model", help="weights to examine in place of the shipped")
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")


def included_tables():
    """Return the names of the tables that a page of the manual includes."""
    pages = "".join(path.read_text("utf-8") for path in RESULTS.parent.glob("*.rst"))
    return set(re.findall(r"\.\. include:: results/(\w+)\.rst", pages))


def publish(tables, args):
    """Print the tables, and write those of the manual if the weights are shipped."""
    for table in tables:
        print(f"{table.name}\n{table}")
        if args.model is None and not args.no_write and table.name in included_tables():
            with atomic_write(RESULTS / f"{table.name}.rst", overwrite=True) as scratch:
                scratch.write_text(str(table), encoding="utf-8")


def proportion(hits):
    """Return "k/n, p% (low to high)", with Wilson's 95% interval."""
    count, total = int(sum(hits)), len(hits)
    if not total:
        return "none"
    low, high = binomtest(count, total).proportion_ci(method="wilson")
    return f"{count}/{total}, {count / total:.1%} ({100 * low:.1f}–{100 * high:.1f})"


def verdict(met):
    return "yes" if met else "**no**"
