"""The page from which a cohort is reviewed: what needs a look comes first."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from urllib.parse import quote

from ..._classes import CLASSES
from ...audit.digest import BLIND_COUNTS, Digest, gravity, pooled
from .templating import TEMPLATES


@dataclass(frozen=True)
class CohortRow:
    """One recording: an ``error``, or else its figures and the paths of its files.

    ``report`` and ``table`` are POSIX paths from the page's folder. ``review`` gives
    the reason for each component that is up for review. ``title`` shows on hovering.
    """

    name: str
    title: str = ""
    flags: Sequence[str] = ()
    error: str | None = None
    warnings: Sequence[str] = ()
    report: str = ""
    table: str = ""
    edited: bool = False
    duration: float = 0.0
    power_removed: float = 0.0
    labels: Sequence[str] = ()
    review: Mapping[int, str] = field(default_factory=dict)
    audit: Digest = field(default_factory=Digest)


def index_page(name: str, rows: Sequence[CohortRow]) -> str:
    """Return the HTML: failed recordings, then by verdict, flags and what to review."""
    done = [row for row in rows if row.error is None]
    verdicts = [row.audit.verdict for row in done if row.audit.verdict]
    return TEMPLATES.get_template("cohort.html").render(
        name=name,
        failed=[row for row in rows if row.error is not None],
        done=sorted(
            done,
            key=lambda row: (
                gravity(row.audit.verdict),
                -len(row.flags),
                not row.review,
            ),
        ),
        verdicts=Counter(sorted(verdicts, key=gravity)),
        blind=pooled(row.audit.blind for row in done),
        blind_words=BLIND_COUNTS,
        classes=CLASSES,
        link=lambda path: quote(os.fsencode(path)),
    )
