"""Artifacts as data: when each occurred, and a value of each per trial."""

from collections.abc import Mapping

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._files import atomic_write
from .._types import FilePath
from .spreadsheet import write_table

_COLUMNS = ("onset", "duration", "trial_type")


def write_events_table(path: FilePath, notes: mne.Annotations, start: float) -> None:
    """Write annotations as BIDS events, in seconds from the data's ``start``."""
    times = ((notes.onset - start).round(4).tolist(), notes.duration.round(4).tolist())
    rows = zip(*times, map(str, notes.description), strict=True)
    if len(notes):
        table = [dict(zip(_COLUMNS, row, strict=True)) for row in rows]
        write_table(path, table, overwrite=True)
        return
    with atomic_write(path, overwrite=True) as scratch:
        scratch.write_text("\t".join(_COLUMNS) + "\n", encoding="utf-8")


def write_columns(path: FilePath, columns: Mapping[str, ArrayLike]) -> None:
    """Write a table that has rows, with four decimals, and NaN as missing."""
    cells = (map(_rounded, np.asarray(column).tolist()) for column in columns.values())
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]
    write_table(path, rows, overwrite=True)


def _rounded(value: object) -> object:
    if not isinstance(value, float):
        return value
    return None if np.isnan(value) else round(value, 4)
