"""Finding the heartbeats in the components that carry them."""

import warnings
from typing import TypeAlias

import numpy as np
from scipy import signal, stats

from ..._threads import in_threads
from ..._types import Array
from ..blocks import Block
from ..lowrank import TINY

_QRS_BAND = (6.0, 35.0)
_QRS_REACH = 0.1
_SHORTEST_GAP, _LONGEST_GAP = 0.27, 2.0
_FEWEST_BEATS = 3
# The excess kurtosis from which a signal plainly holds beats.
_PEAKED = 4.0
_SEARCH_RATE, _SEARCH_SECONDS, _MOST_CANDIDATES = 100.0, 90.0, 8


# The R peaks as samples of a block, and their usual interval in seconds.
Pulse: TypeAlias = tuple[Array, float]


def given_beats(block: Block, beats: Array | None) -> Pulse | None:
    """Return the pulse that an ECG's ``beats``, in the recording's samples, give."""
    if beats is None:
        return None
    inside = np.concatenate(
        [
            beats[(beats >= part.span.start) & (beats < part.span.stop)]
            + where.start
            - part.span.start
            for part, where in zip(block.parts, block.slices, strict=True)
        ]
    )
    return (inside, _rhythm(block, inside)[0]) if len(inside) >= _FEWEST_BEATS else None


def find_beats(
    block: Block, rows: Array, *, certain: bool, n_leads: int | None = None
) -> Pulse | None:
    """Return the pulse in ``rows``, if there is one; the first ``n_leads`` may lead.

    Unless the rows are ``certain`` to be the heart's, it must be a steady one.
    """
    sharp = np.vstack(in_threads(lambda row: _sharpen(block, row), rows))
    found = in_threads(
        lambda x: _match(block, sharp, _peaks(block, x)), sharp[:n_leads]
    )
    beats = max(found, key=lambda beats: _rhythm(block, beats)[1])
    interval, steadiness = _rhythm(block, beats)
    if len(beats) < _FEWEST_BEATS or steadiness < (0.3 if certain else 0.75):
        return None
    return beats, interval


def shows_beats(block: Block, rows: Array) -> bool:
    """Tell whether any of ``rows`` is as peaked as a train of beats."""
    return bool(stats.kurtosis(_sample(block, rows)).max() > _PEAKED)


def peaked_filters(block: Block, n_rows: int) -> Array:
    """Return filters (k, row) that read the most peaked signals in the QRS band."""
    from sklearn.decomposition import FastICA

    values = _sample(block, block.sources[:n_rows]).astype(float)
    if len(values) < 20 * values.shape[1] or not values.std(axis=0).all():
        return np.empty((0, values.shape[1]))
    ica = FastICA(fun="cube", max_iter=20, whiten_solver="eigh", random_state=0)
    with warnings.catch_warnings():
        # The peaked ones settle at once, and the rest never.
        warnings.simplefilter("ignore")
        kurtosis = np.nan_to_num(stats.kurtosis(ica.fit_transform(values)))
    best = np.argsort(-kurtosis)[:_MOST_CANDIDATES]
    return ica.components_[best[kurtosis[best] > _PEAKED / 2]]


def _sample(block: Block, rows: Array) -> Array:
    """Return (sample, row): some of the QRS band, outside ``BAD_`` spans."""
    slow = block.slowed(rows, _SEARCH_RATE)
    some = np.flatnonzero(slow.usable | ~slow.usable.any())
    some = some[:: int(len(some) / (_SEARCH_SECONDS * _SEARCH_RATE)) + 1]
    return _qrs_band(slow, slow.sources)[:, some].T


def _sharpen(block: Block, source: Array) -> Array:
    """Return the QRS band of a source, in units of its noise."""
    (values,) = _qrs_band(block, source[None])
    usable = block.usable | ~block.usable.any()
    return values / (np.median(np.abs(values[usable])) + TINY)


def _qrs_band(block: Block, rows: Array) -> Array:
    band = (_QRS_BAND[0], min(_QRS_BAND[1], 0.45 * block.sfreq))
    sections = signal.butter(2, band, "bandpass", fs=block.sfreq, output="sos")
    values = rows.copy()
    for where in block.slices:
        padding = min(where.stop - where.start - 1, int(0.2 * block.sfreq))
        values[:, where] = signal.sosfiltfilt(
            sections, values[:, where], padtype="even", padlen=padding
        )
    return values


def _tall(block: Block, values: Array, share: float) -> Array:
    """Return the peaks that reach ``share`` of a usual beat's height."""
    distance = max(int(_SHORTEST_GAP * block.sfreq), 1)
    peaks = np.concatenate(
        [
            s.start + signal.find_peaks(values[s], distance=distance)[0]
            for s in block.slices
        ]
    )
    usable = block.usable | ~block.usable.any()
    heights = np.sort(values[peaks[usable[peaks]]])[::-1]
    if not heights.size:
        return peaks[:0]
    # Even a slow heart supplies this many of the tallest peaks.
    surely = max(int(0.7 * usable.sum() / block.sfreq), 1)
    return peaks[values[peaks] > share * np.median(heights[:surely])]


def _peaks(block: Block, values: Array) -> Array:
    peaks = _tall(block, np.abs(values), 0.6)
    sign = 1 if np.sum(np.sign(values[peaks])) >= 0 else -1
    return _tall(block, sign * values, 0.6)


def _match(block: Block, sharp: Array, beats: Array) -> Array:
    """Find the beats again, by their likeness to the median beat."""
    if len(beats) < _FEWEST_BEATS:
        return beats
    reach = int(_QRS_REACH * block.sfreq)
    samples = np.clip(
        beats[:, None] + np.arange(-reach, reach + 1), 0, sharp.shape[1] - 1
    )
    shape = np.median(sharp[:, samples], axis=1)[:, ::-1]
    likeness = [
        signal.oaconvolve(sharp[:, where], shape, "same", axes=1).sum(axis=0)
        for where in block.slices
    ]
    return _tall(block, np.concatenate(likeness), 0.5)


def _rhythm(block: Block, beats: Array) -> tuple[float, float]:
    """Return the usual interval, and the share of the time that keeps to it."""
    slices = block.slices
    owners = np.searchsorted([where.stop for where in slices], beats, "right")
    gaps = np.diff(beats)[np.diff(owners) == 0] / block.sfreq
    duration = len(block.usable) / block.sfreq
    if duration / len(slices) < 2 * _LONGEST_GAP and len(slices) > 1:
        # Short epochs hide the rhythm, but not the rate.
        interval = duration / max(len(beats), 1)
        return interval, 0.5 * (_SHORTEST_GAP < interval < _LONGEST_GAP)
    if not gaps.size or (interval := float(np.median(gaps))) > _LONGEST_GAP:
        return _LONGEST_GAP, 0.0
    steady = np.abs(np.log(gaps / interval)) < 0.2
    # Peaks of noise, held apart only by the shortest gap, look like a fast pulse.
    return interval, float(gaps[steady].sum() / gaps.sum())
