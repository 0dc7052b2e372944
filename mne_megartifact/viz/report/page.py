"""The HTML report of one recording, on :class:`mne.Report`."""

from collections.abc import Sequence
from html import escape

import mne
from matplotlib.figure import Figure
from mne.preprocessing import ICA

from ..._types import Verbose
from ...cleaning.plan import CleaningPlan
from ...components.decomposition import Decomposition, Instance
from ..scalp import ScalpMaps
from ..spectra import draw_spectra, measure_spectra
from ..traces import Traces
from ..verdicts import plan_for, read_verdicts
from .methods_text import methods_paragraph
from .sections import (
    CSS,
    Findings,
    components_html,
    removed_html,
    second_look_html,
    summary_html,
)
from .thumbnails import figure_html


@mne.verbose
def make_report(
    inst: Instance,
    ica: ICA,
    plan: CleaningPlan,
    cleaned: Instance | None = None,
    *,
    title: str = "Artifact cleaning",
    verbose: Verbose = None,
) -> mne.Report:
    """Make the report of one recording's cleaning.

    It opens with what was removed and what needs a second look, and ends with a methods
    paragraph. Saved as HTML it is one file that needs no network.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data before cleaning.
    ica : mne.preprocessing.ICA
        The ICA that the plan was made for.
    plan : CleaningPlan
        The decisions.
    cleaned : mne.io.Raw | mne.Epochs | None
        The result of ``plan.apply(inst, ica)``, which saves cleaning again.
    title : str
        The title of the page.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    report : mne.Report
        The report; write it with its ``save`` method.
    """
    # A file name with undecodable bytes could not be saved as UTF-8.
    title = str(title).encode(errors="replace").decode()
    report = mne.Report(title=title, verbose=False)
    add_to_report(report, inst, ica, plan, cleaned, section=None)
    return report


@mne.verbose
def add_to_report(
    report: mne.Report,
    inst: Instance,
    ica: ICA,
    plan: CleaningPlan,
    cleaned: Instance | None = None,
    *,
    section: str | None = "Artifact cleaning",
    tags: str | Sequence[str] = ("megartifact",),
    replace: bool = False,
    verbose: Verbose = None,
) -> None:
    """Add the parts of :func:`make_report` to a report of your own.

    Parameters
    ----------
    report : mne.Report
        The report, which is changed in place.
    inst : mne.io.Raw | mne.Epochs
        The data before cleaning.
    ica : mne.preprocessing.ICA
        The ICA that the plan was made for.
    plan : CleaningPlan
        The decisions.
    cleaned : mne.io.Raw | mne.Epochs | None
        The result of ``plan.apply(inst, ica)``, which saves cleaning again.
    section : str | None
        The section that holds the parts; give each recording its own. With ``None``
        each part stands alone in the table of contents.
    tags : str | list of str
        Tags to filter the report by.
    replace : bool
        Whether to replace the parts that this section already holds.
    verbose : bool | str | int | None
        The logging level, as in MNE.
    """
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report, got {type(report).__name__}.")
    plan = plan_for(inst, ica, plan)
    cleaned = plan.apply(inst, ica) if cleaned is None else cleaned
    parts = _parts(inst, ica, plan, cleaned)
    if CSS not in report.include:
        report.add_custom_css(CSS)
    for title, html in parts.items():
        report.add_html(html, title, tags=tags, section=section, replace=replace)


def _parts(
    inst: Instance, ica: ICA, plan: CleaningPlan, cleaned: Instance
) -> dict[str, str]:
    fit = Decomposition.from_ica(ica)
    before = Traces.read(inst, ica)
    after = Traces.read(cleaned, ica, like=before)
    removed = [before.removed_share(after, pick) for pick in range(len(plan))]
    findings = Findings(read_verdicts(plan), ScalpMaps(fit), before, after, removed)
    spectra = measure_spectra(inst, cleaned, fit.picks(inst))
    figure = Figure()
    draw_spectra(figure, spectra)
    paragraph = escape(methods_paragraph(ica, plan))
    return {
        "Summary": summary_html(findings, spectra, plan.method),
        "What was removed": removed_html(findings),
        "Needs a second look": second_look_html(findings),
        "Sensor spectra": figure_html(figure, "Spectra before and after"),
        "All components": components_html(findings),
        "Methods": f'<p class="mega-methods">{paragraph}</p>',
    }
