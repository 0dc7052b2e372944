"""Write the window's results under the names that ``clean`` gives them."""

from collections.abc import Sequence
from pathlib import Path

from .._files import atomic_write
from ..io import writing
from ..io.jobs import Job
from ..io.plan_table import write_plan_table
from ..labeling.components import write_labels
from ..viz.report.page import make_report
from .document import Document, State

# Component numbers mean nothing without their ICA. The table goes before the plan,
# because a table that is newer than the plan counts as edited.
PLAN = ("ica", "plan")
LABELS = ("ica", "table")
DATA = ("fif",)
EVERYTHING = ("ica", "table", "plan", "fif", "report")


def output_paths(
    document: Document, outputs: Sequence[str], folder: Path
) -> dict[str, Path]:
    """Return where each output goes. An ICA file that the user gave is left alone."""
    job, given = Job.for_file(document.source, folder), document.settings.ica
    formats = document.settings.formats if "fif" in outputs else ()
    paths = {output: job.path(output) for output in (*outputs, *formats)}
    if given and job.path("ica").resolve() == given.resolve():
        paths.pop("ica", None)
    return paths


def save(document: Document, state: State, paths: dict[str, Path]) -> None:
    """Write each output whole or not at all, over any file of its name."""
    raw, ica, plan = state.raw, document.ica, state.plan
    writing.check_formats(raw, paths)
    cleaned = plan.apply(raw, ica) if "fif" in paths else None
    for output, path in paths.items():
        if output == "ica":
            labelled = ica.copy()
            write_labels(labelled, plan.labels)
            with atomic_write(path, overwrite=True) as scratch:
                labelled.save(scratch)
        elif output == "table":
            write_plan_table(path, plan, overwrite=True)
        elif output == "plan":
            plan.save(path, overwrite=True)
        elif output == "fif":
            writing.write_fif(path, cleaned, overwrite=True)
        elif output == "edf":
            writing.write_edf(path, cleaned, overwrite=True)
        elif output == "mat":
            writing.write_mat(path, cleaned, ica, plan, overwrite=True)
        else:
            report = make_report(raw, ica, plan, cleaned, title=document.source.name)
            with atomic_write(path, overwrite=True) as scratch:
                report.save(scratch, open_browser=False)
