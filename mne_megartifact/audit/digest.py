"""The few figures of an audit that a cohort's record, table and page hold."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ..cleaning.occurrences import BEAT, BLINK
from . import words
from .blind import FOUND, LABELS
from .methods_text import methods_sentences
from .rows import KEPT, Row

#: What the blind test counts, and what it does to them.
BLIND_COUNTS = {
    LABELS: "components that follow the ECG or EOG were labelled so",
    BEAT: "heartbeats were found",
    BLINK: "blinks were found",
}


@dataclass(frozen=True)
class Digest:
    """Plain values; those of no audit are empty.

    ``lines`` are the verdict in words. ``blind`` gives for each of ``BLIND_COUNTS`` the
    hits and the total.
    """

    verdict: str = ""
    lines: list[str] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    methods: str = ""
    failed: list[str] = field(default_factory=list)
    least_kept: float | None = None
    blind: dict[str, list[int]] = field(default_factory=dict)

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Digest":
        """Sum an audit's tests up."""
        kept = [row.value for row in rows if row.test == KEPT and not row.obstacle]
        counts = (
            {row.details.get("kind", LABELS): [round(row.value * count), count]}
            for row in rows
            if row.test in (LABELS, FOUND) and (count := row.details["count"])
        )
        return cls(
            words.verdict(rows),
            words.summary(rows),
            words.all_advice(rows),
            methods_sentences(rows),
            [f"{row.check}: {words.subject(row)}" for row in words.warnings(rows)],
            min(kept, default=None),
            pooled(counts),
        )

    def columns(self) -> dict[str, object]:
        """Return the audit's cells in a cohort's table."""
        least = None if self.least_kept is None else round(100 * self.least_kept, 1)
        blind = {
            f"blind_{kind}_percent": round(100 * pair[0] / pair[1], 1) if pair else None
            for kind in BLIND_COUNTS
            for pair in [self.blind.get(kind)]
        }
        failed = "; ".join(self.failed)
        return {
            "verdict": self.verdict,
            "audit_failed": failed,
            "least_kept_percent": least,
            **blind,
        }


def pooled(counts: Iterable[dict[str, list[int]]]) -> dict[str, list[int]]:
    """Add the blind tests' counts up."""
    totals: dict[str, list[int]] = {}
    for some in counts:
        for kind, (hits, count) in some.items():
            earlier = totals.get(kind, [0, 0])
            totals[kind] = [earlier[0] + hits, earlier[1] + count]
    return totals


def gravity(verdict: str) -> int:
    """Return a verdict's place, from the worst; no audit counts as nothing tested."""
    return list(words.VERDICTS).index(verdict or "not tested")
