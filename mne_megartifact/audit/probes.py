"""What a method without a fixed filter takes from a weak signal in each component."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from .._types import Array
from ..cleaning.blocks import Block, Part, read_blocks
from ..cleaning.decisions import DROP, KEEP
from ..cleaning.methods.base import Method
from ..cleaning.orders import Estimate, Orders
from ..components.spans import Span

# Against the component's own amplitude. Weaker probes drown in the change that any
# disturbance makes to the empirical modes.
_PROBE_SIZE = 0.3
_RESOLUTION, _SECONDS = 0.25, 60.0


@dataclass(frozen=True, eq=False)
class Losses:
    """Per component and bin of a quarter Hz, the summed ``shares`` of probes lost."""

    mixing: Array
    unmixing: Array
    shares: Array
    counts: Array

    def __call__(self, low: float, high: float) -> tuple[Array, Array]:
        """Return the topographies, and the filters that read what a band loses."""
        first = min(int(low / _RESOLUTION), len(self.counts) - 1)
        last = max(int(np.ceil(high / _RESOLUTION)), first + 1)
        # Short data resolve frequencies more coarsely than the bins do.
        while not self.counts[first:last].any():
            first, last = max(first - 1, 0), last + 1
        lost = self.shares[:, first:last].sum(axis=1) / self.counts[first:last].sum()
        return self.mixing, lost[:, None] * self.unmixing


def probe_components(method: Method, orders: Orders) -> Losses:
    """Clean the components with and without noise of their own spectrum, and compare.

    A method that follows scores is probed throughout, and others at the start.
    """
    rng, count = np.random.default_rng(0), len(orders.decisions)
    sfreq = orders.recording.sfreq
    n_bins = int(sfreq / 2 / _RESOLUTION) + 1
    shares, counts = np.zeros((count, n_bins)), np.zeros(n_bins)
    kinds = {"complete": True} if getattr(method, "complete", False) else {}
    for whole in read_blocks(orders.recording, **kinds):
        block = whole if orders.scores else _opening(whole, round(_SECONDS * sfreq))
        length = block.sources.shape[1]
        sizes = _PROBE_SIZE * _smooth_spectrum(block.sources[:count])
        probes = sizes * np.exp(2j * np.pi * rng.random(sizes.shape))
        probed = block.sources.copy()
        probed[:count] += fft.irfft(probes, length)
        lost = _taken(method, replace(block, sources=probed), orders)
        lost -= _taken(method, block, orders)
        bins = (fft.rfftfreq(length, 1 / sfreq)[1:-1] / _RESOLUTION).astype(int)
        for total, row in zip(shares, (fft.rfft(lost) / probes).real, strict=True):
            total += np.bincount(bins, row[1:-1], n_bins)
        counts += np.bincount(bins, minlength=n_bins)
        if not orders.scores:
            break
    shares[orders.with_action(KEEP)] = 0
    shares[orders.with_action(DROP)] = counts
    fit = orders.recording.decomposition
    return Losses(fit.mixing, fit.unmixing, shares, counts)


def _smooth_spectrum(rows: Array) -> Array:
    """Return amplitudes that follow the rows' own, without their peaks and gaps."""
    levels = np.log(np.abs(fft.rfft(rows)) + 1e-30)
    shape = np.log(np.arange(levels.shape[1]) + levels.shape[1] / 100)
    slopes, offsets = np.polyfit(shape, levels.T, 1)
    return np.exp(np.outer(slopes, shape) + offsets[:, None])


def _taken(method: Method, block: Block, orders: Orders) -> Array:
    # What the method notes of a probed block is not about the user's data.
    parts = method.estimate(block, replace(orders, outcomes={}))
    return Estimate.joined(parts, *block.sources.shape).values(
        slice(len(orders.decisions))
    )


def _opening(block: Block, length: int) -> Block:
    """Return at most the first ``length`` samples of a block."""
    parts = [
        Part(
            Span(part.span.start, min(part.span.stop, part.span.start + room)),
            part.piece,
        )
        for part, where in zip(block.parts, block.slices, strict=True)
        if (room := length - where.start) > 0
    ]
    return Block(parts, block.sources[:, :length], block.usable[:length], block.sfreq)
