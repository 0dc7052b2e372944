"""The tones of the head-position coils, which no method may touch.

Head positions are fitted from them later, so they are taken out of a block before any
artifact is estimated, and stay in the data. In short frames, all coils and the mains'
harmonics among them are fitted at once, by weighted least squares, as
``Re((a + b t) exp(2 pi i f t))``. The fields of the coils that stand out of the noise
span the estimate; a moving head adds further fields.
"""

import mne
import numpy as np

from .._types import Array
from .blocks import Block
from .context import Estimate
from .frames import cover, hann, overlap_add
from .lowrank import TINY, strong_patterns

_FRAME = 0.5
_MARGIN = 1.35
# A coil that is on has this many times the power of the frequencies beside it.
_ON = 10.0
_MOST_FIELDS_PER_COIL = 8


def coil_frequencies(info: mne.Info) -> Array:
    """Return the frequencies of the header's coils that the data can hold."""
    measurements = info["hpi_meas"]
    if not measurements or not all(m.get("hpi_coils") for m in measurements):
        return np.zeros(0)
    try:
        found = mne.chpi.get_chpi_info(info, on_missing="ignore", verbose="error")[0]
    except (KeyError, IndexError, ValueError):
        # Converted files often describe the coils' drive only in part.
        found = [coil.get("coil_freq", 0) for coil in measurements[-1]["hpi_coils"]]
    found = np.unique(np.array(found, float))
    return found[(found > 0) & (found < info["sfreq"] / 2)]


def estimate_chpi(block: Block, info: mne.Info) -> Estimate | None:
    """Return the coils' tones in a block's rows, or None if no coil is on."""
    coils = coil_frequencies(info)
    if not coils.size or not (frames := cover(block, _FRAME)):
        return None
    length = max(frames, key=lambda length: length * len(frames[length]))
    fields, filters, is_on = _find_fields(block, frames[length], length, coils, info)
    if not is_on.any():
        return None
    courses = filters.astype(block.sources.dtype) @ block.sources
    tones = np.zeros(courses.shape, np.float32)
    for length, starts in frames.items():
        waves, weights = _fit(length, coils[is_on], info)
        window = hann(length)
        cuts = np.lib.stride_tricks.sliding_window_view(courses, length, axis=1)
        shapes = cuts[:, starts] @ weights @ (waves.T * window).astype(np.float32)
        overlap_add(tones, shapes, starts, window)
    return Estimate(fields, tones)


def _fit(length: int, coils: Array, info: mne.Info) -> tuple[Array, Array]:
    """Return the coils' waves (time, 4 * coil), and the weights that measure them."""
    sfreq, ramp = info["sfreq"], np.linspace(-1, 1, length)[:, None]
    step = info["line_freq"] or sfreq
    mains = np.arange(step, sfreq / 2, step)
    mains = mains[np.abs(mains[:, None] - coils).min(axis=1) > sfreq / length]
    turns = 2j * np.pi * np.arange(length)[:, None] / sfreq
    waves = np.stack([np.exp(turns * coils), ramp * np.exp(turns * coils)], axis=2)
    waves = waves.view(float).reshape(length, -1)
    design = np.hstack([waves, np.exp(turns * mains).view(float), ramp ** np.arange(4)])
    root = np.sqrt(hann(length))[:, None]
    weights = np.linalg.pinv(design * root, rcond=1e-3)[: waves.shape[1]].T * root
    return waves, weights.astype(np.float32)


def _find_fields(
    block: Block, starts: Array, length: int, coils: Array, info: mne.Info
) -> tuple[Array, Array, Array]:
    """Return fields (row, k), filters (k, row), and which coils are ever on."""
    weights = _fit(length, coils, info)[1]
    # With the coils fitted out, what is left beside them is the noise.
    shift = 2.5 * block.sfreq / length
    beside = [_fit(length, np.r_[coils + s, coils], info)[1] for s in (-shift, shift)]
    n_columns = weights.shape[1]
    scale = np.linalg.norm(weights, axis=0)
    beside = [w[:, :n_columns] for w in beside]
    beside = [w * scale / (np.linalg.norm(w, axis=0) + TINY) for w in beside]
    steady = np.arange(3 * n_columns) % 4 < 2
    weights = np.hstack([weights, *beside])[:, steady].astype(block.sources.dtype)
    loads = np.array([block.sources[:, s : s + length] @ weights for s in starts])
    # (kind, coil, row, frame, phase)
    loads = loads.reshape(*loads.shape[:2], 3, -1, 2).transpose(2, 3, 1, 0, 4)
    powers = np.square(loads, dtype=float).mean(axis=4)
    noise = np.median(powers[1:], axis=3).max(axis=0) / np.log(2) + TINY
    # A burst is as loud beside a coil's frequency as on it.
    ratios = (powers / noise[..., None]).mean(axis=2)
    sounds = ratios[0] > _ON * np.maximum(ratios[1:].max(axis=0), 1)
    is_on = sounds.sum(axis=1) >= min(3, len(starts))
    if not is_on.any():
        return np.zeros(0), np.zeros(0), is_on
    scales = np.sqrt(noise[is_on].mean(axis=0))[:, None]
    patterns = []
    for coil in np.flatnonzero(is_on):
        white = loads[0, coil][:, sounds[coil]].reshape(len(scales), -1) / scales
        found = strong_patterns(white, _MARGIN)[0]
        patterns.append(found[:, :_MOST_FIELDS_PER_COIL])
    axes, sizes, _ = np.linalg.svd(np.hstack(patterns), full_matrices=False)
    axes = axes[:, sizes > 1e-3]
    return scales * axes, (axes / scales).T, is_on & bool(axes.size)
