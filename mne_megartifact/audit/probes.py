"""What a removal that varies in time takes from a weak signal, measured by a probe."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from .._types import Array
from ..cleaning.blocks import Block, Part
from ..cleaning.context import Estimate
from ..components.spans import Recording, Span

# In Hz: the width of a bin, and where the probe's pink spectrum levels off.
_RESOLUTION, _KNEE = 0.25, 2.0


@dataclass(frozen=True, eq=False)
class Losses:
    """Per row and bin of a quarter Hz, the summed ``shares`` that probes lost."""

    shares: Array
    counts: Array

    def between(self, low: float, high: float) -> Array:
        """Return each row's mean loss of amplitude in a band."""
        first = min(int(low / _RESOLUTION), len(self.counts) - 1)
        last = max(int(np.ceil(high / _RESOLUTION)), first + 1)
        # Short data resolve frequencies more coarsely than the bins do.
        while self.counts.any() and not self.counts[first:last].any():
            first, last = max(first - 1, 0), last + 1
        total = max(self.counts[first:last].sum(), 1)
        return self.shares[:, first:last].sum(axis=1) / total


def probe(
    remove: Callable[[Block], list[Estimate]],
    blocks: Iterable[Block],
    recording: Recording,
    *,
    n_rows: int,
    size: float,
) -> Losses:
    """Remove from the blocks with and without pink noise in each row, and compare.

    ``size`` is the noise's amplitude against the row's usual one.
    """
    rng, sfreq = np.random.default_rng(0), recording.sfreq
    n_bins = int(sfreq / 2 / _RESOLUTION) + 1
    shares, counts = np.zeros((n_rows, n_bins)), np.zeros(n_bins)
    for block in blocks:
        rows, length = block.sources, len(block.usable)
        freqs = fft.rfftfreq(length, 1 / sfreq)
        held = (freqs > 0) & (freqs < min(recording.inst.info["lowpass"], sfreq / 2))
        if not held.any():
            continue
        phases = np.exp(2j * np.pi * rng.random((n_rows, len(freqs))))
        noise = fft.irfft(held * phases / np.sqrt(freqs + _KNEE), length)
        usual = np.median(np.abs(rows - np.median(rows, axis=1, keepdims=True)), axis=1)
        noise *= size * (usual[:, None] + 1e-12) / noise.std()
        probed, plain = (
            Estimate.joined(remove(replace(block, sources=some)), *rows.shape).values()
            for some in ((rows + noise).astype(rows.dtype), rows)
        )
        lost = fft.rfft(probed - plain)[:, held] / fft.rfft(noise)[:, held]
        bins = (freqs[held] / _RESOLUTION).astype(int)
        shares += [np.bincount(bins, row, n_bins) for row in lost.real]
        counts += np.bincount(bins, minlength=n_bins)
    return Losses(shares, counts)


def excerpt(
    recording: Recording, within: Span, filters: Array, seconds: float
) -> list[Block]:
    """Return what ``filters`` read of the first usable data in a span, if any."""
    parts, rows, room = [], [], round(seconds * recording.sfreq)
    for piece, usable in recording.evidence():
        if usable and room > 0 and within.start <= piece.start < within.stop:
            span = Span(piece.start, min(piece.stop, piece.start + room))
            values = np.hstack(
                [filters @ recording.sensors(s) for s in recording.chunks(span)]
            )
            rows.append((values - values.mean(axis=1, keepdims=True)).astype("f4"))
            parts.append(Part(span, span))
            room -= len(span)
    if not parts:
        return []
    sources = np.hstack(rows)
    return [Block(parts, sources, np.ones(sources.shape[1], bool), recording.sfreq)]
