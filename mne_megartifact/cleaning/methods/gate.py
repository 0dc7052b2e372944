"""The published gate: a component is turned down where it scores as artifact."""

import numpy as np
from scipy import ndimage

from ..._types import Array
from ...components.spans import Span
from ..blocks import Block
from ..options import Options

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


def estimate_gated(
    block: Block, picks: list[int], spans: list[Span], scores: Array, options: Options
) -> Array:
    """Return each component, less its mean, times its smoothed artifact score."""
    values = block.sources[picks]
    for where in block.slices:
        usable = block.usable[where] | ~block.usable[where].any()
        values[:, where] -= values[:, where][:, usable].mean(axis=1, keepdims=True)
    values *= score_curves(
        spans, scores, block, options.smoothing, options.smoothing_width
    )
    return values
