"""Clean one person's runs with one ICA, one components table and one report."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import use_log_level

from .._progress import Progress
from .._threads import own_threads
from ..components.channels import choose_channels
from ..components.runs import check_joinable, naming_errors
from ..components.suitability import describe_distance, distant_runs
from ..io.folders import check_folder
from ..io.jobs import Job
from ..io.locks import lock_outputs
from ..io.reading import read_recording
from ..io.record import digest
from . import steps
from .decisions import Decisions
from .errors import describe_error
from .joined import join_runs
from .ledger import Ledger
from .outcome import Findings, Outcome
from .results import Results
from .run import Run
from .settings import Settings

_OWN_DECISIONS = ("ica", "plan", "table", "report")
_IDENTITY = ("his_id", "id", "last_name", "first_name")


def clean_session(
    job: Job, settings: Settings, progress: Progress
) -> tuple[list[Outcome], list[tuple[Job, str]]]:
    """Bring a session up to date.

    Returns the runs' outcomes, and the runs that do not suit its ICA, with the reason.
    A run that cannot be read fails alone. Runs that cannot be joined fail the session.
    """
    check_folder(job.folder)
    with use_log_level("warning"), ExitStack() as locks:
        locks.enter_context(lock_outputs(job))
        runs, failed = [], []
        for member in job.runs:
            progress(f"Reading {member.name}", "")
            try:
                locks.enter_context(lock_outputs(member))
                runs.append(Run(Ledger(member, settings, update=True), progress))
                runs[-1].prepare()
            except Exception as error:
                runs = [run for run in runs if run.job.source != member.source]
                failed.append(Outcome(member, error=describe_error(error)))
        if not runs:
            return failed, []
        try:
            session = _Session(Ledger(job, settings, update=True), runs, progress)
            return failed + session.complete(), session.apart
        except Exception as error:
            text = f"Its session, {job.name}, failed. {describe_error(error)}"
            return failed + [Outcome(run.job, error=text) for run in runs], []


class _Session:
    def __init__(self, ledger: Ledger, runs: list[Run], progress: Progress) -> None:
        self.ledger, self.progress = ledger, progress
        picks = ledger.settings.fitting.get("picks", "auto")
        check_joinable([run.raw for run in runs], _names(runs), picks)
        _check_one_person(runs)
        key = digest([run.data_key for run in runs], picks)
        far = dict(ledger.remember("distant runs", key, lambda: _distant(runs, picks)))
        self.apart = [(runs[i].job, describe_distance(far[i])) for i in sorted(far)]
        self.runs = [run for index, run in enumerate(runs) if index not in far]
        for run in self.runs:
            _check_no_own_table(run, ledger.job)
        self.decisions = Decisions(ledger, progress)
        inputs = [file for run in runs for file in run.inputs]
        self.decisions.claim(inputs)
        ledger.claim(["report"], inputs)

    def complete(self) -> list[Outcome]:
        ledger, runs = self.ledger, self.runs
        key = self.decisions.find_key(digest([run.data_key for run in runs]))
        # The report also names the runs that are apart, and each run's empty room.
        rooms = [run.room_name for run in runs]
        apart = [job.name for job, _ in self.apart]
        ledger.keys["report"] = digest(key, _names(runs), apart, rooms)
        for run in runs:
            run.set_key(digest(key, run.data_key))
        ledgers = [ledger, *(run.ledger for run in runs)]
        if ledger.settings.overwrite:
            for one in ledgers:
                one.outdate_results()
        if not all(one.is_up_to_date for one in ledgers):
            ledger.start()
            if any(run.lacks_audit for run in runs):
                ledger.record.outdate("report")
                ledger.save()
            self._write(self.decisions.ica(self._obtain_ica))
        shared = ledger.outcome()
        return [
            replace(
                own := run.ledger.outcome(),
                session=ledger.job,
                warnings=list(dict.fromkeys([*own.warnings, *shared.warnings])),
            )
            for run in runs
        ]

    def _obtain_ica(self, saved: Path | None) -> ICA:
        settings, raws = self.ledger.settings, [run.raw for run in self.runs]
        if saved is not None:
            for raw, name in zip(raws, _names(self.runs), strict=True):
                with naming_errors(name):
                    steps.mark_own_gaps(raw, settings)
            return steps.read_ica(saved)
        # A record of the runs must not vouch for what an earlier ICA made.
        for run in self.runs:
            run.ledger.outdate_results()
        return steps.fit_runs(raws, settings, self.progress)

    @own_threads()
    def _write(self, ica: ICA) -> None:
        ledger, job, edited = self.ledger, self.ledger.job, self.decisions.edited
        raws = [run.raw for run in self.runs]
        joined = join_runs(raws, ica)
        plan, _ = self.decisions.plan(joined, ica, raws)
        self.decisions.write_table(Results(job, joined, ica, plan))
        found = {}
        for run in self.runs:
            if not run.ledger.is_up_to_date:
                self.progress(f"Cleaning {run.job.name}", "")
                run.ledger.start()
                run.ledger.remove(_OWN_DECISIONS)
                with naming_errors(run.job.name):
                    results = run.results(ica, plan)
                    run.write(results)
                    findings = run.findings(results, edited=edited)
                run.ledger.finish(replace(findings, session=job.stem))
                run.ledger.save()
                del results
            found[run.job.source.name] = Findings(**run.ledger.record.findings)
        if not ledger.is_current("report"):
            self.progress(f"Writing {job.path('report').name}", "")
            cleaned = join_runs([_read_cleaned(run) for run in self.runs], ica)
            results = Results(job, joined, ica, plan, cleaned=cleaned, runs=found)
            results.apart = {one.source.name: why for one, why in self.apart}
            ledger.write(results, "report")
        ledger.finish(_total(list(found.values())))


def _names(runs: list[Run]) -> list[str]:
    return [run.job.source.name for run in runs]


def _distant(runs: list[Run], picks: object) -> list[list[float]]:
    good = [
        {run.raw.ch_names[index] for index in choose_channels(run.raw.info, picks)}
        for run in runs
    ]
    far = distant_runs([run.raw for run in runs], set.intersection(*good))
    return [list(pair) for pair in far.items()]


def _check_one_person(runs: list[Run]) -> None:
    """Refuse a folder whose files say that they are of different people."""
    people = [run.raw.info["subject_info"] or {} for run in runs]
    for key in _IDENTITY:
        named = {p[key]: run for p, run in zip(people, runs, strict=True) if p.get(key)}
        if len(named) > 1 and runs[0].job.bids_root is None:
            one, other = _names(list(named.values()))[:2]
            raise ValueError(
                f"{one} and {other} are of different people, by the {key} in their "
                "headers. Give each person a folder, or sub- in the files' names."
            )


def _check_no_own_table(run: Run, session: Job) -> None:
    if run.ledger.has_edited_table():
        raise ValueError(
            f"{run.job.path('table')} was edited for that run's own ICA, and the "
            f"session's table is {session.path('table').name}. Move it away, or keep "
            "to --ica-per run."
        )


def _read_cleaned(run: Run) -> mne.io.BaseRaw:
    raw = read_recording(run.ledger.files("fif")[0], preload=False)
    raw.info["bads"] = run.raw.info["bads"]
    return raw


def _total(runs: list[Findings]) -> Findings:
    durations = [found.duration for found in runs]
    shares = [found.power_removed for found in runs]
    return replace(
        runs[0],
        duration=sum(durations),
        power_removed=float(np.average(shares, weights=durations)),
        bad_channels={},
        empty_room="",
        audit={},
    )
