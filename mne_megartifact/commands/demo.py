"""Clean a simulated recording, and compare the result with the truth.

Needs no data and no network.
"""

import argparse
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from .._classes import CLASSES
from . import options
from .clean import clean_and_summarise
from .console import ConsoleProgress

if TYPE_CHECKING:
    from ..batch.example import Comparison


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "--out",
        type=options.path,
        metavar="DIR",
        help="for the results (default: a new temporary folder)",
    )
    options.add_ica_options(parser)
    options.add_cleaning_options(parser)
    options.add_audit_option(parser)
    parser.set_defaults(picks="auto", montage=None, cnt_format="auto")


def run(args: argparse.Namespace) -> int:
    """Simulate, clean as ``clean`` does, and print the comparison."""
    progress = ConsoleProgress()
    progress("Simulating a minute of MEG with six kinds of artifact")
    from ..batch.example import compare_with_truth, simulate_example
    from ..io.jobs import Job
    from ..io.reading import read_ica, read_recording
    from ..io.writing import write_fif

    settings = options.settings_from(args)
    out = args.out or Path(tempfile.mkdtemp(prefix="mne-megartifact-demo-"))
    job = Job.for_file(out / "demo_raw.fif", out)
    raw, truth = simulate_example(args.seed)
    write_fif(job.source, raw, overwrite=args.overwrite)
    found = clean_and_summarise(job, settings).findings
    assert found is not None
    cleaned, ica = read_recording(job.path("fif")), read_ica(job.path("ica"))
    print(*_describe(compare_with_truth(cleaned, ica, truth), found.labels), sep="\n")
    print(f"\nOpen the report: {job.path('report').as_uri()}")
    return 0


def _describe(comparison: "Comparison", labels: list[str]) -> list[str]:
    pairs = list(zip(comparison.true_labels, labels, strict=True))
    n_clear = sum(true is not None for true, _ in pairs)
    n_right = sum(true == given for true, given in pairs)
    before, after = comparison.brain_correlation
    return [
        "",
        "Compared with the simulation's truth, above 1 Hz:",
        f"  {n_right} of {n_clear} components are labelled correctly "
        f"({len(pairs) - n_clear} more mix classes and have no one true label)",
        *(
            f"    {label:<16}{pairs.count((label, label)):>3} of {count}"
            for label in CLASSES
            if (count := comparison.true_labels.count(label))
        ),
        f"  Error against the artifact-free recording: down {comparison.gain:.1f} "
        "dB (lost brain signal counts as error)",
        f"  Correlation with the artifact-free recording: {before:.2f} before, "
        f"{after:.2f} after",
    ]
