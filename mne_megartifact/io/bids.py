"""Apply what the sidecars of a BIDS data set say about a recording.

The sidecars add to the file and correct it. What they do not speak of stays, which is
why the recording is not read with ``mne_bids.read_raw_bids``.
"""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.utils import warn

from .._mne_compat import read_bids_electrodes, set_channel_types, take_positions
from .bids_events import apply_events
from .paths import BIDS_RECORDING, find_root, find_sidecar, find_sidecars
from .spreadsheet import read_table

_TYPES = {"HEOG": "eog", "VEOG": "eog", "TRIG": "stim", "TEMP": "temperature"} | {
    kind.upper(): kind
    for kind in ("eeg", "eog", "ecg", "emg", "resp", "gsr", "seeg", "ecog", "dbs")
}
_OTHER_TYPES = {"MISC", "OTHER", "REF", "ADC", "DAC", "AUDIO", "PD", "PPG", "SYSCLOCK"}
_OTHER_TYPES |= {"EYEGAZE", "PUPIL", "FITERR", "BIO"}
# One of those takes a channel out of these. For others, as cHPI, the file knows better.
_CLEANED_OR_USED = {"mag", "grad", *_TYPES.values()}
_PERSON = {
    "sex": {"m": 1, "male": 1, "f": 2, "female": 2},
    "hand": {"r": 1, "right": 1, "l": 2, "left": 2, "a": 3, "ambidextrous": 3},
}


def read_description(path: Path, suffix: str | None = None) -> dict[str, Any]:
    """Return a recording's JSON sidecar, with what it inherits from higher folders."""
    content: dict[str, Any] = {}
    named = BIDS_RECORDING.fullmatch(path.name)
    for sidecar in find_sidecars(path, f"{suffix or named[2]}.json") if named else ():
        try:
            content |= json.loads(sidecar.read_text("utf-8-sig"))
        except (ValueError, TypeError) as error:
            raise ValueError(
                f"{sidecar} is no JSON object ({error}). Correct it."
            ) from error
    return content


def apply_sidecars(raw: mne.io.BaseRaw, path: Path, aliases: Mapping[str, str]) -> None:
    """Change the recording in place to what its sidecars say.

    ``aliases`` maps names that the maker's software uses to those in ``raw``.
    """
    if (table := find_sidecar(path, "channels.tsv")) is not None:
        _apply_channels(raw, table, aliases)
    if (table := find_sidecar(path, "events.tsv")) is not None:
        apply_events(raw, table, read_description(path, "events"))
    if (table := find_sidecar(path, "electrodes.tsv")) is not None:
        _apply_electrodes(raw, table, path)
    _apply_mains(raw, read_description(path).get("PowerLineFrequency"))
    if (root := find_root(path)) is not None:
        _apply_date(raw, path)
        _apply_person(raw, root / "participants.tsv", path.name.partition("_")[0])


def _apply_mains(raw: mne.io.BaseRaw, mains: Any) -> None:
    with suppress(TypeError, ValueError):
        mains = float(mains)
    if isinstance(mains, float) and 0 < mains < np.inf:
        if (own := raw.info["line_freq"]) not in (None, mains):
            warn(
                f"The line frequency is taken from the sidecar, {mains:g} Hz. The file "
                f"says {own:g} Hz."
            )
        raw.info["line_freq"] = mains


def _apply_electrodes(raw: mne.io.BaseRaw, table: Path, path: Path) -> None:
    if "eeg" not in raw:
        return
    system = table.with_name(table.name.replace("electrodes.tsv", "coordsystem.json"))
    system = (
        system if system.exists() else find_sidecar(path, "coordsystem.json") or system
    )
    if not system.exists() or find_spec("mne_bids") is None:
        lack = "mne-bids" if system.exists() else system.name
        warn(f"{table.name} is not read, for lack of {lack}.")
        return
    placed = mne.io.RawArray(
        np.zeros((len(raw.ch_names), 1)), raw.info, verbose="error"
    )
    datatype = "meg" if "meg" in raw else "eeg"
    try:
        read_bids_electrodes(placed, table, system, datatype)
    except (ValueError, RuntimeError, KeyError, TypeError) as error:
        warn(f"{table.name} is not read, since mne-bids said: {error}")
        return
    take_positions(raw.info, placed.info)


def _find_row(table: Path, column: str, *values: str) -> dict[str, str]:
    """Return a row of an optional table, or nothing."""
    if not table.is_file():
        return {}
    try:
        rows = read_table(table, lambda names: column in names, f"a {column} column")
    except ValueError as error:
        warn(f"{table.name} is not read: {error}")
        return {}
    return next((row for _, row in rows if row[column] in values), {})


def _apply_date(raw: mne.io.BaseRaw, path: Path) -> None:
    owner = "_".join(re.findall(r"(?:^|_)((?:sub|ses)-[^_]+)", path.name))
    table = path.parent.parent / f"{owner}_scans.tsv"
    name = f"{path.parent.name}/{path.name}"
    # A 4D folder is listed with an extension that it does not have.
    if text := _find_row(table, "filename", name, f"{name}.pdf").get("acq_time"):
        try:
            date = datetime.fromisoformat(text)
            date = date.astimezone(UTC)
        except (ValueError, OverflowError, OSError):
            warn(f"{table.name} gives {text!r}, which is no date. The file's stays.")
        else:
            raw.set_meas_date(date)


def _apply_person(raw: mne.io.BaseRaw, table: Path, subject: str) -> None:
    if not (row := _find_row(table, "participant_id", subject)):
        return
    person = dict(raw.info["subject_info"] or {}) | {"his_id": subject}
    row.setdefault("hand", row.get("handedness", ""))
    for key, codes in _PERSON.items():
        if code := codes.get(row.get(key, "").casefold()):
            person[key] = code
    for key in ("height", "weight"):
        with suppress(KeyError, ValueError):
            person[key] = float(row[key])
    # As in mne-bids, the birthday goes with the date, which anonymisation has shifted.
    with suppress(KeyError, ValueError, TypeError, OverflowError):
        age = timedelta(days=np.ceil(365.25 * float(row["age"])))
        person["birthday"] = (raw.info["meas_date"] - age).date()
    raw.info["subject_info"] = person


def _apply_channels(
    raw: mne.io.BaseRaw, table: Path, aliases: Mapping[str, str]
) -> None:
    """Set types and bads by name; where there is no status, the file's mark stays."""
    find = _Names(raw.ch_names, aliases)
    kinds = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    bads = dict.fromkeys(raw.info["bads"])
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
        listed = row.get("type", "").upper()
        if listed in _OTHER_TYPES and kinds[name] in _CLEANED_OR_USED:
            types[name] = "misc"
        elif _TYPES.get(listed, kinds[name]) != kinds[name]:
            types[name] = _TYPES[listed]
        elif listed not in {*_TYPES, *_OTHER_TYPES, "", "HLU"} and listed[:3] != "MEG":
            warn(
                f"{table.name} gives {name} the type {row['type']!r}, which BIDS does "
                f"not have. It stays {kinds[name]}."
            )
    set_channel_types(raw, types)
    if cleared := [name for name in raw.info["bads"] if name not in bads]:
        names = ", ".join(cleared)
        warn(f"{table.name} marks as good what the file marks as bad: {names}.")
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
