"""A session's runs end to end, and not loaded, to be labelled and reported as one."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
from mne.preprocessing import ICA

from .._mne_compat import ComputedRaw, pick_channels
from .._types import Array
from ..components.spans import Recording, Span


def join_runs(runs: Sequence[mne.io.BaseRaw], ica: ICA) -> mne.io.BaseRaw:
    """Return the channels that all runs have, with a join between two runs.

    A channel of the fit that is bad in one run is predicted there from the others.
    """
    first = runs[0]
    names = [n for n in first.ch_names if all(n in run.ch_names for run in runs)]
    rows = [names.index(name) for name in ica.ch_names]
    bounds = _bounds(runs)
    filled = [
        Recording(run, ica) if {*run.info["bads"]} & {*ica.ch_names} else None
        for run in runs
    ]

    def read(start: int, stop: int) -> Array:
        parts = []
        for run, recording, offset in zip(runs, filled, bounds, strict=False):
            span = Span(max(start - offset, 0), min(stop - offset, run.n_times))
            if span.start < span.stop:
                parts.append(
                    run.get_data(names, span.start, span.stop, verbose="error")
                )
                if recording is not None:
                    parts[-1][rows] = recording.sensors(span)
        return np.hstack(parts)

    info = pick_channels(first.info, mne.pick_channels(first.ch_names, names))
    bad = {name for run in runs for name in run.info["bads"]} - {*ica.ch_names}
    info["bads"] = [name for name in names if name in bad]
    joined = ComputedRaw(first, read, info=info, n_times=bounds[-1])
    return joined.set_annotations(_annotations(runs), verbose="error")


def join_events(runs: Sequence[mne.io.BaseRaw], events: Any) -> Any:
    """Return an events array that holds for each run as one for the joined runs."""
    if not isinstance(events, np.ndarray) or len(runs) == 1:
        return events
    parts = []
    for run, offset in zip(runs, _bounds(runs), strict=False):
        inside = (events[:, 0] >= run.first_samp) & (events[:, 0] <= run.last_samp)
        shift = runs[0].first_samp + offset - run.first_samp
        parts.append(events[inside] + [shift, 0, 0])
    return np.vstack(parts)


def _bounds(runs: Sequence[mne.io.BaseRaw]) -> list[int]:
    return np.cumsum([0, *(run.n_times for run in runs)]).tolist()


def _annotations(runs: Sequence[mne.io.BaseRaw]) -> mne.Annotations:
    onsets, durations, texts = [], [], []
    for run, offset in zip(runs, _bounds(runs), strict=False):
        start, notes = offset / run.info["sfreq"], run.annotations
        joins = ["BAD boundary", "EDGE boundary"] * bool(offset)
        onsets += [*[start] * len(joins), *(notes.onset - run.first_time + start)]
        durations += [*[0.0] * len(joins), *notes.duration]
        texts += [*joins, *notes.description]
    return mne.Annotations(onsets, durations, texts)
