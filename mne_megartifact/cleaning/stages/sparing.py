"""Make the artifacts' filters deaf to the brain sources that this recording has.

A filter that is fitted to the data learns nothing while its artifact is loud: a third
of a frontal source may pass beside the blinks, and correlate with nothing beyond
chance. But the source also shows in z, the part of the rows that no artifact's field
reaches, and physics says how a dipole's field goes on from there. So dipoles all over
the brain, with the gain D in z, get variances g that explain z's covariance C:

    S = D' diag(g) D + N,    g_i <- g_i  d_i' S^-1 C S^-1 d_i / d_i' S^-1 d_i

where N is the noise. This is sparse Bayesian learning: most variances go to zero.
If a filter passes p_i of dipole i, the brain signal in its output is predicted by
``z' S^-1 D' diag(g) p``, and that is taken off the filter. Every artifact's field
passes as before. C leans on the bands where the artifacts are loud, since little is
removed from the others.
"""

import numpy as np
from scipy import linalg, special

from ..._types import Array
from ..lowrank import TINY
from .cells import CELL, Cells, read
from .field_models import INFLATION, FieldModels

# In Hz. Slower bands hold more of the room, and faster ones more noise, than brain.
_BRAIN_BANDS = (0.9, 50.0)
# An artifact is loud from this multiple of a usual component's power.
_LOUD = 3.0
_QUIET_QUANTILE, _NOISE_QUANTILE, _ROUNDS = 0.25, 0.6, 15
# Lost brain signal is worse than added noise, so the noise counts for only this much.
_NOISE_COST = 0.4
# No model is exact, so this share of the data counts as noise too.
_UNMODELLED = 0.1
# What is this many times too strong for any brain counts as so much more noise.
_TOO_STRONG, _FOREIGN_COST = 3.0, 10.0


def spare_brain(
    cells: Cells, models: FieldModels, filters: Array, fields: Array, targets: Array
) -> tuple[Array, Array]:
    """Return ``filters`` (component, row) and their ``fields``, the targets' improved.

    The results span all the rows of ``cells``. The targets' fields stay as they are.
    """
    bands = np.flatnonzero(np.digitize(cells.centres, _BRAIN_BANDS) == 1).tolist()
    if not bands or not targets.size:
        return filters, fields
    size = len(cells.by_band[0])
    filters = np.pad(filters, ((0, 0), (0, size - filters.shape[1])))
    fields = np.pad(fields, ((0, size - len(fields)), (0, 0)))
    free = linalg.null_space(fields[:, targets].T).T
    colouring = np.linalg.cholesky(free @ models.noise[:size, :size] @ free.T)
    free = linalg.solve_triangular(colouring, free, lower=True)
    covariances, loudness, quiet = map(
        np.array,
        zip(*(_measure(cells, b, free, filters[targets]) for b in bands), strict=True),
    )
    dipoles = models.dipoles[:, :size]
    covariance = np.tensordot(loudness.mean(axis=1), covariances, 1)
    weights = filters[targets] @ dipoles.T @ _inverse(dipoles @ free.T, covariance)
    # A target holds no more brain signal than all that it holds while it is quiet.
    predicted = np.sum(loudness * np.sum(weights @ covariances * weights, 2), axis=0)
    possible = np.sum(loudness * quiet, axis=0)
    changes = (
        np.sqrt(possible / (predicted + possible + TINY))[:, None] * weights @ free
    )
    filters[targets] -= changes
    return filters, fields + fields[:, targets] @ (changes @ fields)


def _measure(
    cells: Cells, band: int, free: Array, filters: Array
) -> tuple[Array, Array, Array]:
    """Return z's covariance, and each filter's share of loud cells and quiet power."""
    values, level = cells.by_band[band], float(cells.levels[band])
    z = read(free, values).reshape(len(free), -1)
    power = np.square(read(filters, values), dtype=float).mean(axis=2)
    steady = special.chdtri(CELL, 1 - _QUIET_QUANTILE) / CELL
    return (
        level * (z @ z.T).astype(float) / z.shape[1],
        np.mean(power**2 / (power**2 + _LOUD**2), axis=1),
        level * np.quantile(power, _QUIET_QUANTILE, axis=1) / steady,
    )


def _inverse(gain: Array, covariance: Array) -> Array:
    """Return (dipole, z): what estimates each dipole's moment from z."""
    covariance = covariance / (np.trace(covariance) + TINY)
    floor = np.quantile(np.linalg.eigvalsh(covariance), _NOISE_QUANTILE)
    noise = max(floor, 1e-5) * np.eye(len(covariance))
    variances = np.full(len(gain), 1 / np.sum(gain**2))
    # Dipoles must not be bent to explain an artifact that no component holds.
    limit = INFLATION * (gain.T * variances) @ gain + noise
    ratios, axes = linalg.eigh(covariance, limit)
    root = limit @ axes * np.sqrt(np.maximum(ratios, 0))
    root, foreign = np.split(root, [np.searchsorted(ratios, _TOO_STRONG)], axis=1)
    foreign = _FOREIGN_COST * foreign @ foreign.T

    def by_place(values: Array) -> Array:
        return values.reshape(len(gain) // 2, -1).sum(axis=1).repeat(2)

    for _ in range(_ROUNDS):
        seen = gain @ np.linalg.inv((gain.T * variances) @ gain + noise + foreign)
        variances *= by_place((seen @ root) ** 2) / (by_place(seen * gain) + TINY)
    weighted = gain.T * variances
    rest = _NOISE_COST * noise + foreign + _UNMODELLED * covariance
    return np.linalg.solve(weighted @ gain + rest, weighted).T
