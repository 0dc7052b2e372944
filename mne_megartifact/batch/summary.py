"""One row per recording, and which recordings stand out."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._classes import HEART, LABEL_KEYS
from ..audit.digest import Digest, gravity
from ..io.folders import write_text
from ..io.spreadsheet import write_table
from ..viz.report.cohort import CohortRow, index_page
from .outcome import Findings, Outcome, channel_faults, component_names

_ENTITIES = {"subject": "sub", "session": "ses", "task": "task", "run": "run"}
_FEWEST_TO_COMPARE = 5
_MAD_TO_SD = 1.4826

# What is flagged, its measure as a share, and the share that is too much anywhere.
_EXCESSES = {
    "much power removed": (lambda found: found.power_removed, 0.8),
    "many artifact components": (
        lambda found: found.n_artifacts / len(found.labels),
        0.6,
    ),
    "many doubtful components": (
        lambda found: len(found.doubtful) / len(found.labels),
        0.25,
    ),
}


def find_flags(outcomes: Sequence[Outcome]) -> list[list[str]]:
    """Return for each recording the reasons to look at it."""
    cohort = [outcome.findings for outcome in outcomes if outcome.findings]
    limits = {
        kind: _limits([f for f in cohort if f.modality == kind])
        for kind in ("MEG", "EEG")
    }
    flags = []
    for outcome in outcomes:
        if (found := outcome.findings) is None:
            flags.append(["failed"])
            continue
        checks = {
            # The heart is in nearly every MEG recording, and in few EEG ones.
            "no heart found": found.modality == "MEG" and not found.counts[HEART],
            **{
                flag: measure(found) > limits[found.modality][flag]
                for flag, (measure, _) in _EXCESSES.items()
            },
            "own ICA": bool(outcome.apart),
            "many bad channels": len(found.bad_channels) > 0.1 * found.n_channels,
            "power added": found.power_removed < -0.01,
        }
        flags.append([flag for flag, holds in checks.items() if holds])
    return flags


def _limits(cohort: Sequence[Findings]) -> dict[str, float]:
    """Lower each fixed limit to where a value becomes an outlier of this cohort."""
    limits = {}
    for flag, (measure, limit) in _EXCESSES.items():
        if len(cohort) >= _FEWEST_TO_COMPARE:
            values = np.array([measure(found) for found in cohort])
            median = np.median(values)
            # In a uniform cohort the smallest difference would be an outlier.
            spread = max(_MAD_TO_SD * np.median(np.abs(values - median)), 0.05)
            limit = min(limit, float(median + 3 * spread))
        limits[flag] = limit
    return limits


def summary_rows(outcomes: Sequence[Outcome]) -> list[dict[str, object]]:
    """Return the rows of ``summary.tsv``: by the audit's verdict, then the failed."""
    rows = [_row(*pair) for pair in zip(outcomes, find_flags(outcomes), strict=True)]
    return sorted(
        rows, key=lambda row: (bool(row["error"]), gravity(str(row["verdict"])))
    )


def write_summary(path: Path, outcomes: Sequence[Outcome]) -> None:
    """Write ``summary.tsv``."""
    write_table(path, summary_rows(outcomes), overwrite=True)


def write_index_page(path: Path, outcomes: Sequence[Outcome], name: str) -> None:
    """Write ``index.html``, which links to the files in and under its folder."""
    rows = []
    for outcome, flags in zip(outcomes, find_flags(outcomes), strict=True):
        job, found = outcome.job, outcome.findings
        if found is None:
            rows.append(CohortRow(job.name, error=outcome.error))
            continue
        report, table = (
            (outcome.session or job).path(output).relative_to(path.parent).as_posix()
            for output in ("report", "table")
        )
        row = CohortRow(
            job.source.name if job.bids_root else job.name,
            title=job.name,
            flags=flags,
            warnings=[*_notes(outcome), *outcome.warnings],
            report=report,
            table=table,
            edited=found.edited,
            duration=found.duration,
            power_removed=found.power_removed,
            labels=found.labels,
            audit=found.digest,
            review={pick: why for pick, why in found.review},
        )
        rows.append(row)
    write_text(path, index_page(name, rows))


def _notes(outcome: Outcome) -> list[str]:
    faults = channel_faults(outcome.findings.bad_channels if outcome.findings else {})
    apart = [f"It has an ICA of its own, since {outcome.apart}."] * bool(outcome.apart)
    return apart + [f"Bad channels found: {faults}."] * bool(faults)


def _row(outcome: Outcome, flags: list[str]) -> dict[str, object]:
    job, found = outcome.job, outcome.findings
    row: dict[str, object] = {"recording": job.name}
    for column, entity in _ENTITIES.items():
        # With its prefix, a spreadsheet cannot turn 001 into 1.
        match = re.search(rf"(?:^|_)({entity}-[A-Za-z0-9+]+)", job.stem)
        row[column] = match and match[1]
    row |= {
        "status": "ok" if found else "failed",
        "flags": "; ".join(flags),
        "modality": found and found.modality,
        "duration": found and round(found.duration, 3),
        "n_channels": found and found.n_channels,
        "n_components": found and len(found.labels),
    }
    for label, key in LABEL_KEYS.items():
        row[f"n_{key}"] = found and found.counts[label]
    review = found.review if found else []
    return row | {
        "n_doubtful": found and len(found.doubtful),
        "power_removed_percent": found and round(100 * found.power_removed, 1),
        "table_edited": found and ("yes" if found.edited else "no"),
        "model": found and found.model,
        "warnings": " ".join(outcome.warnings),
        "error": outcome.error,
        "n_review": found and len(review),
        "review": component_names(pick for pick, _ in review),
        "review_reasons": " ".join(
            f"{component_names([pick])}: {why}." for pick, why in review
        ),
        "ica_shared_by": found and found.session,
        "own_ica_reason": outcome.apart,
        "bad_channels": found and channel_faults(found.bad_channels),
        "empty_room": found and found.empty_room,
        **(found.digest if found else Digest()).columns(),
    }
