"""Apply what the sidecars of a BIDS data set say about a recording."""

import json
import re
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.utils import warn

from .paths import BIDS_RECORDING, find_root, find_sidecar
from .spreadsheet import read_table

_TYPES = {"EOG": "eog", "HEOG": "eog", "VEOG": "eog", "ECG": "ecg", "EMG": "emg"}
_TYPES |= {"EEG": "eeg", "TRIG": "stim", "MISC": "misc", "RESP": "resp"}
_JOINS = ("edge", "bad boundary", "boundary")


def read_description(path: Path) -> dict[str, Any]:
    """Return the content of a recording's JSON sidecar; empty if it has none."""
    named = BIDS_RECORDING.fullmatch(path.name)
    sidecar = find_sidecar(path, f"{named[2]}.json") if named else None
    return json.loads(sidecar.read_text("utf-8-sig")) if sidecar else {}


def with_sidecars(
    raw: mne.io.BaseRaw, path: Path, aliases: Mapping[str, str]
) -> mne.io.BaseRaw:
    """Return the recording as its sidecars describe it.

    ``aliases`` maps names that the maker's software uses to those in ``raw``.
    """
    file_bads = list(raw.info["bads"])
    described = _through_mne_bids(path)
    if described is None:
        _apply_events(raw, path)
        mains = read_description(path).get("PowerLineFrequency")
        if isinstance(mains, int | float):
            raw.info["line_freq"] = float(mains)
    else:
        _restore_joins(described, raw)
        raw = described
    if (table := find_sidecar(path, "channels.tsv")) is not None:
        _apply_channels(raw, table, aliases, file_bads)
    return raw


def _through_mne_bids(path: Path) -> mne.io.BaseRaw | None:
    """Return None for what mne-bids refuses: OPM files, or other channel names."""
    if (root := find_root(path)) is None or find_spec("mne_bids") is None:
        return None
    import mne_bids

    try:
        place = mne_bids.get_bids_path_from_fname(path, check=False, verbose="error")
        place.update(root=root, datatype=path.parent.name)
        if path.is_dir() and not path.suffix:
            # mne-bids knows a 4D folder by an extension that the folder does not have.
            place.update(extension=".pdf")
        return mne_bids.read_raw_bids(place, verbose="warning")
    except (ValueError, RuntimeError, KeyError, FileNotFoundError) as error:
        if path.suffix != ".bin":
            warn(
                "Only the channels, events and mains frequency are taken from the BIDS "
                f"sidecars, since mne-bids said: {error}"
            )
        return None


def _restore_joins(described: mne.io.BaseRaw, original: mne.io.BaseRaw) -> None:
    """Keep the file's marks of a break in time, which ``events.tsv`` may lack."""
    notes = described.annotations
    for note in original.annotations:
        onset, text = note["onset"], note["description"]
        known = (notes.description == text) & (np.abs(notes.onset - onset) < 1e-3)
        if text.casefold().startswith(_JOINS) and not known.any():
            notes.append(onset, note["duration"], text)


def _apply_events(raw: mne.io.BaseRaw, path: Path) -> None:
    if (table := find_sidecar(path, "events.tsv")) is None:
        return
    notes = raw.annotations
    for _, row in read_table(table, lambda names: "onset" in names, "an onset column"):
        if row["onset"]:
            onset = raw.first_time + float(row["onset"])
            text = row.get("trial_type") or row.get("value") or "n/a"
            known = (notes.description == text) & (np.abs(notes.onset - onset) < 1e-3)
            if not known.any():
                notes.append(onset, float(row.get("duration") or 0), text)


def _apply_channels(
    raw: mne.io.BaseRaw, table: Path, aliases: Mapping[str, str], file_bads: list[str]
) -> None:
    """Set types and bads by name; where there is no status, the file's mark stays."""
    find = _Names(raw.ch_names, aliases)
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    bads = dict.fromkeys([*raw.info["bads"], *filter(kinds.__contains__, file_bads)])
    types, unknown = {}, []
    for _, row in read_table(table, lambda names: "name" in names, "a name column"):
        name, status = find(row["name"]), row.get("status", "").casefold()
        if name is None:
            unknown += [row["name"]] * (status == "bad")
            continue
        if status == "bad":
            bads[name] = None
        elif status == "good":
            bads.pop(name, None)
        kind = _TYPES.get(row.get("type", "").upper(), kinds[name])
        if kind != kinds[name]:
            types[name] = kind
    raw.set_channel_types(types, on_unit_change="ignore", verbose="error")
    raw.info["bads"] = list(bads)
    if unknown:
        warn(
            f"{table.name} marks {', '.join(unknown)} as bad, but the recording has no "
            "channel of that name. If it is there under another, correct the table."
        )


class _Names:
    """Finds a channel whatever its case, spaces or CTF serial ending."""

    def __init__(self, names: list[str], aliases: Mapping[str, str]) -> None:
        self.exact = {**aliases, **{name: name for name in names}}
        self.loose: dict[str, set[str]] = {}
        for alias, name in self.exact.items():
            self.loose.setdefault(self._plain(alias), set()).add(name)
        self.present = set(names)

    @staticmethod
    def _plain(name: str) -> str:
        return re.sub(r"-\d{3,}$|\s", "", name).casefold()

    def __call__(self, name: str) -> str | None:
        found = [self.exact[name]] if name in self.exact else []
        found = found or list(self.loose.get(self._plain(name), ()))
        return found[0] if len(found) == 1 and found[0] in self.present else None
