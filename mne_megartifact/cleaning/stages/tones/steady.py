"""The waveform of a tone that keeps near one frequency.

In each of a row of half-overlapping frames, a course is fitted by weighted least
squares as ``a + b t + Re(p(t) exp(2 pi i f t))``. The complex polynomial ``p`` takes
up drift and swell. Each of its orthogonal orders is shrunk by ``1 - noise / power``,
with the power taken from nearby frames, so the band is only as wide as the tone needs.
"""

import numpy as np
from scipy import ndimage

from ...._types import Array
from ...blocks import Block
from ...frames import cover, hann, overlap_add
from ...lowrank import TINY
from .spectra import FRAME

_ORDERS = 6
_NEARBY_FRAMES = 7
# The constant term is known to be there; the others must show themselves.
_CAUTION = np.array([1.0] + [2.0] * (_ORDERS - 1))


def follow_steady(
    block: Block, courses: Array, frequency: float, noise: Array
) -> Array:
    """Return the tone in ``courses`` (k, time), whose spectra have this ``noise``."""
    tone = np.zeros(courses.shape, np.float32)
    for length, starts in cover(block, FRAME).items():
        window = hann(length)
        # The polynomial's band must stay clear of zero frequency.
        orders = int(np.clip(frequency * length / block.sfreq / 2, 1, _ORDERS))
        atoms = _atoms(window, frequency / block.sfreq, orders)
        weights = (atoms * window[:, None]).astype(np.float32)
        frames = np.lib.stride_tricks.sliding_window_view(courses, length, axis=1)
        loads = (frames[:, starts] @ weights).reshape(len(courses), -1, orders, 2)
        floor = np.square(weights).sum(axis=0).reshape(orders, 2).sum(axis=1)
        floor = noise[:, None, None] * floor * _CAUTION[:orders]
        nearby = ndimage.uniform_filter1d(
            np.square(loads, dtype=float).sum(axis=3), _NEARBY_FRAMES, axis=1
        )
        loads *= np.maximum(1 - floor / np.maximum(nearby, TINY), 0)[..., None]
        shapes = loads.reshape(len(courses), len(starts), -1) @ weights.T
        overlap_add(tone, shapes, starts, window)
    return tone


def _atoms(window: Array, cycles: float, orders: int) -> Array:
    """Return (time, 2 * order), orthonormal under the window, and without a trend."""
    samples = np.arange(len(window))
    powers = np.vander(np.linspace(-1, 1, len(window)), max(orders, 2), increasing=True)
    waves = powers[:, :orders] * np.exp(2j * np.pi * cycles * samples)[:, None]
    root = np.sqrt(window)[:, None]
    design = np.hstack([powers[:, :2], waves.view(float)])
    return np.linalg.qr(design * root)[0][:, 2:] / root
