"""A sample of a block's rows, cut into cells: a few samples of one band."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._types import Array
from ..bands import FRAME_RATE, Bands, as_real
from ..blocks import Block
from ..lowrank import TINY

CELL = 8
_CELLS_PER_BAND, _HIGHEST, _RATE = 200, 100.0, 200.0
_MOST_EXTRA_ROWS = 60


@dataclass(frozen=True)
class Cells:
    """``by_band`` holds (row, cell, sample) for each band with signal.

    Each is divided by the root of its entry in ``levels``, the power that a usual
    component without artifact has there. ``centres`` are in Hz.
    """

    by_band: list[Array]
    levels: Array
    centres: Array

    @classmethod
    def of(cls, block: Block, targets: Array, n_components: int) -> Self:
        """Sample the components and the next rows; with no ``targets``, nothing."""
        others = np.setdiff1d(np.arange(n_components), targets)
        if not (others.size and targets.size):
            return cls([], np.zeros(0), np.zeros(0))
        slow = block.slowed(block.sources[: n_components + _MOST_EXTRA_ROWS], _RATE)
        bands = Bands(slow)
        split = bands.split(slow.sources)[: np.count_nonzero(bands.centres <= _HIGHEST)]
        samples = [_cut(values, bands, band) for band, values in enumerate(split)]
        levels = np.array(
            [
                np.median(np.square(x[others]).mean((1, 2))) if x.size else 0
                for x in samples
            ]
        )
        density = levels / bands.widths[: len(levels)]
        passed = np.flatnonzero(density > 1e-2 * np.median(density) + TINY)
        scaled = [samples[band] / np.float32(np.sqrt(levels[band])) for band in passed]
        return cls(scaled, levels[passed], bands.centres[passed])


def _cut(values: Array, bands: Bands, band: int) -> Array:
    frames = slice(None) if bands.usable.all() else bands.usable
    # Slow bands are oversampled; their samples would count many times over.
    step = max(int(2 * values.shape[2] * FRAME_RATE / bands.widths[band]), 1)
    flat = values[:, frames].reshape(len(values), -1)[:, ::step]
    count = flat.shape[1] // (CELL // 2)
    cells = flat[:, : count * CELL // 2].reshape(len(values), count, CELL // 2)
    some = np.linspace(0, count - 1, min(count, _CELLS_PER_BAND)).astype(int)
    return as_real(cells[:, some])


def read(filters: Array, cells: Array) -> Array:
    """Return what ``filters`` (k, row) read in (row, cell, sample)."""
    return np.tensordot(filters.astype(np.float32), cells, 1)
