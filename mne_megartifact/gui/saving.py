"""Write the window's results under the names that ``clean`` gives them."""

from collections.abc import Sequence
from pathlib import Path

from ..batch.results import Results
from ..batch.settings import FORMATS
from ..io.jobs import Job
from ..io.locks import lock_outputs
from ..io.writing import check_formats
from .document import Document, State

# Component numbers mean nothing without their ICA. The table goes before the plan,
# because a table that is newer than the plan counts as edited.
PLAN = ("ica", "plan")
LABELS = ("ica", "table")
DATA = ("fif",)
EVERYTHING = ("ica", "table", "plan", "fif", "report")


def output_paths(
    document: Document, state: State, outputs: Sequence[str], folder: Path
) -> dict[str, Path]:
    """Return where each output goes. An ICA file that the user gave is left alone."""
    job, given = Job.for_file(document.source, folder), document.settings.ica
    formats = document.settings.formats if "fif" in outputs else ()
    # A list of filters from an earlier save must not outlive them.
    filters = ["filters"] * bool(state.filters or job.path("filters").exists())
    paths = {output: job.path(output) for output in (*outputs, *formats, *filters)}
    if given and job.path("ica").resolve() == given.resolve():
        paths.pop("ica", None)
    return paths


def save(
    document: Document, state: State, folder: Path, paths: dict[str, Path]
) -> None:
    """Write each output whole or not at all, over any file of its name."""
    check_formats(state.raw, paths.keys() & FORMATS)
    job = Job.for_file(document.source, folder)
    results = Results(job, state.raw, document.ica, state.plan, filters=state.filters)
    with lock_outputs(job):
        for output, path in paths.items():
            results.write(output, path)
