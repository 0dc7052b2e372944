"""Frequency bands whose gains overlap, and add up to one at every frequency.

The gains are applied to a stretch's cosine transform, which mirrors it at its ends. So
they shift no phase, and nothing reaches from one stretch into the next. A band's edge
is a raised cosine, whose impulse response dies away within a few cycles.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy import fft

from .._threads import product
from .._types import Array
from .blocks import Block

#: Where the bands meet, in Hz.
EDGES = (1.0, 2.5, 5.0, 8.0, 13.0, 20.0, 30.0, 45.0, 70.0, 120.0)
#: An edge reaches this share of its frequency to either side.
OVERLAP = 0.18
_LONG_PART = 4096
_FEWEST_SAMPLES = 30


def band_gains(edges: Array, freqs: Array) -> Array:
    """Return (band, frequency): the share of each frequency that each band holds."""
    edges = np.asarray(edges)[:, None]
    slope = np.clip((edges * (1 + OVERLAP) - freqs) / (2 * OVERLAP * edges), 0, 1)
    return np.diff(np.sin(np.pi / 2 * slope) ** 2, axis=0, prepend=0, append=1)


def band_bins(edges: Array, freqs: Array) -> Iterator[tuple[slice, Array]]:
    """Yield for each band the bins of the rising ``freqs`` in it, and their gains."""
    starts = np.searchsorted(freqs, np.r_[-np.inf, edges * (1 - OVERLAP)], "right")
    stops = np.searchsorted(freqs, np.r_[edges * (1 + OVERLAP), np.inf])
    for band in range(len(edges) + 1):
        bins = slice(np.take(starts, band), np.take(stops, band))
        own = edges[max(band - 1, 0) : band + 1]
        yield bins, band_gains(own, freqs[bins])[min(band, 1)].astype(np.float32)


def _quick_length(length: int) -> int:
    return fft.next_fast_len(length, True) if length > _LONG_PART else length


def choose_edges(block: Block, highpass: float, lowpass: float) -> Array:
    """Return the edges between the bands that a block can teach a filter for."""
    longest = max(len(part.span) for part in block.parts) / block.sfreq
    seconds = len(block.usable) / block.sfreq
    lowest = max(1.9 * highpass, 1 / longest, _FEWEST_SAMPLES / 2 / seconds)
    highest = 0.8 * min(lowpass, block.sfreq / 2)
    return np.array([edge for edge in EDGES if lowest < edge < highest])


@dataclass(frozen=True)
class Cosines:
    """The cosine transforms ``values`` (row, part, bin) of parts of one length."""

    values: Array
    freqs: Array
    where: slice

    @classmethod
    def of(
        cls, block: Block, rows: Array, filters: Array | None = None
    ) -> Iterator["Cosines"]:
        """Transform ``rows`` (row, time) of a block, or what ``filters`` read there."""
        start = 0
        for length, equals in groupby(len(part.span) for part in block.parts):
            count = len(list(equals))
            where = slice(start, start + count * length)
            size, n_rows = (
                _quick_length(length),
                len(rows if filters is None else filters),
            )
            # The rows are read, mirrored and transformed in this one array.
            parts = np.empty((n_rows, count, size), rows.dtype)
            given = rows[:, where].reshape(len(rows), count, length)
            if filters is None:
                parts[..., :length] = given
            elif size == length:
                product(filters, rows[:, where], parts.reshape(n_rows, -1))
            else:
                for part in range(count):
                    product(filters, given[:, part], parts[:, part, :length])
            parts[..., length:] = parts[..., length - 1 :: -1][..., : size - length]
            freqs = np.arange(size) * block.sfreq / 2 / size
            yield cls(fft.dct(parts, norm="ortho", overwrite_x=True), freqs, where)
            start = where.stop

    def write_back(self, values: Array, rows: Array) -> None:
        """Write the signals that have the transforms ``values`` into ``rows``."""
        length = (self.where.stop - self.where.start) // values.shape[1]
        parts = fft.idct(values, norm="ortho", overwrite_x=True)[..., :length]
        rows[:, self.where] = parts.reshape(len(rows), -1)


@dataclass(frozen=True)
class Band:
    """One band of some rows, as ``values`` (row, sample) at the least possible rate.

    A row's sum of squares is its energy in the band. ``times`` are in seconds along the
    block, a sample is ``worth`` so much of an independent one, and ``low`` is the
    band's lower edge in Hz.
    """

    values: Array
    times: Array
    worth: float
    low: float


def split_bands(
    block: Block, rows: Array, edges: Array, passband: tuple[float, float]
) -> list[Band]:
    """Return the bands of ``rows``, less what lies well outside the ``passband``."""
    pieces: list[list[tuple[Array, Array, Array]]] = [[] for _ in range(len(edges) + 1)]
    for cosines in Cosines.of(block, rows):
        freqs, count = cosines.freqs, cosines.values.shape[1]
        step = block.sfreq / 2 / len(freqs)
        passed = (freqs + step > passband[0] / 2) & (freqs < 1.15 * passband[1])
        for band, (own, gains) in zip(pieces, band_bins(edges, freqs), strict=True):
            if (bins := np.flatnonzero(passed[own] & (gains > 0))).size:
                some = slice(bins[0], bins[-1] + 1)
                gains, size = gains[some], _quick_length(len(bins))
                weighted = np.zeros((len(rows), count, size), cosines.values.dtype)
                inside = cosines.values[..., own][..., some]
                np.multiply(inside, np.sqrt(gains), out=weighted[..., : len(bins)])
                gains = np.pad(gains.astype(float), (0, size - len(bins)))
                values = fft.idct(weighted, norm="ortho", overwrite_x=True)
                values = values.reshape(len(rows), -1)
                bounds = cosines.where.start, cosines.where.stop
                times = np.linspace(*bounds, values.shape[1], endpoint=False)
                band.append((values, times / block.sfreq, np.tile(gains, count)))
    bands = []
    for band, low in zip(pieces, [0.0, *edges], strict=True):
        joined = (np.hstack(some) for some in zip(*band, strict=True))
        values, times, gains = band[0] if len(band) == 1 else joined
        worth = gains.sum() ** 2 / np.sum(gains**2) / len(gains)
        bands.append(Band(values, times, float(worth), float(low)))
    return bands
