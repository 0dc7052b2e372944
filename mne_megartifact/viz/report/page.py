"""The HTML report of one recording, on :class:`mne.Report`."""

from collections.abc import Mapping, Sequence
from typing import Any

import mne
from mne.preprocessing import ICA

from ..._types import Verbose
from ...audit import words
from ...audit.auditor import Auditor
from ...audit.digest import Digest
from ...audit.result import Audit
from ...cleaning.plan import CleaningPlan
from ...components.decomposition import Instance
from ...components.spans import Recording
from ...io.streaming import CleaningStream
from ...labeling.witnesses.events import Events
from ..changes import Changes
from ..power import band_limits
from ..verdicts import FRAME_KEY, action_words, as_sentence, plan_for
from . import thumbnails
from .findings import Findings
from .methods_text import methods_paragraph
from .responses import responses
from .templating import TEMPLATES

_TITLE, _TAGS = "Artifact cleaning", ("megartifact",)
_TONES = dict(
    zip(
        words.VERDICTS,
        ("danger", "warning", "warning", "secondary", "info", "success"),
        strict=True,
    )
)
_HELPERS = {
    "action_words": action_words,
    "as_sentence": as_sentence,
    "tones": _TONES,
    "words": words,
    "band_limits": band_limits,
    "frame_key": FRAME_KEY,
    "excerpt_svg": thumbnails.excerpt_svg,
    "map_svg": thumbnails.map_svg,
    "spectra_img": thumbnails.spectra_img,
    "spectrum_svg": thumbnails.spectrum_svg,
}


@mne.verbose
def make_report(
    inst: Instance,
    ica: ICA,
    plan: CleaningPlan,
    cleaned: Instance | None = None,
    *,
    title: str = _TITLE,
    events: Events = "auto",
    audit: Audit | bool = True,
    verbose: Verbose = None,
) -> mne.Report:
    """Make the report of one recording's cleaning.

    It opens with the audit's verdict, shows what was removed, and ends with a methods
    paragraph. Saved as HTML it is one file that needs no network.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data before cleaning. They need not be loaded.
    ica : mne.preprocessing.ICA
        The ICA that the plan was made for.
    plan : CleaningPlan
        The decisions.
    cleaned : mne.io.Raw | mne.Epochs | None
        The result of ``plan.apply(inst, ica)``, which saves cleaning again.
    title : str
        The title of the page.
    events : "auto" | array | str | list of str | None
        The conditions that are drawn and compared, as in :func:`plan_cleaning`.
        ``"auto"`` means those that the plan was made with, or else the data's own.
    audit : Audit | bool
        The result of :func:`audit_cleaning` for this plan, or whether to make one.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    report : mne.Report
        The report; write it with its ``save`` method.

    See Also
    --------
    add_to_report : The same, as a section of a report of your own.
    plot_component : One component in more detail.

    Examples
    --------
    >>> from mne_megartifact import plan_cleaning
    >>> from mne_megartifact.viz import make_report
    >>> report = make_report(raw, ica, plan_cleaning(raw, ica), title="sub-01")
    >>> fname = report.save("sub-01_report.html", open_browser=False)
    """
    changes, plan, found = _measure(inst, ica, plan, cleaned, events, audit)
    return report_changes(changes, ica, plan, title=title, audit=found)


def report_changes(
    changes: Changes,
    ica: ICA,
    plan: CleaningPlan,
    *,
    title: str = _TITLE,
    audit: Audit | Mapping[str, Digest] | None = None,
) -> mne.Report:
    """Make the report from what was measured while cleaning. It reads no data.

    For runs that share a report, ``audit`` holds each one's digest by its name.
    """
    # A file name with undecodable bytes could not be saved as UTF-8.
    title = str(title).encode(errors="replace").decode()
    report = mne.Report(title=title, verbose=False)
    _add_parts(report, changes, ica, plan, audit, tags=_TAGS)
    return report


