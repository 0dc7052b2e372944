"""The share of a brain source's amplitude that stays, by place and band.

For a topography ``g`` and the filter ``H``, with the channel types scaled alike, it is
``g' H g / g' g``: the size that a fit of ``g`` to the cleaned data finds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import mne
import numpy as np

from .._types import Array
from .rows import KEPT, Row
from .sources import Sources

#: A place and band that keep this share are safe.
SAFE = 0.95
_EDGES = (1.0, 4.0, 8.0, 13.0, 30.0, 60.0, 120.0)
# A band is as safe as the worst of its parts.
_N_PARTS = 3
# An orientation with less than this share of a place's best gain is not seen anyway.
_SILENT = 0.2
# In Hz: the average of blinks or saccades holds little above this.
_EYES_TOP = 8.0

#: Gives ``I - H`` over a band, as topographies (channel, k) and filters (k, channel).
Loss = Callable[[float, float], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class KeptMap:
    """``shares`` (band, source) that stay, at the worst orientation and frequency."""

    bands: list[tuple[float, float]]
    shares: Array
    positions: Array
    centre: Array
    regions: list[str]

    @classmethod
    def of(
        cls, sources: Sources, loss: Loss, weights: Array, info: mne.Info
    ) -> "KeptMap":
        """Pass every source through the filter, in the bands that the data hold."""
        top = min(info["lowpass"], 0.475 * info["sfreq"])
        edges = np.clip(_EDGES, min(info["highpass"], top / 2), top).round(1).tolist()
        bands = [(low, high) for low, high in pairwise(edges) if high > 1.1 * low]
        axes = _orthonormal(sources.gain * weights.astype("f4"))
        flat = axes.reshape(-1, len(weights))
        unscaling = np.divide(1, weights, 0 * weights, where=weights > 0)
        shares = np.ones((len(bands), len(axes)))
        for row, band in zip(shares, bands, strict=True):
            for part in pairwise(np.geomspace(*band, _N_PARTS + 1)):
                fields, filters = loss(*part)
                along, read = (
                    (flat @ rows.T.astype("f4")).reshape(*axes.shape[:2], -1)
                    for rows in (fields.T * weights, filters * unscaling)
                )
                pairs = along @ read.swapaxes(1, 2)
                worst = np.linalg.eigvalsh(pairs + pairs.swapaxes(1, 2))[:, -1] / 2
                np.minimum(row, 1 - worst, out=row)
        return cls(bands, shares, sources.positions, sources.centre, sources.regions())

    def rows(self, locked: tuple[float, float] | None = None) -> list[Row]:
        """Return a test per band of its worst place, with each unsafe region's worst.

        ``locked`` are the seconds after the events in which the eyes move. What is left
        of them adds to a slow response there, which no share of the filter shows.
        """
        rows = []
        for (low, high), shares in zip(self.bands, self.shares, strict=True):
            order = np.argsort(shares)
            unsafe: dict[str, float] = {}
            for place in order[shares[order] < SAFE]:
                unsafe.setdefault(self.regions[place], float(shares[place]))
            details = {"low": low, "high": high, "region": self.regions[order[0]]}
            details |= {"regions": unsafe, "safe": float(np.mean(shares >= SAFE))}
            details |= {"median": float(np.median(shares)), "count": len(shares)}
            if locked and low < _EYES_TOP:
                details["locked"] = locked
            rows.append(Row.at_least(KEPT, KEPT, shares[order[0]], SAFE, **details))
        return rows


def _orthonormal(gain: Array) -> Array:
    """Return unit topographies that span each source's; a silent axis becomes zero."""
    gain = gain / np.abs(gain).max()
    powers, turns = np.linalg.eigh(gain @ gain.swapaxes(1, 2))
    seen = powers > _SILENT**2 * powers[:, -1:]
    factors = seen / np.sqrt(np.where(seen, powers, 1))
    return factors[..., None].astype("f4") * (turns.swapaxes(1, 2) @ gain)
