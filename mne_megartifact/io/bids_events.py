"""Join a BIDS ``events.tsv`` with the annotations that the recording itself holds."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
from mne.utils import warn

from .._limits import check_limit
from .spreadsheet import read_table

_MARKS = ("bad", "edge", "boundary")
_NAME_COLUMNS = ("trial_type", "stim_type", "value")
_NOT_EXTRAS = {*_NAME_COLUMNS, "onset", "duration", "sample", "description", "ch_names"}


class _Note(NamedTuple):
    """An annotation, with its onset in seconds from the first sample."""

    onset: float
    duration: float
    description: str
    ch_names: tuple[str, ...]
    extras: dict[str, Any]


def make_annotations_plain(raw: mne.io.BaseRaw) -> None:
    """Move HED tags to the extras: ``HEDAnnotations`` take no span without a tag."""
    if type(raw.annotations) is not mne.Annotations:
        _set_notes(raw, _notes_of(raw))


def apply_events(raw: mne.io.BaseRaw, table: Path, meanings: dict[str, Any]) -> None:
    """Add the table's events; ``meanings`` is the content of its JSON sidecar.

    The table corrects the times of the events that it names. All other annotations,
    and every ``BAD_`` span and join, stay.
    """
    listed, named = _read_events(table, meanings)
    tolerance = max(1e-3, 1 / raw.info["sfreq"])
    # The table may name a file's "tone" more closely, as "tone/1".
    rows: dict[tuple[str, int], list[int]] = defaultdict(list)
    for index, (note, name) in enumerate(zip(listed, named, strict=True)):
        for text in {note.description, name}:
            rows[text, round(note.onset / tolerance)].append(index)
    names, own, replaced = {text for text, _ in rows}, [], []
    for note in _notes_of(raw):
        text, slot = note.description, round(note.onset / tolerance)
        is_mark = text.casefold().startswith(_MARKS)
        same = [
            index
            for near in (slot, slot - 1, slot + 1)
            for index in rows.get((text, near), ())
            if not is_mark or abs(listed[index].duration - note.duration) <= tolerance
        ]
        if same and not listed[same[0]].ch_names:
            row = listed[same[0]]
            extras = note.extras | row.extras
            listed[same[0]] = row._replace(ch_names=note.ch_names, extras=extras)
        elif same or is_mark or text not in names:
            own.append(note)
        else:
            replaced.append(text)
    if replaced:
        warn(
            f"{table.name} gives other times for {', '.join(sorted({*replaced})[:9])}, "
            f"so {len(replaced)} of the file's own annotations are left out."
        )
    _set_notes(raw, listed + own)


def _notes_of(raw: mne.io.BaseRaw) -> list[_Note]:
    notes = raw.annotations
    extras = [dict(one or {}) for one in notes.extras]
    for one, tags in zip(extras, getattr(notes, "hed_string", ()), strict=False):
        one["HED"] = str(tags)
    onsets, texts = notes.onset - raw.first_time, map(str, notes.description)
    return list(map(_Note, onsets, notes.duration, texts, notes.ch_names, extras))


def _set_notes(raw: mne.io.BaseRaw, notes: list[_Note]) -> None:
    check_limit("annotations", len(notes))
    onsets, durations, texts, channels, extras = (
        [note[field] for note in notes] for field in range(5)
    )
    raw.set_annotations(
        mne.Annotations(onsets, durations, texts, ch_names=channels, extras=extras)
    )


def _read_events(
    table: Path, meanings: dict[str, Any]
) -> tuple[list[_Note], list[str]]:
    """Return the events, named as mne-bids names them, and their trial types."""
    rows = read_table(
        table, lambda names: "onset" in names, "an onset column", known=_NOT_EXTRAS
    )
    check_limit("annotations", len(rows))
    filled = (name for name in _NAME_COLUMNS if any(row.get(name) for _, row in rows))
    column = next(filled, None)
    rows = [(n, row) for n, row in rows if row["onset"] and row.get(column or "onset")]
    names = [row[column] if column else "n/a" for _, row in rows]
    values = defaultdict(set)
    for name, (_, row) in zip(names, rows, strict=True):
        values[name].add(row.get("value"))
    readers = {
        key: _reader(row[key] for _, row in rows)
        for key in (rows[0][1].keys() - _NOT_EXTRAS - {""} if rows else ())
    }
    notes = []
    for name, (line, row) in zip(names, rows, strict=True):
        extras = {key: readers[key](row[key] or "n/a") for key in sorted(readers)}
        if tags := _hed_tags(row, meanings):
            extras["HED"] = tags
        text = f"{name}/{row['value'] or 'na'}" if len(values[name]) > 1 else name
        notes.append(_Note(*_times(row, f"{table}, row {line}"), text, (), extras))
    return notes, names


def _times(row: dict[str, str], place: str) -> tuple[float, float]:
    texts = row["onset"], row.get("duration") or "0"
    with suppress(ValueError):
        onset, duration = (float(text.replace(",", ".")) for text in texts)
        if np.isfinite(onset + duration) and duration >= 0:
            return onset, duration
    raise ValueError(
        f"{place}: onset and duration must be seconds, got {texts[0]!r} and "
        f"{texts[1]!r}. Correct or delete the row."
    )


def _reader(cells: Iterable[str]) -> Callable[[str], Any]:
    """Return the narrowest type that holds a whole column."""
    distinct = set(cells)
    for kind in (int, float):
        with suppress(ValueError):
            list(map(kind, distinct))
            return kind
    return str


def _hed_tags(row: dict[str, str], meanings: dict[str, Any]) -> str:
    """Join the row's own tags with those that the JSON sidecar gives its values."""
    tags = [row.get("HED")]
    for column, meaning in meanings.items():
        given = meaning.get("HED") if isinstance(meaning, dict) else None
        if (value := row.get(column)) and isinstance(given, dict):
            tags.append(given.get(value))
        elif value and isinstance(given, str):
            tags.append(given.replace("#", value))
    return ", ".join(map(str, filter(None, tags)))
