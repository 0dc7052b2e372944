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
from ..._threads import in_threads, product
from ..._types import Array
from ...components.sensors import meg_picks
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
_N_HEALTHY, _LEAST_RANK = 5, 0.85


@dataclass(frozen=True)
class Faults(Stage):
    """The faults' ``fields`` (row, k), and ``filters`` that read what is unshared.

    The first k filters are the faults'. The rest read healthy sensors, for comparison.
    """

    rank, label = 20, CHANNEL
    fields: Array
    filters: Array

    @classmethod
    def learn(cls, scene: Scene) -> Self | None:
        """Find the sensors that show much that no other does."""
        found = _find_faults(scene)
        return found and cls(*found)

    def estimate(self, scene: Scene) -> Estimate:
        """Return what they alone show, above what healthy sensors do."""
        unshared = product(self.filters, scene.block.sources)
        for where in scene.block.slices:
            unshared[:, where] -= np.median(unshared[:, where][:, ::5], axis=1)[:, None]
        return Estimate(self.fields, _above_healthy(scene.bands, unshared))


def _find_faults(scene: Scene) -> tuple[Array, Array] | None:
    fit = scene.orders.recording.decomposition
    picks = meg_picks(fit.info)
    fields = scene.fields[picks]
    # After SSS no sensor has anything of its own.
    if len(picks) < _FEWEST_SENSORS or fields.shape[1] < _LEAST_RANK * len(picks):
        return None
    covariances = _change_covariances(scene.block, _SAMPLES_PER_SENSOR * len(picks))
    if covariances is None:
        return None
    covariances = fields @ covariances @ fields.T
    types = np.array(fit.info.get_channel_types(picks))
    scales = np.sqrt(_usual(np.diag(covariances.sum(axis=0)), types)) + TINY
    covariances /= np.outer(scales, scales)
    covariances /= (
        np.median(np.einsum("kcc->kc", covariances), axis=1)[:, None, None] + TINY
    )
    spectrum, axes = np.linalg.eigh(covariances.sum(axis=0))
    present = spectrum > 1e-5 * np.median(spectrum) + 1e-12 * spectrum[-1]
    if present.mean() < _LEAST_RANK:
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
    logger.info(f"Taking the noise of single sensors out of the data: {names}")
    healthy = np.argsort(np.abs(np.log(unshared / (usual + TINY) + TINY)))[:_N_HEALTHY]
    together = np.linalg.pinv(precision[np.ix_(faulty, faulty)]) @ precision[faulty]
    weights = np.vstack([together, filters[healthy]]) / scales @ fields
    return scene.filters[:, picks[faulty]] * scales[faulty], weights.astype(np.float32)


def _usual(values: Array, types: Array) -> Array:
    """Return for each sensor the median over its type."""
    medians = {kind: np.median(values[types == kind]) for kind in set(types)}
    return np.array([medians[kind] for kind in types])


def _change_covariances(block: Block, fewest: float) -> Array | None:
    """Return the covariance of fast and of slow changes; offsets and drift drop out."""
    step, size = max(round(block.sfreq / _RATE), 1), len(block.sources)
    if block.usable[::step].sum() <= fewest:
        return None

    def covariance(lag: int) -> Array:
        total = np.zeros((size, size))
        for where in block.slices:
            usable, values = block.usable[where], block.sources[:, where][:, ::step]
            changes = values[:, lag:] - values[:, :-lag]
            changes *= ndimage.minimum_filter1d(usable[::step], 2 * lag + 1)[lag:]
            total += changes @ changes.T
        return total

    return np.array(in_threads(covariance, (1, _SLOW_LAG)))


def _above_healthy(bands: Bands, unshared: Array) -> Array:
    """Keep of the first rows what stands above the last, which are healthy sensors."""
    found = []
    for number, band in enumerate(bands.split(unshared)):
        power = inner(band, band)
        floor = np.median(power[-_N_HEALTHY:, bands.usable].mean(axis=1))
        near = bands.smooth(power[:-_N_HEALTHY], min(2 / bands.widths[number], 2))
        gains = np.maximum(1 - 2 * floor / np.maximum(near, TINY), 0)
        found.append(band[:-_N_HEALTHY] * gains[..., None])
    return bands.join(found)
