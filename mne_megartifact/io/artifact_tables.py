"""Artifacts as data: when each occurred, and a value of each per trial."""

from typing import TYPE_CHECKING

import mne

from .._files import atomic_write
from .._types import FilePath
from .spreadsheet import write_table

if TYPE_CHECKING:
    from pandas import DataFrame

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


def write_data_frame(path: FilePath, table: "DataFrame") -> None:
    """Write a table that has rows, with four decimals, and NaN as missing."""
    doubles = dict.fromkeys(table.select_dtypes("float32"), float)
    cells = table.astype(doubles).round(4).astype(object).where(table.notna(), None)
    write_table(path, cells.to_dict("records"), overwrite=True)
