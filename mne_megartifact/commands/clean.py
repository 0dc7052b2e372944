"""Label and clean one MEG or EEG recording.

Fits an ICA to a filtered copy, labels its components, and cleans the original. The
input is never changed.
"""

import argparse
from typing import TYPE_CHECKING

from ..batch.startup import load_pipeline
from . import options
from .console import ConsoleProgress, printable, say

if TYPE_CHECKING:
    from ..batch.outcome import Outcome
    from ..batch.settings import Settings
    from ..io.jobs import Job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("file", type=options.path, metavar="FILE", help="a recording that MNE reads")
    add(
        "--out", type=options.path, metavar="DIR", required=True, help="for the results"
    )
    options.add_given_ica_options(parser)
    options.add_reading_options(parser)
    options.add_study_options(parser, sessions=False)
    options.add_ica_options(parser)
    options.add_cleaning_options(parser)
    options.add_audit_option(parser)


def run(args: argparse.Namespace) -> int:
    """Clean the file and print a summary."""
    from ..io.jobs import Job
    from ..io.paths import recording_path

    job = Job.for_file(recording_path(args.file), args.out)
    if args.ica and (args.n_components or args.ica_method not in (None, "infomax")):
        raise ValueError(
            "--ica gives a finished fit, so --n-components and --ica-method cannot "
            "apply. Leave out one or the other."
        )
    load_pipeline()
    clean_and_summarise(job, options.settings_from(args))
    return 0


def clean_and_summarise(job: "Job", settings: "Settings") -> "Outcome":
    """Clean one recording, with progress before and a summary after."""
    from ..batch.pipeline import clean_recording

    outcome = clean_recording(job, settings, update=False, progress=ConsoleProgress())
    for warning in outcome.warnings:
        say(f"warning: {warning}")
    print(printable("\n".join(_summary(outcome, settings.cleaning["method"]))))
    return outcome


def _summary(outcome: "Outcome", method: str) -> list[str]:
    from ..batch.outcome import channel_faults, component_names
    from ..batch.summary import find_flags

    job, found = outcome.job, outcome.findings
    assert found is not None
    lines = [
        "",
        f"{job.name}: {found.duration:.0f} s, {found.n_channels} {found.modality} "
        f"channels, {len(found.labels)} components",
    ]
    for label, count in found.counts.items():
        picks = [pick for pick, given in enumerate(found.labels) if given == label]
        which = "" if label == "brain" or not picks else f"  ({component_names(picks)})"
        if picks and label in found.classes_left:
            which = "  (left in)"
        lines.append(f"  {label:<16}{count:>3}{which}")
    if found.bad_channels:
        faults = channel_faults(found.bad_channels)
        lines.append(f"Bad channels, left out and unchanged: {faults}.")
    if found.empty_room:
        lines.append(f"The empty room {found.empty_room} got the same filter.")
    if found.excluded:
        lines.append(
            "Removed whole, whatever their labels, since the given ICA excludes them: "
            f"{component_names(found.excluded)}. See --ignore-exclude."
        )
    if found.edited:
        lines.append(f"Followed your edited {job.path('table').name}.")
    lines.append(
        f"Method {method!r} removed {found.power_removed:z.0%} of the 1-100 Hz power."
    )
    if found.n_eeg_left:
        lines.append(f"{found.n_eeg_left} EEG channels were not cleaned: see --picks.")
    if flags := find_flags([outcome])[0]:
        lines.append(f"Flagged: {'; '.join(flags)}.")
    if found.review:
        names = component_names(pick for pick, _ in found.review)
        lines.append(f"Worth a second look in the report: {names}.")
    for pick, why in found.review:
        lines.append(f"  {component_names([pick])} ({found.labels[pick]}): {why}")
    lines += ["  " * bool(n) + line for n, line in enumerate(found.digest.lines)]
    return [*lines, f"Wrote to {job.folder}:", *(f"  {name}" for name in outcome.files)]