@mne.verbose
def add_to_report(
    report: mne.Report,
    inst: Instance,
    ica: ICA,
    plan: CleaningPlan,
    cleaned: Instance | None = None,
    *,
    section: str | None = _TITLE,
    tags: str | Sequence[str] = _TAGS,
    replace: bool = False,
    events: Events = "auto",
    audit: Audit | bool = True,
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
    events : "auto" | array | str | list of str | None
        The conditions that are drawn and compared, as in :func:`plan_cleaning`.
        ``"auto"`` means those that the plan was made with, or else the data's own.
    audit : Audit | bool
        The result of :func:`audit_cleaning` for this plan, or whether to make one.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    See Also
    --------
    make_report : A page of its own.

    Examples
    --------
    >>> import mne
    >>> from mne_megartifact import plan_cleaning
    >>> from mne_megartifact.viz import add_to_report
    >>> report = mne.Report(title="sub-01")
    >>> plan = plan_cleaning(raw, ica, method="exclude")
    >>> add_to_report(report, raw, ica, plan, section="Run 1")
    """
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report, got {type(report).__name__}.")
    changes, plan, found = _measure(inst, ica, plan, cleaned, events, audit)
    _add_parts(
        report, changes, ica, plan, found, tags=tags, section=section, replace=replace
    )


def _measure(
    inst: Instance,
    ica: ICA,
    plan: CleaningPlan,
    cleaned: Instance | None,
    events: Events,
    audit: Audit | bool,
) -> tuple[Changes, CleaningPlan, Audit | None]:
    """Clean at most once, for the changes and the audit alike."""
    if not isinstance(audit, Audit | bool):
        raise TypeError(
            f"audit must be an Audit or a bool, got {type(audit).__name__}."
        )
    plan, given = plan_for(inst, ica, plan), audit if isinstance(audit, Audit) else None
    if given and (given.method, given.ch_names) != (plan.method, ica.ch_names):
        raise ValueError(
            f"The audit is of another cleaning (method {given.method!r} on "
            f"{len(given.ch_names)} channels). Audit this plan, or pass audit=True."
        )
    is_auto = isinstance(events, str) and events == "auto"
    drawn = plan._event_inputs.events_in(inst) if is_auto else events
    if cleaned is not None and audit is not True:
        return Changes.between(inst, cleaned, ica, drawn), plan, given
    context = plan._prepare(inst, ica)
    plan = plan._with_outcomes(context)
    auditor = Auditor(plan, ica, context, events=events) if audit is True else None
    if cleaned is None and isinstance(inst, mne.io.BaseRaw):
        changes = Changes(context.recording, drawn)
        observers = [one.add for one in (changes, auditor) if one]
        CleaningStream(plan, context, *observers).finish()
    else:
        cleaned = plan._apply(context) if cleaned is None else cleaned
        changes = Changes.between(inst, cleaned, ica, drawn)
        if auditor:
            auditor.read(Recording(cleaned, ica))
    return changes, plan, auditor.finish() if auditor else given


def _add_parts(
    report: mne.Report,
    changes: Changes,
    ica: ICA,
    plan: CleaningPlan,
    audit: Audit | Mapping[str, Digest] | None,
    **where: Any,
) -> None:
    found = Findings(plan, changes)
    template = TEMPLATES.get_template("recording.html")
    macros: Any = template.make_module({"found": found, **_HELPERS})
    averages = list(responses(found))
    checks: Any = TEMPLATES.get_template("audit.html").make_module(_HELPERS)
    if isinstance(audit, Audit):
        digests = {"": Digest.of(audit._rows)}
        tests = checks.tests(audit._rows, thumbnails.audit_img(audit))
    else:
        digests, tests = dict(audit or {"": Digest()}), ""
    parts = {
        "Verdict": checks.verdicts(digests),
        "Summary": macros.summary(),
        "Audit": tests,
        "What was removed": macros.removed(),
        "Needs a second look": macros.second_look(),
        "Responses to events": averages and macros.averages(averages),
        "Reference channels": (found.agreements or found.rejected)
        and macros.references(),
        "Sensor spectra": macros.spectra(),
        "All components": macros.components(),
        "Methods": macros.methods(methods_paragraph(ica, plan, digests)),
    }
    if (css := TEMPLATES.get_template("recording.css").render()) not in report.include:
        report.add_custom_css(css)
    for title, html in parts.items():
        if html:
            report.add_html(str(html), title, **where)
