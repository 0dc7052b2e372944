"""Segment scores as smooth curves over a block's samples."""

import numpy as np
from scipy import ndimage

from .._types import Array
from ..components.spans import Span
from .blocks import Block

_GRID_RATE = 50.0


def score_curves(
    spans: list[Span], scores: Array, block: Block, smoothing: str, width: float
) -> Array:
    """Smooth stepwise ``scores`` (row, segment) within each piece, per sample."""
    starts = np.array([span.start for span in spans])
    step = max(int(block.sfreq / _GRID_RATE), 1)
    points = width * block.sfreq / step
    curves = np.empty((len(scores), block.sources.shape[1]), dtype=np.float32)
    for part, where in zip(block.parts, block.slices, strict=True):
        piece = part.piece
        grid = np.arange(piece.start, piece.stop, step) + (step - 1) / 2
        inside = np.minimum(grid, piece.stop - 1)
        steps = scores[:, np.maximum(np.searchsorted(starts, inside, "right") - 1, 0)]
        points_here = min(points, 4 * len(grid))
        if smoothing == "gaussian":
            smooth = ndimage.gaussian_filter1d(steps, points_here)
        else:
            smooth = ndimage.uniform_filter1d(steps, int(points_here) | 1)
        samples = np.arange(part.span.start, part.span.stop)
        for curve, values in zip(curves, smooth, strict=True):
            curve[where] = np.interp(samples, grid, values)
    return curves
