"""Clean a BIDS data set or a folder of recordings.

Writes each recording's results, summary.tsv and index.html. A rerun does only what is
missing or outdated, and follows components tables that were edited. Exits with 1 if any
recording failed.
"""

import argparse
from typing import TYPE_CHECKING

from ..batch.startup import load_pipeline
from . import options
from .console import ConsoleProgress, printable, say

if TYPE_CHECKING:
    from ..batch.outcome import Outcome


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("root", type=options.path, metavar="ROOT", help="a BIDS data set or a folder")
    add(
        "--out", type=options.path, metavar="DIR", required=True, help="for the results"
    )
    add = parser.add_mutually_exclusive_group().add_argument
    add(
        "--n-jobs",
        type=_job_count,
        default=1,
        metavar="N",
        help="recordings to clean at a time, on one core each; -1 for all cores",
    )
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")
    options.add_reading_options(parser)
    options.add_study_options(parser, sessions=True)
    options.add_ica_options(parser)
    options.add_cleaning_options(parser)
    options.add_audit_option(parser)


def _job_count(text: str) -> int:
    return -1 if text == "-1" else options.whole_number(1)(text)


def run(args: argparse.Namespace) -> int:
    """Clean the cohort and print a summary."""
    from ..batch.cohort import clean_cohort
    from ..batch.summary import find_flags

    if args.root.is_file():
        raise NotADirectoryError(
            f"{args.root} is not a folder. For one recording, use: mne-megartifact "
            "clean"
        )
    if args.n_jobs == 1 and not args.scheduler:
        load_pipeline()
    outcomes = clean_cohort(
        [args.root],
        args.out,
        options.settings_from(args),
        n_jobs=args.n_jobs,
        scheduler=args.scheduler,
        progress=ConsoleProgress(),
        on_outcome=_announce,
    )
    failed = [outcome for outcome in outcomes if outcome.error]
    n_written = sum(bool(outcome.written) for outcome in outcomes)
    flagged = [
        f"  flagged: {outcome.job.name} ({'; '.join(reasons)})"
        for outcome, flags in zip(outcomes, find_flags(outcomes), strict=True)
        if not outcome.error and (reasons := [*flags, *_to_review(outcome)])
    ]
    lines = [
        "",
        f"{n_written} cleaned, {len(outcomes) - n_written - len(failed)} up to date, "
        f"{len(failed)} failed; {len(flagged)} flagged for a second look.",
        *(f"  failed: {outcome.job.name}" for outcome in failed),
        *flagged,
        f"Summary: {args.out / 'summary.tsv'}",
        f"Start the review at: {(args.out / 'index.html').as_uri()}",
    ]
    print(printable("\n".join(lines)))
    return 1 if failed else 0


def _to_review(outcome: "Outcome") -> list[str]:
    from ..batch.outcome import component_names

    review = outcome.findings.review if outcome.findings else []
    names = component_names(pick for pick, _ in review)
    return [f"look again at {names}"] if review else []


def _announce(outcome: "Outcome", done: int, total: int) -> None:
    state = "; ".join([outcome.state, *_to_review(outcome)])
    say(f"[{done}/{total}] {outcome.job.name}: {state}")
