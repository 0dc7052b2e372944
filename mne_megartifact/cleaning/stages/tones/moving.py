"""Tones that sweep, or sound only now and then.

Such a tone leaves no peak in the mean spectrum, but its field stays the same. So cells
that are narrow peaks in their own frame are grouped by field, and each group gives
sources as a steady peak does. In a source's course, a cell of power P loses the share
``1 - c N / P``, where N is the usual power at that frequency.
"""

import numpy as np
from scipy import ndimage, signal

from ...._types import Array
from ...blocks import Block
from ...lowrank import TINY
from .sources import Source, as_columns, separate
from .spectra import LOWEST_BIN, OWN, Spectra, louder_side, power

_MOST_SEEDS, _MOST_GROUPS, _FEWEST_FRAMES = 400, 5, 3
_QUIET_CELLS = 1500
_SAME_FIELD = 0.5
_ABOVE_USUAL, _BEYOND_CHANCE = 5.0, 25.0
# The share of a course's unusual power that lies in each frame's one highest peak.
_NARROW = 0.6


def moving_sources(spectra: Spectra, steady: Array) -> list[Source]:
    """Return the sources of narrow peaks away from the bins of ``steady`` tones."""
    cells, level = spectra.cells, spectra.level
    weights = 1 / (level * len(level))
    loudness = np.array([np.einsum("rb,rb->b", power(c), weights) for c in cells])
    is_free = np.arange(spectra.n_bins) >= LOWEST_BIN
    is_free[spectra.within((steady[:, None] + OWN).ravel())] = False
    heights = is_free * loudness / np.maximum(louder_side(loudness), 1)
    heights *= loudness == ndimage.maximum_filter1d(loudness, 5)
    seeds = np.argwhere(heights > 1.5 + 8 / np.sqrt(len(level)))
    seeds = seeds[np.argsort(-heights[tuple(seeds.T)])[:_MOST_SEEDS]]
    if len(seeds) < _FEWEST_FRAMES:
        return []
    scales = np.exp(np.log(level[:, seeds[:, 1]]).mean(axis=1) / 2)
    fields = cells[seeds[:, 0], :, seeds[:, 1]] / scales
    fields /= np.linalg.norm(fields, axis=1, keepdims=True)
    alike = power(fields @ fields.conj().T) > _SAME_FIELD
    found = []
    for _ in range(_MOST_GROUPS):
        group = alike[(alike @ heights[tuple(seeds.T)]).argmax()].copy()
        if len(set(seeds[group, 0])) >= _FEWEST_FRAMES:
            sources = _group_sources(spectra, seeds[group], loudness, is_free)
            found += sources
            # What these filters pass must not be found, and removed, a second time.
            for source in sources:
                passed = power(cells[seeds[:, 0], :, seeds[:, 1]] @ source.filter)
                group |= passed > 20 * source.noise
        alike[group] = alike[:, group] = False
    return found


def _group_sources(
    spectra: Spectra, seeds: Array, loudness: Array, is_free: Array
) -> list[Source]:
    cells, (frames, bins) = spectra.cells, seeds.T
    low, high = max(bins.min() - 3, 2), min(bins.max() + 4, spectra.n_bins)
    some = loudness[:, low:high]
    quiet = np.argwhere(some <= np.quantile(some, 0.7, axis=0))
    quiet = quiet[:: len(quiet) // _QUIET_CELLS + 1]
    own = as_columns(cells[frames, :, bins][..., None])
    beside = as_columns(cells[quiet[:, 0], :, low + quiet[:, 1]][..., None])
    fields, filters, error = separate(own, beside, np.zeros(own.shape[1]), 0.7)
    powers = power(filters.astype(np.float32) @ cells).transpose(1, 0, 2)
    band = (low * spectra.width, high * spectra.width)
    return [
        Source(field, weights, float(np.median(course[:, low:high])), error, band=band)
        for field, weights, course in zip(fields.T, filters, powers, strict=True)
        if _is_narrow(course, is_free)
    ]


def _is_narrow(powers: Array, is_free: Array) -> bool:
    """Tell a tone from blinks, beats and muscle, whose bursts have peaks by chance."""
    usual = np.median(powers, axis=0)
    excess = np.maximum(powers - _ABOVE_USUAL * usual, 0)
    excess[:, LOWEST_BIN:] *= is_free[LOWEST_BIN:]
    tops = excess.argmax(axis=1)[:, None]
    on_top = (np.abs(np.arange(len(is_free)) - tops) <= 2) & (tops >= LOWEST_BIN)
    peaks = (excess * on_top > _BEYOND_CHANCE * usual).any(axis=1)
    is_narrow = np.sum(excess * on_top) > _NARROW * excess.sum()
    return bool(is_narrow and peaks.sum() >= _FEWEST_FRAMES)


def follow_moving(block: Block, courses: Array, bands: Array, width: float) -> Array:
    """Return what stands out in ``courses`` (k, time), from each band's start upward.

    Harmonics, and stretches of a sweep that the sampled frames missed, are so included.
    """
    length = 2 * round(block.sfreq / width / 2)
    transform = signal.ShortTimeFFT(
        signal.windows.hann(length, sym=False), length // 4, block.sfreq
    )
    slices = [s for s in block.slices if s.stop - s.start >= length // 2]
    parts = [
        transform.stft(courses[:, where], padding="odd").astype(np.complex64)
        for where in slices
    ]
    usual = np.median(power(np.concatenate(parts, axis=2)[..., ::2]), axis=2)
    usual[transform.f < np.maximum(bands[:, :1] / 2, 2 * width)] = np.inf
    tone = np.zeros(courses.shape, np.float32)
    for where, cells in zip(slices, parts, strict=True):
        nearby = ndimage.uniform_filter(power(cells), (1, 3, 3))
        gains = 1 - _ABOVE_USUAL * usual[..., None] / np.maximum(
            nearby, TINY, dtype=float
        )
        size = where.stop - where.start
        tone[:, where] = transform.istft(cells * np.maximum(gains, 0), k1=size)
    return tone
