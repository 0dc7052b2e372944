"""Noise and jumps of single MEG sensors, which ICA often smears over many components.

Any field reaches several sensors, so they predict each other. What a sensor alone
shows, if it is large, is a fault; and its topography is known, whatever ICA made of it.
"""

import numpy as np

from ..._types import Array
from ..lowrank import TINY

_FEWEST_SENSORS, _LEAST_RANK = 40, 0.85
#: A faulty sensor's unshared power, at the least: against that of a usual sensor, and
#: against its own whole power.
OVER_USUAL, OWN_SHARE = 8.0, 0.2


def faulty_sensors(covariances: Array, types: Array) -> Array:
    """Return the sensors that show much in some band that no other does.

    ``covariances`` (band, sensor, sensor) are weighted by their numbers of samples.
    """
    spectrum, axes = np.linalg.eigh(covariances.sum(axis=0))
    present = spectrum > 1e-5 * np.median(spectrum) + 1e-12 * spectrum[-1]
    # After SSS no sensor has anything of its own.
    if len(types) < _FEWEST_SENSORS or present.mean() < _LEAST_RANK:
        return np.zeros(0, int)
    precision = axes[:, present] / spectrum[present] @ axes[:, present].T
    filters = precision / (np.diag(precision)[:, None] + TINY)
    unshared = np.sum(filters @ covariances * filters, axis=2)
    usual = np.empty(unshared.shape)
    for kind in set(types):
        usual[:, types == kind] = np.median(unshared[:, types == kind], axis=1)[:, None]
    whole = np.einsum("bcc->bc", covariances)
    limits = np.maximum(OVER_USUAL * usual, OWN_SHARE * whole)
    # A channel that was predicted from the others has nothing of its own to judge.
    is_measured = np.sum(axes[:, ~present] ** 2, axis=1) < 0.2
    return np.flatnonzero((unshared > limits).any(axis=0) & is_measured)
