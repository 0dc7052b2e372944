"""A recording's events, sorted into conditions."""

from collections.abc import Sequence
from difflib import get_close_matches
from typing import TypeAlias

import mne
import numpy as np
from mne.utils import warn

from ..._types import Array
from ...components.decomposition import Instance

Events: TypeAlias = Array | str | Sequence[str] | None

#: Fewer trials than this cannot show that anything repeats.
MIN_TRIALS = 6
POOLED = "other events"
_MAX_CONDITIONS = 12
_NOT_EVENTS = ("bad", "edge", "boundary")
# Neuromag, CTF and 4D name the channel that sums up their trigger lines so.
_COMBINED = ("STI101", "STI 014", "STI014", "UPPT001", "TRIGGER")
# Pulses that come faster than this, per second, are a clock or noise.
_MAX_RATE = 20
_SAMPLES_PER_READ = 200_000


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
        epochs = epochs.copy().drop_bad(verbose="error")
    onsets = np.arange(len(epochs)) * len(epochs.times) + np.abs(epochs.times).argmin()
    by_code = {code: name for name, code in epochs.event_id.items()}
    return {
        name: onsets[epochs.events[:, 2] == code]
        for code, name in by_code.items()
        if not names or {name, *name.split("/")} & set(names)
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
    return {f"{prefix}{code}": onsets[codes == code] for code in np.unique(codes)}


def _event_names(raw: mne.io.BaseRaw) -> list[str]:
    names = map(str, sorted(set(raw.annotations.description)))
    return [name for name in names if not name.casefold().startswith(_NOT_EVENTS)]


def _of_annotations(raw: mne.io.BaseRaw, names: list[str]) -> dict[str, Array]:
    notes = raw.annotations
    onsets = np.round((notes.onset - raw.first_time) * raw.info["sfreq"]).astype(int)
    inside = (onsets >= 0) & (onsets < raw.n_times)
    return {str(name): onsets[inside & (notes.description == name)] for name in names}


def _of_stimulus_channels(raw: mne.io.BaseRaw) -> dict[str, Array]:
    """Read the combined trigger channel; if it is silent, each other one apart."""
    picks = mne.pick_types(raw.info, meg=False, stim=True).tolist()
    combined = [p for p in picks if raw.ch_names[p].split("-")[0] in _COMBINED]
    for group in (combined[:1], picks):
        found: dict[str, Array] = {}
        for pick, values in zip(group, _read(raw, group), strict=True):
            onsets, codes = _pulses(values, raw.info["sfreq"])
            prefix = f"{raw.ch_names[pick]}: " if len(group) > 1 else ""
            # Separate trigger lines often repeat what another channel sums up.
            new = ~np.isin(onsets, np.concatenate([[], *found.values()]))
            found |= _by_code(onsets[new], codes[new], prefix)
        if sum(map(len, found.values())) >= MIN_TRIALS:
            break
    return found


def _read(raw: mne.io.BaseRaw, picks: list[int]) -> Array:
    values = np.empty((len(picks), raw.n_times))
    for start in range(0, raw.n_times if picks else 0, _SAMPLES_PER_READ):
        stop = min(start + _SAMPLES_PER_READ, raw.n_times)
        values[:, start:stop] = raw.get_data(picks, start, stop, verbose="error")
    return values


def _pulses(values: Array, sfreq: float) -> tuple[Array, Array]:
    """Return the onsets and codes of a trigger channel.

    :func:`mne.find_events` takes whole numbers that rest at zero. This also takes a
    line that rests high, negative codes, and an analogue signal in volts.
    """
    finite = np.isfinite(values)
    rest = np.median(values[finite]) if finite.any() else 0.0
    values = np.where(finite, values, rest)
    if np.array_equal(values, np.round(values)):
        levels, counts = np.unique(values, return_counts=True)
        rest = 0.0 if np.mean(values == 0) > 0.2 else levels[counts.argmax()]
        codes = np.abs(values - rest).astype(np.int64)
    else:
        size = np.abs(values - rest)
        codes = ((size > size.max() / 2) & (size > 10 * np.median(size))).astype(int)
    steps = np.flatnonzero(np.diff(codes)) + 1
    # A channel may also hold each code until the next, and never rest.
    if np.mean(codes == 0) < 0.6 and not np.any(values == 0):
        codes = np.abs(values).astype(np.int64)
    else:
        steps = steps[codes[steps] > codes[steps - 1]]
    # The lines of one code may rise a sample apart.
    first = np.diff(steps, prepend=-np.inf) > max(0.002 * sfreq, 1)
    if first.sum() > _MAX_RATE * len(values) / sfreq:
        return steps[:0], steps[:0]
    return steps[first], codes[steps[np.roll(first, -1)]]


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
