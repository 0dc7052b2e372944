"""Clean a recording, and audit that cleaning."""

from typing import Any

import mne
from mne.preprocessing import ICA
from mne.utils import logger
from mne.utils import verbose as with_verbose

from .._threads import own_threads
from .._types import Verbose
from ..cleaning.clean import check_given_plan, plan_with_assessment
from ..cleaning.plan import CleaningPlan
from ..components.decomposition import Instance
from ..components.spans import Recording
from ..io.streaming import CleaningStream
from ..labeling.witnesses.events import Events
from ..labeling.witnesses.references import References
from .auditor import Auditor
from .result import Audit


@with_verbose
def audit_cleaning(
    inst: Instance,
    ica: ICA,
    *,
    plan: CleaningPlan | None = None,
    forward: mne.Forward | None = None,
    events: Events = "auto",
    references: References = "auto",
    verbose: Verbose = None,
    **options: Any,
) -> Audit:
    """Check a cleaning on these data: what stays, what is left, and what to fear.

    It needs no truth, and works for every method. :doc:`/audit` describes the tests.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data before cleaning. They are not changed, and a Raw need not be loaded.
    ica : mne.preprocessing.ICA
        A fitted ICA. It is not changed.
    plan : CleaningPlan | None
        The decisions to audit. By default, those of :func:`plan_cleaning`.
    forward : mne.Forward | None
        The sources whose kept share is mapped. By default they fill a spherical head.
        It does not change the cleaning.
    events : "auto" | array | str | list of str | None
        The conditions to compare, as in :func:`plan_cleaning`. With a ``plan``, they do
        not change the cleaning, and ``"auto"`` means the plan's or else the data's own.
    references : "auto" | str | list of str | None
        The ECG and EOG channels of the blind test, in the same way.
    verbose : bool | str | int | None
        The logging level, as in MNE.
    **options : dict
        Further arguments of :func:`plan_cleaning`, such as ``method``, where there is
        no ``plan``.

    Returns
    -------
    audit : Audit
        The verdict, the tests, and a value per trial of each artifact.

    See Also
    --------
    clean_components : The cleaning that is audited.

    Examples
    --------
    >>> from mne_megartifact import audit_cleaning
    >>> audit = audit_cleaning(raw, ica, method="exclude", leave="heart beat")
    >>> audit.verdict
    'artifacts left'
    >>> audit.to_data_frame().set_index("subject").passed["heartbeat"].item()
    False
    """
    assessment = None
    if plan is None:
        plan, assessment = plan_with_assessment(
            inst, ica, events=events, references=references, **options
        )
    else:
        check_given_plan(plan, options)
    context = plan._prepare(inst, ica, assessment)
    with own_threads():
        auditor = Auditor(
            plan,
            ica,
            context,
            forward=forward,
            events=events,
            references=references,
            waveforms=assessment.waveforms if assessment else None,
        )
        if isinstance(inst, mne.io.BaseRaw):
            CleaningStream(plan, context, auditor.add).finish()
        else:
            auditor.read(Recording(plan._apply(context), ica))
        audit = auditor.finish()
    logger.info(str(audit))
    return audit
