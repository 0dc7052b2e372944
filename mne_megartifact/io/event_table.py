"""Write the ``events.tsv`` of a cleaned recording."""

from pathlib import Path

import mne
import numpy as np

from ..labeling.witnesses.events import MIN_TRIALS
from ..labeling.witnesses.triggers import find_triggers
from .bids import read_description
from .bids_dataset import Rows, read_rows, write_json, write_rows
from .bids_names import bids_entities
from .paths import find_sidecar

_MARKS = ("bad", "edge", "boundary")
_NO_EVENTS = ("rest", "noise")
_MEANINGS = {
    "sample": {"Description": "The onset in samples, from the first one."},
    "value": {"Description": "The code on the stimulus channel."},
    "trial_type": {"Description": "The annotation's text, or else the code."},
}


def write_events(path: Path, raw: mne.io.BaseRaw, source: Path | None) -> None:
    """Write the table of the BIDS ``source``, or else the recording's own events.

    Readers put this table in place of the annotations, so it has every ``BAD_`` span.
    """
    notes = [
        _row(note["onset"] - raw.first_time, note["duration"], note["description"], raw)
        for note in raw.annotations
    ]
    table = find_sidecar(source, "events.tsv") if source else None
    if source is not None and table is not None and (rows := read_rows(table)):
        rows, meanings = _with_marks(rows, notes), read_description(source, "events")
    else:
        rows, meanings = notes + _triggers(raw, notes), _MEANINGS
    if not (rows or source or bids_entities(path.name)["task"].startswith(_NO_EVENTS)):
        # mne-bids warns of any other task without events, and of an empty table.
        rows = [_row(0, raw.times[-1], "recording", raw)]
    if rows:
        rows.sort(key=lambda row: _seconds(row["onset"]))
        write_rows(path, rows, ("onset", "duration"))
        if meanings:
            write_json(path.with_suffix(".json"), meanings)


def _row(
    onset: float, duration: float, text: str, raw: mne.io.BaseRaw
) -> dict[str, str]:
    return {
        "onset": str(round(float(onset), 6)),
        "duration": str(round(float(duration), 6)),
        "trial_type": str(text),
        "sample": str(round(onset * raw.info["sfreq"])),
    }


def _triggers(raw: mne.io.BaseRaw, notes: Rows) -> Rows:
    known = {row["sample"] for row in notes if not _is_mark(row)}
    return [
        _row(onset / raw.info["sfreq"], 0, str(code), raw) | {"value": str(code)}
        for onsets, codes in find_triggers(raw, MIN_TRIALS).values()
        for onset, code in zip(onsets, codes, strict=True)
        if str(onset) not in known
    ]


def _with_marks(rows: Rows, notes: Rows) -> Rows:
    """Add the ``BAD_`` spans and the joins that the table lacks."""
    listed = [row for row in rows if _is_mark(row)]
    added = [
        {key: note[key] for key in note if key != "sample" or key in rows[0]}
        for note in filter(_is_mark, notes)
        if not any(
            note["trial_type"].startswith(row["trial_type"])
            and abs(_seconds(row["onset"]) - float(note["onset"])) < 0.005
            for row in listed
        )
    ]
    if added and not any(row.get("trial_type") for row in rows):
        # Readers name all events by one column.
        for row in rows:
            row["trial_type"] = row.get("stim_type") or row.get("value", "")
    return rows + added


def _is_mark(row: dict[str, str]) -> bool:
    return row.get("trial_type", "").casefold().startswith(_MARKS)


def _seconds(text: str) -> float:
    return float(text.replace(",", ".")) if text else np.inf
