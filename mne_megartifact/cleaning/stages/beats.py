"""The heartbeats in a block, and the components that carry them."""

import warnings
from typing import TypeAlias

import numpy as np
from scipy import stats

from ..._types import Array
from ...labeling.beats import FEWEST_BEATS, LONGEST_GAP, Beats, detect_beats, qrs_band
from ..blocks import Block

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
    found = Beats.at(inside, len(block.usable), block.sfreq, _joins(block))
    interval = min(found.interval, LONGEST_GAP)
    return (inside, interval) if len(inside) >= FEWEST_BEATS else None


def find_beats(
    block: Block, rows: Array, *, certain: bool, n_leads: int | None = None
) -> Pulse | None:
    """Return the pulse in ``rows``, if there is one; the first ``n_leads`` may lead.

    Unless the rows are ``certain`` to be the heart's, it must be a steady one.
    """
    beats = detect_beats(
        rows, block.sfreq, _joins(block), usable=block.usable, n_leads=n_leads
    )
    if beats.steadiness() < (0.3 if certain else 0.75):
        return None
    return beats.samples, beats.interval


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
    return qrs_band(slow.sources, slow.sfreq, _joins(slow))[:, some].T


def _joins(block: Block) -> Array:
    return np.array([where.start for where in block.slices[1:]], int)
