"""What the mask sees of a component at one moment in one band.

Every power is set against the brain components' level in that band or against the
component's own floor, so neither the data's scale nor its filters matter.
"""

import numpy as np

from ..._classes import ARTIFACTS
from ..._types import Array
from ..bands import FRAME_RATE, Bands

# The lower edges, in Hz, of groups of bands.
_REGIONS = {"drift": 0, "slow": 0.9, "middle": 4, "fast": 22}
_STATISTICS_FRAMES = 1500


def usual_frames(bands: Bands) -> Array:
    """Return enough usable frames, spread evenly, to take statistics from."""
    frames = np.flatnonzero(bands.usable)
    return frames[:: -(-len(frames) // _STATISTICS_FRAMES)]


def brain_level(bands: Bands, others: Array) -> Array:
    """Return the usual power per band of components that hold no artifact."""
    return _usual_level(np.median(others[..., usual_frames(bands)], axis=-1))


def _usual_level(levels: Array) -> Array:
    level = np.median(levels, axis=0)
    return level + 1e-9 * level.max() + 1e-20


def passed_bands(bands: Bands, level: Array) -> Array:
    """Flag the bands above 1 Hz that no filter has emptied."""
    density = level / bands.widths
    passed = (density > 1e-2 * np.median(density)) & (bands.centres > 1)
    return passed | ~passed.any()


def _squash(ratio: Array) -> Array:
    values = np.clip(ratio, 1e-3, 1e5, dtype=np.float32)
    return np.divide(np.log(values, out=values), 3, out=values)


def _neighbours(name: str, values: Array) -> dict[str, Array]:
    padded = np.pad(values, ((0, 0), (1, 1), (0, 0)), "edge")
    return {f"{name} a band down": padded[:, :-2], f"{name} a band up": padded[:, 2:]}


def _by_region(name: str, values: Array, members: dict[str, Array]) -> dict[str, Array]:
    return {
        f"{name} in the {region} bands": values[:, member].mean(axis=1, keepdims=True)
        for region, member in members.items()
    }


class Background:
    """What the ``others``, the powers of components without artifact, have in common.

    Per band, ``level`` is their usual power and ``strongest`` the highest of any one.
    ``stirred`` says for each frame how far they are above their own.
    """

    def __init__(self, bands: Bands, others: Array) -> None:
        levels = np.median(others[..., usual_frames(bands)], axis=-1, keepdims=True)
        self.level = _usual_level(levels[..., 0])[:, None]
        self.strongest = levels.max(axis=0)
        stir = np.mean(others / (levels + 1e-3 * self.level), axis=0, keepdims=True)
        self.stirred = _squash(bands.smooth(stir, 0.1))


def describe(
    bands: Bands,
    classes: Array,
    whole: Array,
    own: Array,
    removed: Array,
    background: Background,
    geometry: dict[str, Array],
) -> dict[str, Array]:
    """Return the features by name; each broadcasts to (component, band, frame).

    The arguments are powers in that shape: of the ``whole`` components, of their
    ``own`` part that the others do not predict, and of the mains and heartbeat already
    ``removed`` from them. ``geometry`` describes each component's leaks. A floor is the
    median over time of the own power.
    """
    frames, level, stirred = usual_frames(bands), background.level, background.stirred
    whole, own, removed = whole / level, own / level, removed / level

    near, around = bands.smooth(own, 0.1), bands.smooth(own, 0.5)
    lows = np.quantile(near[..., frames], [0.15, 0.5, 0.9], axis=-1, keepdims=True)
    low, floor, high = lows.astype(np.float32) + 1e-4
    rise = _squash(near / floor)
    regions = np.digitize(bands.centres, list(_REGIONS.values())) - 1
    members = {
        name: regions == (region if region in regions else regions[-1])
        for region, name in enumerate(_REGIONS)
    }
    density, passed = level[:, 0] / bands.widths, passed_bands(bands, level[:, 0])
    freedom = np.minimum(bands.widths * bands.usable.sum() / FRAME_RATE, 900)
    floors = _squash(floor)
    return {
        "own power": _squash(own),
        "own power over 0.2 s": _squash(near),
        "own power over 1 s": _squash(around),
        "own power over 5 s": _squash(bands.smooth(own, 2.5)),
        "whole power": _squash(whole),
        "whole power over 1 s": _squash(bands.smooth(whole, 0.5)),
        "power removed earlier": _squash(removed),
        "own power when low": _squash(low),
        "floor": floors,
        "own power when high": _squash(high),
        "mean own power": _squash(own[..., frames].mean(-1, keepdims=True)),
        "usual whole power": _squash(np.median(whole[..., frames], -1, keepdims=True)),
        **_neighbours("floor", floors),
        **_neighbours("rise", rise),
        **_by_region("rise", rise, members),
        **_by_region("floor", floors, members),
        "lowest floor": _squash(floor[:, passed].min(axis=1, keepdims=True)),
        "usual floor": _squash(np.median(floor[:, passed], axis=1, keepdims=True)),
        "highest power": _squash(high[:, passed].max(axis=1, keepdims=True)),
        "stir in the others": stirred,
        "strongest other": _squash(background.strongest / level),
        "stir in all bands": stirred[:, passed].mean(axis=1, keepdims=True),
        "brain's density": _squash(density / np.median(density))[:, None],
        "frequency": _squash(np.clip(bands.centres, 0.1, 100) / 5)[:, None],
        "independent samples": _squash(freedom / 90)[:, None],
        "part's duration": _squash(np.minimum(bands.durations, 20) / 5),
        **{name: np.tanh(2 * v)[:, None, None] for name, v in geometry.items()},
        **{
            f"is {label}": (classes == number)[:, None, None]
            for number, label in enumerate(ARTIFACTS, 1)
        },
    }
