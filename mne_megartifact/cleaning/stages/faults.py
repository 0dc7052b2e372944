"""Noise and jumps of single MEG sensors, which ICA often smears over many components.

Any field reaches several sensors, so they predict each other. What a sensor alone
shows, if it is large, is a fault; and its map is known, whatever ICA made of it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from mne.utils import logger
from scipy import ndimage

from ..._classes import CHANNEL
from ..._types import Array
from ...components.sensors import meg_picks
from ...components.spans import Recording
from ..bands import Bands, inner
from ..blocks import Block
from ..lowrank import TINY
from ..orders import Estimate
from .base import Scene, Stage

_FEWEST_SENSORS, _SAMPLES_PER_SENSOR = 40, 2.5
_RATE, _SLOW_LAG = 100.0, 8
# A faulty sensor's unshared power, at the least: against that of a usual sensor,
# against a usual sensor's whole power, and against its own whole power.
_OVER_USUAL, _OVER_SIGNAL, _OWN_SHARE = 8.0, 0.4, 0.3
_N_HEALTHY = 5


@dataclass(frozen=True)
class Faults(Stage):
    """The faults' ``fields``, and ``filters`` for them and some healthy sensors."""

    rank, label = 20, CHANNEL
    fields: Array
    filters: Array

    @classmethod
    def learn(cls, scene: Scene) -> Self | None:
        """Find the sensors that show much that no other does."""
        found = _find_faults(scene.block, scene.orders.recording)
        return found and cls(found[0] / scene.units[: scene.n_components], found[1])

    def estimate(self, scene: Scene) -> Estimate:
        """Return what they alone show, above what healthy sensors do."""
        block, recording = scene.block, scene.orders.recording
        unshared = [
            np.hstack(
                [
                    self.filters @ recording.sensors(c)
                    for c in recording.chunks(part.span)
                ]
            )
            for part in block.parts
        ]
        centred = np.hstack(
            [v - np.median(v[:, ::5], axis=1)[:, None] for v in unshared]
        )
        return Estimate(self.fields, _above_healthy(block, centred))


def _find_faults(block: Block, recording: Recording) -> tuple[Array, Array] | None:
    fit = recording.decomposition
    picks = meg_picks(fit.info)
    if len(picks) < _FEWEST_SENSORS:
        return None
    covariances = _change_covariances(block, recording, picks)
    if covariances is None:
        return None
    types = np.array(fit.info.get_channel_types(picks))
    scales = np.sqrt(_usual(np.diag(covariances.sum(axis=0)), types)) + TINY
    covariances /= np.outer(scales, scales)
    covariances /= (
        np.median(np.einsum("kcc->kc", covariances), axis=1)[:, None, None] + TINY
    )
    spectrum, axes = np.linalg.eigh(covariances.sum(axis=0))
    present = spectrum > 1e-5 * np.median(spectrum) + 1e-12 * spectrum[-1]
    if present.mean() < 0.85:
        # After SSS no sensor has anything of its own.
        return None
    precision = axes[:, present] / spectrum[present] @ axes[:, present].T
    filters = precision / (np.diag(precision)[:, None] + TINY)
    is_faulty = np.zeros(len(picks), bool)
    for covariance in covariances:
        unshared, whole = (
            np.sum(filters @ covariance * filters, axis=1),
            np.diag(covariance),
        )
        usual = _usual(unshared, types)
        limits = [
            _OVER_USUAL * usual,
            _OVER_SIGNAL * _usual(whole, types),
            _OWN_SHARE * whole,
        ]
        is_faulty |= unshared > np.max(limits, axis=0)
    faulty = np.flatnonzero(is_faulty)
    if not faulty.size or is_faulty.mean() > 0.15:
        return None
    names = ", ".join(fit.info["ch_names"][pick] for pick in picks[faulty])
    logger.info(f"Taking the noise of single sensors out of the components: {names}")
    healthy = np.argsort(np.abs(np.log(unshared / (usual + TINY) + TINY)))[:_N_HEALTHY]
    together = np.linalg.pinv(precision[np.ix_(faulty, faulty)]) @ precision[faulty]
    weights = np.zeros((len(faulty) + _N_HEALTHY, len(recording.picks)))
    weights[:, picks] = np.vstack([together, filters[healthy]]) / scales
    return fit.unmixing[:, picks[faulty]] * scales[faulty], weights


def _usual(values: Array, types: Array) -> Array:
    """Return for each sensor the median over its type."""
    medians = {kind: np.median(values[types == kind]) for kind in set(types)}
    return np.array([medians[kind] for kind in types])


def _change_covariances(
    block: Block, recording: Recording, picks: Array
) -> Array | None:
    """Return the covariance of fast and of slow changes; offsets and drift drop out."""
    step = max(round(block.sfreq / _RATE), 1)
    covariances, count = np.zeros((2, len(picks), len(picks))), 0
    for chunk in (c for part in block.parts for c in recording.chunks(part.span)):
        usable = recording.usable[chunk.start : chunk.stop : step]
        values = recording.sensors(chunk)[picks, ::step]
        for covariance, lag in zip(covariances, (1, _SLOW_LAG), strict=True):
            clear = ndimage.minimum_filter1d(usable, 2 * lag + 1)[lag:]
            changes = (values[:, lag:] - values[:, :-lag])[:, clear]
            covariance += changes @ changes.T
        count += int(usable.sum())
    return covariances if count > _SAMPLES_PER_SENSOR * len(picks) else None


def _above_healthy(block: Block, unshared: Array) -> Array:
    """Keep of the first rows what stands above the last, which are healthy sensors."""
    bands, found = Bands(block), []
    for number, band in enumerate(bands.split(unshared)):
        power = inner(band, band)
        floor = np.median(power[-_N_HEALTHY:, bands.usable].mean(axis=1))
        near = bands.smooth(power[:-_N_HEALTHY], min(2 / bands.widths[number], 2))
        gains = np.maximum(1 - 2 * floor / np.maximum(near, TINY), 0)
        found.append(band[:-_N_HEALTHY] * gains[..., None])
    return bands.join(found)
