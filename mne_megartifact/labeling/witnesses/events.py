"""A recording's events, sorted into conditions."""

from collections.abc import Sequence
from difflib import get_close_matches
from typing import TypeAlias

import mne
import numpy as np
from mne.utils import warn

from ..._limits import check_limit
from ..._types import Array
from ...components.decomposition import Instance
from .triggers import find_triggers

Events: TypeAlias = Array | str | Sequence[str] | None

#: Fewer trials than this cannot show that anything repeats.
MIN_TRIALS = 6
POOLED = "other events"
_MAX_CONDITIONS = 12
_NOT_EVENTS = ("bad", "edge", "boundary")


def find_conditions(inst: Instance, events: Events = "auto") -> dict[str, Array]:
    """Return each condition's onsets, in samples from the start of the data.

    Epochs count as laid end to end, and bring their own events. Conditions with few
    trials, and all beyond the commonest, are pooled as ``"other events"``.
    """
    if events is None:
        return {}
    automatic = isinstance(events, str) and events == "auto"
    names = [] if automatic else _as_names(events)
    if isinstance(inst, mne.BaseEpochs):
        if names is None:
            _check_array(events)
        found = _of_epochs(inst, names or [])
    elif automatic:
        found = _of_stimulus_channels(inst)
        if sum(map(len, found.values())) < MIN_TRIALS:
            found = _of_annotations(inst, _event_names(inst))
    elif names is None:
        found = _of_array(inst, _check_array(events))
    else:
        _check_names(names, set(inst.annotations.description), "annotations")
        found = _of_annotations(inst, names)
    conditions = _pool({name: np.unique(onsets) for name, onsets in found.items()})
    if not conditions and not automatic:
        warn(
            f"events= gives {sum(map(len, found.values()))} trials, but it takes "
            f"{MIN_TRIALS} to find a response. No response is protected by its events."
        )
    return conditions


def _as_names(events: object) -> list[str] | None:
    if isinstance(events, str):
        return [events]
    if isinstance(events, np.ndarray):
        events = events.tolist()
    items = list(events) if isinstance(events, list | tuple | set) else []
    return items if items and all(isinstance(one, str) for one in items) else None


def _check_array(events: object) -> Array:
    expected = (
        "events must be an MNE events array of shape (n_events, 3), annotation names, "
        '"auto" or None'
    )
    if isinstance(events, tuple) and len(events) == 2 and isinstance(events[1], dict):
        raise TypeError(f"{expected}. Pass events_from_annotations(raw)[0].")
    if not isinstance(events, np.ndarray | list | tuple):
        raise TypeError(f"{expected}; got {type(events).__name__}.")
    try:
        array = np.asarray(events, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{expected}; got a mixed or ragged list.") from None
    if array.size and (array.ndim != 2 or array.shape[1] != 3):
        raise ValueError(f"{expected}; got shape {array.shape}.")
    if not (np.isfinite(array).all() and np.array_equal(array, np.round(array))):
        raise ValueError(f"{expected}. It holds sample numbers, not seconds.")
    return array.reshape(-1, 3).astype(np.int64)


def _check_names(names: list[str], known: set[str], kind: str) -> None:
    for name in names:
        if name not in known:
            near = get_close_matches(name, known, n=1)
            listed = ", ".join(map(repr, map(str, sorted(known)[:12]))) or "none"
            raise ValueError(
                f"events= names {name!r}, but the data's {kind} are: {listed}."
                + (f" Did you mean {str(near[0])!r}?" if near else "")
            )


def _of_epochs(epochs: mne.BaseEpochs, names: list[str]) -> dict[str, Array]:
    tags = {tag for name in epochs.event_id for tag in (name, *name.split("/"))}
    _check_names(names, tags, "conditions")
    if not epochs.preload:
        epochs = epochs.copy()
        epochs.drop_bad(verbose="error")
    onsets = np.arange(len(epochs)) * len(epochs.times) + np.abs(epochs.times).argmin()
    wanted, found = set(names), _by_code(onsets, epochs.events[:, 2])
    by_code = {code: name for name, code in epochs.event_id.items()}
    return {
        name: found.get(str(code), onsets[:0])
        for code, name in by_code.items()
        if not names or {name, *name.split("/")} & wanted
    }


def _of_array(raw: mne.io.BaseRaw, events: Array) -> dict[str, Array]:
    onsets = events[:, 0] - raw.first_samp
    inside = (onsets >= 0) & (onsets < raw.n_times)
    if len(events) and not inside.any():
        raise ValueError(
            f"No event lies in the data: the events span samples {events[:, 0].min()} "
            f"to {events[:, 0].max()}, and the data {raw.first_samp} to "
            f"{raw.last_samp}. Events count from raw.first_samp, at the data's rate."
        )
    if not inside.all():
        warn(
            f"{np.sum(~inside)} of {len(events)} events lie outside the data and are "
            "left out. If the data were resampled, find the events again."
        )
    return _by_code(onsets[inside], events[inside, 2])


def _by_code(onsets: Array, codes: Array, prefix: str = "") -> dict[str, Array]:
    distinct, counts = np.unique(codes, return_counts=True)
    check_limit("conditions", len(distinct))
    parts = np.split(onsets[np.argsort(codes, kind="stable")], np.cumsum(counts))
    return {
        f"{prefix}{code}": part for code, part in zip(distinct, parts, strict=False)
    }


def _event_names(raw: mne.io.BaseRaw) -> list[str]:
    names = map(str, sorted(set(raw.annotations.description)))
    return [name for name in names if not name.casefold().startswith(_NOT_EVENTS)]


def _of_annotations(raw: mne.io.BaseRaw, names: list[str]) -> dict[str, Array]:
    notes = raw.annotations
    onsets = np.round((notes.onset - raw.first_time) * raw.info["sfreq"]).astype(int)
    inside = (onsets >= 0) & (onsets < raw.n_times)
    found = _by_code(
        onsets[inside], np.array(notes.description[inside].tolist(), object)
    )
    return {str(name): found.get(name, onsets[:0]) for name in names}


def _of_stimulus_channels(raw: mne.io.BaseRaw) -> dict[str, Array]:
    triggers = find_triggers(raw, MIN_TRIALS)
    found: dict[str, Array] = {}
    for name, (onsets, codes) in triggers.items():
        found |= _by_code(onsets, codes, f"{name}: " if len(triggers) > 1 else "")
    return found


def _pool(found: dict[str, Array]) -> dict[str, Array]:
    ranked = sorted(found, key=lambda name: -len(found[name]))[: _MAX_CONDITIONS - 1]
    kept = {
        name: onsets
        for name, onsets in found.items()
        if name in ranked and len(onsets) >= MIN_TRIALS and name != POOLED
    }
    rest = [onsets for name, onsets in found.items() if name not in kept]
    pooled = np.unique(np.concatenate(rest)) if rest else np.zeros(0, int)
    return kept | ({POOLED: pooled} if len(pooled) >= MIN_TRIALS else {})
