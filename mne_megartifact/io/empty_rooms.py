"""Find a recording's empty room, and make it match that recording."""

import re
from contextlib import suppress
from copy import deepcopy
from datetime import UTC, datetime
from pathlib import Path

import mne
import numpy as np
from mne.utils import warn

from ..components.sampling import mark_gaps
from ..components.sensors import meg_picks
from .bids import read_description
from .bids_names import bids_entities
from .paths import bids_name, find_root
from .reading import read_recording

_FIRST_MEG_FILE = re.compile(
    r"(?!.*_split-(?!0*1_)|.*_acq-crosstalk_).*_meg(\.(fif|fif\.gz|con|sqd|ds|bin|pdf))?"
)


def find_empty_room(source: Path, date: datetime | None) -> Path | None:
    """Return the empty room of a recording with a BIDS name, by the rules of BIDS.

    First the one that its sidecar names, then a ``task-noise`` beside it, then that of
    ``sub-emptyroom`` whose date is nearest.
    """
    if (path := bids_name(source)) is None:
        return None
    root = find_root(path)
    if named := read_description(path).get("AssociatedEmptyRoom"):
        rooms = _resolve(named, root or path.parent)
    else:
        own = bids_entities(path.name)
        rooms = [
            room
            for room in _recordings(path.parent, "sub-*_task-noise_*")
            if all(
                bids_entities(room.name).get(k) == own.get(k) for k in ("sub", "ses")
            )
        ]
        if not rooms and root is not None:
            return _nearest(path, _recordings(root, "sub-emptyroom/**/meg/sub-*"), date)
    return _most_alike(path, rooms)[0] if rooms else None


def _recordings(folder: Path, pattern: str) -> list[Path]:
    files = folder.glob(pattern)
    return sorted(file for file in files if _FIRST_MEG_FILE.fullmatch(file.name))


def _resolve(named: object, root: Path) -> list[Path]:
    """Follow BIDS URIs, and the plain paths that came before them."""
    texts = list(map(str, named if isinstance(named, list) else [named]))
    texts = [text for text in texts if text != "n/a"]
    paths = [root / text.removeprefix("bids::").lstrip("/") for text in texts]
    # A split file is often named without its part.
    paths += [p.with_name(p.name.replace("_meg.", "_split-01_meg.")) for p in paths]
    found = [path for path in paths if path.exists()]
    if texts and not found:
        raise FileNotFoundError(
            f"The sidecar's AssociatedEmptyRoom, {texts[0]}, is not in {root}. Correct "
            "it, or give --empty-room."
        )
    return found


def _most_alike(path: Path, rooms: list[Path]) -> list[Path]:
    """Return the rooms that were processed, acquired and numbered most like it."""
    own = bids_entities(path.name)

    def differences(room: Path) -> list[bool]:
        theirs = bids_entities(room.name)
        return [theirs.get(key) != own.get(key) for key in ("proc", "acq", "run")]

    return sorted(rooms, key=differences)


def _nearest(path: Path, rooms: list[Path], date: datetime | None) -> Path | None:
    rooms = _most_alike(path, rooms)
    if len(rooms) < 2:
        return next(iter(rooms), None)
    dated = {room: when for room in rooms if (when := _date_of(room))}
    if date is None or not dated:
        raise ValueError(
            "There are several empty rooms, and no dates to choose by. Name one as "
            "AssociatedEmptyRoom in the sidecar, or give --empty-room."
        )
    proc = bids_entities(path.name).get("proc")
    return min(
        dated,
        key=lambda room: (
            bids_entities(room.name).get("proc") != proc,
            abs(dated[room].date() - date.date()),
        ),
    )


def _date_of(room: Path) -> datetime | None:
    if re.fullmatch(r"\d{8}", label := bids_entities(room.name).get("ses", "")):
        with suppress(ValueError):
            return datetime.strptime(label, "%Y%m%d").replace(tzinfo=UTC)
    with suppress(ValueError, OSError):
        return read_recording(room, preload=False).info["meas_date"]
    return None


def read_empty_room(path: Path, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Open an empty room with the bad channels, grade and projectors of ``raw``."""
    room = read_recording(path, preload=False)
    meg = [raw.ch_names[pick] for pick in meg_picks(raw.info)]
    good = [name for name in meg if name not in raw.info["bads"]]
    if missing := [name for name in good if name not in room.ch_names]:
        raise ValueError(
            f"The empty room {path.name} lacks {len(missing)} of the recording's MEG "
            f"channels, such as {missing[0]}. Give one from the same system."
        )
    if _had_sss(raw.info) != _had_sss(room.info):
        raise ValueError(
            f"Only one of the recording and its empty room, {path.name}, is Maxwell "
            "filtered. See mne.preprocessing.maxwell_filter_prepare_emptyroom."
        )
    grade = raw.info.compensation_grade or 0
    if (room.info.compensation_grade or 0) != grade:
        room.apply_gradient_compensation(grade, verbose="error")
    if own := [name for name in room.info["bads"] if name in good]:
        warn(
            f"{', '.join(own)}: bad in the empty room alone. Leave them out of the "
            "recording too before source analysis."
        )
    bads = [name for name in raw.info["bads"] if name in meg and name in room.ch_names]
    room.info["bads"] = list(dict.fromkeys([*room.info["bads"], *bads]))
    _take_projectors(room, raw)
    mark_gaps(room, np.flatnonzero(np.isin(room.ch_names, [*{*good} - {*own}])))
    return room


def _had_sss(info: mne.Info) -> bool:
    return any(
        step.get("max_info", {}).get("sss_info") for step in info["proc_history"]
    )


def _take_projectors(room: mne.io.BaseRaw, raw: mne.io.BaseRaw) -> None:
    """Apply to the room what SSP or HFC has already taken from the recording."""
    done = [one["data"]["data"] for one in room.info["projs"] if one["active"]]
    lacking = [
        deepcopy(one)
        for one in raw.info["projs"]
        if one["active"]
        and set(one["data"]["col_names"]) & set(room.ch_names)
        and not any(np.array_equal(one["data"]["data"], other) for other in done)
    ]
    if lacking:
        waiting = [i for i, one in enumerate(room.info["projs"]) if not one["active"]]
        room.del_proj(waiting).load_data(verbose="error")
        room.add_proj(lacking, verbose="error").apply_proj(verbose="error")
