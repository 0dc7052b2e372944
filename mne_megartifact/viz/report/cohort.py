"""The page from which a cohort is reviewed: what needs a look comes first."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from urllib.parse import quote

from ..._classes import CLASSES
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


def index_page(name: str, rows: Sequence[CohortRow]) -> str:
    """Return the HTML: failed recordings, then flagged ones, then those to review."""
    done = [row for row in rows if row.error is None]
    return TEMPLATES.get_template("cohort.html").render(
        name=name,
        failed=[row for row in rows if row.error is not None],
        done=sorted(done, key=lambda row: (-len(row.flags), not row.review)),
        classes=CLASSES,
        link=lambda path: quote(os.fsencode(path)),
    )
