"""Take one recording from its file to its outputs, doing only what is not yet done."""

from dataclasses import replace

from mne.preprocessing import ICA
from mne.utils import use_log_level

from .._progress import Progress, log_progress
from .._threads import own_threads
from ..cleaning.plan import read_cleaning_plan
from ..io.folders import check_folder
from ..io.jobs import Job
from ..io.locks import lock_outputs
from .decisions import Decisions
from .ledger import Ledger
from .outcome import Outcome
from .run import Run, who_decides
from .settings import Settings
from .steps import obtain_ica


def clean_recording(
    job: Job, settings: Settings, *, update: bool, progress: Progress = log_progress
) -> Outcome:
    """Read, fit, label, clean and write one recording.

    With ``update``, our own earlier outputs are kept if current and replaced if not.
    Without it, a finished run is replaced only if the settings allow overwriting. A
    components table that a person has edited is followed, and never replaced.
    """
    with use_log_level("warning"):
        progress(f"Reading {job.name}", "")
        check_folder(job.folder)
        with lock_outputs(job):
            return _complete(Ledger(job, settings, update=update), progress)


def _complete(ledger: Ledger, progress: Progress) -> Outcome:
    settings, record = ledger.settings, ledger.record
    _check_no_session_table(ledger)
    run, decisions = Run(ledger, progress), Decisions(ledger, progress)
    decisions.claim(run.inputs)
    run.prepare(has_old_fit=ledger.is_old and decisions.has_fit(run.data_key))
    ledger.claim(["report"], run.inputs)
    run.set_key(decisions.find_key(run.data_key))
    if settings.overwrite:
        ledger.outdate_results()
    if not ledger.is_up_to_date:
        ledger.start()
        # The report's key differs once the record is no longer an old one.
        run.set_key(ledger.keys["plan"])
        ica = decisions.ica(
            lambda saved: obtain_ica(run.raw, settings, saved, progress)
        )
        _write(run, decisions, ica)
    elif "review" not in record.findings:
        # A record of version 1 lacks what its plan can still tell.
        record.findings |= who_decides(read_cleaning_plan(ledger.job.path("plan")))
    return ledger.outcome()


@own_threads()
def _write(run: Run, decisions: Decisions, ica: ICA) -> None:
    ledger, progress = run.ledger, run.progress
    results = run.results(ica, *decisions.plan(run.raw, ica))
    plan = results.plan
    before = plan.reasons, plan.review_reasons
    progress(f"Cleaning by method {plan.method!r}", "")
    with ledger.noting_warnings("learning"):
        results.learn()
    if run.lacks_audit:
        ledger.record.outdate("report")
    run.write(results)
    findings = run.findings(results, edited=decisions.edited)
    # Only now does the plan know where cleaning fell back, and asks for review.
    if (results.plan.reasons, results.plan.review_reasons) != before:
        ledger.write(results, "plan")
    decisions.write_table(results)
    if not ledger.is_current("report"):
        progress(f"Writing {run.job.path('report').name}", "")
        results.runs = {run.job.source.name: findings}
        ledger.write(results, "report")
    ledger.finish(findings)


def _check_no_session_table(ledger: Ledger) -> None:
    """Refuse to pass over a person's edits only because a flag was left out."""
    job, settings = ledger.job, ledger.settings
    stem = ledger.record.findings.get("session")
    if stem and settings.ica_per == "run" and not settings.overwrite:
        session = replace(job, stem=stem)
        if Ledger(session, settings, update=True).has_edited_table():
            raise ValueError(
                f"It was cleaned with its session, whose {session.path('table').name} "
                "is edited. Add --ica-per session to follow that table, or --overwrite "
                "to fit each run apart."
            )
