"""Half-overlapping frames that cover a block, none across two of its parts."""

from collections import defaultdict

import numpy as np

from .._types import Array
from .blocks import Block

SHORTEST_FRAME = 0.15
_FEWEST_SAMPLES = 16


def hann(length: int) -> Array:
    """Return a Hann window that is nowhere zero."""
    return np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2


def cover(block: Block, seconds: float) -> dict[int, Array]:
    """Return, by their length, the starts of frames that cover each part."""
    starts = defaultdict(list)
    for where in block.slices:
        size = where.stop - where.start
        length = min(size, round(seconds * block.sfreq))
        if length >= max(SHORTEST_FRAME * block.sfreq, _FEWEST_SAMPLES):
            count = -(-2 * (size - length) // length) + 1
            starts[length].append(np.linspace(where.start, where.stop - length, count))
    return {n: np.concatenate(found).round().astype(int) for n, found in starts.items()}


def overlap_add(target: Array, shapes: Array, starts: Array, window: Array) -> None:
    """Write the weighted mean of windowed ``shapes`` (k, frame, time) over zeros."""
    total = np.zeros(target.shape[1], np.float32)
    window = window.astype(np.float32)
    for frame, start in enumerate(starts.tolist()):
        target[:, start : start + len(window)] += shapes[:, frame]
        total[start : start + len(window)] += window
    total[total == 0] = 1
    target /= total
