"""The audit's figures as sentences for a paper."""

from collections.abc import Sequence

from . import words
from .confound import ALPHA
from .residual import COMPONENTS
from .rows import CONFOUND, KEPT, REFERENCES, RESIDUAL, Row

_OPENINGS = {
    KEPT: "The amplitude that the cleaning kept of weak dipoles throughout the brain",
    RESIDUAL: "Residual artifact",
    CONFOUND: "Whether artifacts differed between conditions",
    REFERENCES: "Cleaning without the ECG and EOG",
}


def methods_sentences(rows: Sequence[Row]) -> str:
    """Give each check a sentence, also where it could not be made."""
    return " ".join(
        f"{opening} {_outcome([row for row in rows if row.check == check])}."
        for check, opening in _OPENINGS.items()
    )


def _outcome(rows: Sequence[Row]) -> str:
    first = rows[0]
    if first.obstacle:
        return f"was not tested, as {words.finding(first)}"
    if first.check == KEPT:
        bands = ", ".join(
            "{value:.0%} at {low:g}–{high:g} Hz ({region})".format(
                value=row.value, **row.details
            )
            for row in rows
        )
        safe = ", ".join(f"{row.details['safe']:.0%}" for row in rows)
        return (
            f"was, at the worst of {first.details['count']} places and the worst "
            f"orientation, {bands}; in these bands, {safe} of the places kept "
            f"{first.limit:.0%} or more{words.locked_eyes(first)}"
        )
    if first.check == CONFOUND:
        tests = "; ".join(f"{row.test}, p = {row.value:.3f}" for row in rows)
        return (
            f"was tested on {first.details['count']} trials by maximum-statistic "
            f"permutation tests of ranks, Bonferroni-corrected at α = {ALPHA:g} "
            f"({tests})"
        )
    found = "; ".join(
        f"{words.subject(row)}: {words.finding(row)}{', which failed' * row.failed}"
        for row in rows
        if row.failed or row.test != COMPONENTS
    )
    how = "measured" if first.check == RESIDUAL else "scored against them on an excerpt"
    return f"was {how} as follows. {found[0].upper()}{found[1:]}"
