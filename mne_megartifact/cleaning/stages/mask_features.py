"""What the mask sees of a component at one moment in one band.

Every power is set against the brain components' level in that band or against the
component's own floor, so neither the data's scale nor its filters matter.
"""

import numpy as np

from ..._classes import ARTIFACTS
from ..._types import Array
from ..bands import FRAME_RATE, Bands

_REGIONS = (0, 0.9, 4, 22, np.inf)
_STATISTICS_FRAMES = 1500


def usual_frames(bands: Bands) -> Array:
    """Return enough usable frames, spread evenly, to take statistics from."""
    frames = np.flatnonzero(bands.usable)
    return frames[:: -(-len(frames) // _STATISTICS_FRAMES)]


def brain_level(bands: Bands, others: Array) -> Array:
    """Return the usual power per band of components that hold no artifact."""
    level = np.median(np.median(others[..., usual_frames(bands)], axis=-1), axis=0)
    return level + 1e-9 * level.max() + 1e-20


def passed_bands(bands: Bands, level: Array) -> Array:
    """Flag the bands above 1 Hz that no filter has emptied."""
    density = level / bands.widths
    passed = (density > 1e-2 * np.median(density)) & (bands.centres > 1)
    return passed | ~passed.any()


def _squash(ratio: Array) -> Array:
    return np.log(np.clip(ratio, 1e-3, 1e5, dtype=np.float32)) / 3


def _neighbours(values: Array) -> list[Array]:
    padded = np.pad(values, ((0, 0), (1, 1), (0, 0)), "edge")
    return [padded[:, :-2], padded[:, 2:]]


def describe(
    bands: Bands,
    classes: Array,
    whole: Array,
    own: Array,
    removed: Array,
    others: Array,
    geometry: list[Array],
) -> list[Array]:
    """Return the features, each of which broadcasts to (component, band, frame).

    The arguments are powers in that shape: of the ``whole`` components, of their
    ``own`` part that the others do not predict, of the mains and heartbeat already
    ``removed`` from them, and of the ``others``. ``geometry`` describes each
    component's leaks.
    """
    frames = usual_frames(bands)
    levels = np.median(others[..., frames], axis=-1, keepdims=True)
    level = brain_level(bands, others)[:, None]
    stir = np.mean(others / (levels + 1e-3 * level), axis=0, keepdims=True)
    whole, own, removed = whole / level, own / level, removed / level

    near, around = bands.smooth(own, 0.1), bands.smooth(own, 0.5)
    lows = np.quantile(near[..., frames], [0.15, 0.5, 0.9], axis=-1, keepdims=True)
    low, floor, high = lows.astype(np.float32) + 1e-4
    rise = _squash(near / floor)
    regions = np.digitize(bands.centres, _REGIONS) - 1
    members = [regions == region for region in range(len(_REGIONS) - 1)]
    members = [member if member.any() else regions == regions[-1] for member in members]
    stirred = _squash(bands.smooth(stir, 0.1))
    density, passed = level[:, 0] / bands.widths, passed_bands(bands, level[:, 0])
    return [
        *map(_squash, (own, near, around, bands.smooth(own, 2.5))),
        *map(_squash, (whole, bands.smooth(whole, 0.5), removed)),
        *map(_squash, (low, floor, high, own[..., frames].mean(-1, keepdims=True))),
        _squash(np.median(whole[..., frames], axis=-1, keepdims=True)),
        *_neighbours(_squash(floor)),
        *_neighbours(rise),
        *(rise[:, member].mean(axis=1, keepdims=True) for member in members),
        *(_squash(floor)[:, member].mean(axis=1, keepdims=True) for member in members),
        _squash(floor[:, passed].min(axis=1, keepdims=True)),
        _squash(np.median(floor[:, passed], axis=1, keepdims=True)),
        _squash(high[:, passed].max(axis=1, keepdims=True)),
        stirred,
        _squash(levels.max(axis=0) / level),
        stirred[:, passed].mean(axis=1, keepdims=True),
        _squash(density / np.median(density))[:, None],
        _squash(np.clip(bands.centres, 0.1, 100) / 5)[:, None],
        _squash(np.minimum(bands.widths * bands.usable.sum() / FRAME_RATE, 900) / 90)[
            :, None
        ],
        _squash(np.minimum(bands.durations, 20) / 5),
        *(np.tanh(2 * values)[:, None, None] for values in geometry),
        *((classes == k + 1)[:, None, None] for k in range(len(ARTIFACTS))),
    ]
