"""Sharpen some components into nearly pure artifact, with all the sensors.

An ICA reads a component from a few dozen principal components, and judges it by its
histogram alone, so brain signal comes along. An artifact is also silent at some moments
and in some bands, and all that its filter passes there is brain. So let the targets
``y = W[:K] x`` and the other rows ``z = W[K:] x`` have a variance of their own in each
cell c (a few samples of one band). The likelihood

    L(W) = N log|det W| - sum_kc y_kc^2 / 2 s_kc - sum_jc z_jc^2 / 2 v_jc

rises with each of two steps, taken in turn from the ICA's solution:

    w_k = V_k^-1 a_k,  with V_k = sum_c x_c x_c' / s_kc and a_k the k-th column of W^-1
    z_j -= d_j y,      with d_j the regression of z_j on y under the weights 1 / v_jc

The first is a minimum-variance beamformer on the artifact's quiet cells (the iterative
projection of Ono, 2011). The second takes its field from the artifact itself.
"""

from itertools import pairwise

import numpy as np

from ..._threads import in_threads
from ..._types import Array
from ..lowrank import TINY
from .cells import CELL, Cells, read

_SAMPLES_PER_ROW, _FEWEST_PER_ROW = 60, 20
# A cell's variance leans this much on its band's, so that no chance silence rules.
_PRIOR, _BRAIN_PRIOR = 0.1, 0.5
_ROUNDS = 3


def unfinished(left: Array, removed: Array) -> Array:
    """Flag the components of which earlier stages took less than they ``left``.

    The others are mostly brain by now, and sharpening would home in on that.
    """
    return removed.var(axis=1) <= left.var(axis=1)


def refine(
    cells: Cells, targets: Array, n_components: int, gram: Array, wary: bool = True
) -> tuple[Array, Array]:
    """Return filters (component, row) and fields (row, component), targets sharpened.

    They take in as many of the cells' rows beyond the components as the data can
    support. The fields have unit size under ``gram``. ``wary`` filters stay near the
    ICA's where samples are few.
    """
    by_band = cells.by_band
    n_samples = CELL * sum(some.shape[1] for some in by_band)
    if not targets.size or n_samples < _FEWEST_PER_ROW * n_components:
        return np.eye(n_components), np.eye(n_components)
    size = int(np.clip(n_samples // _SAMPLES_PER_ROW, n_components, len(by_band[0])))
    unmixing = _improve([some[:size] for some in by_band], targets, wary)
    fields = np.linalg.inv(unmixing)[:, :n_components]
    sizes = np.sqrt(np.sum(gram[:size, :size] @ fields * fields, axis=0))
    return unmixing[:n_components] * sizes[:, None], fields / sizes


def _variances(courses: Array, bands: list[slice], prior: float) -> Array:
    """Return (row, cell): each cell's variance, plus this share of its band's."""
    variances = np.einsum("kcs,kcs->kc", courses, courses) / CELL
    for band in bands:
        variances[:, band] += prior * np.median(variances[:, band], 1)[:, None]
    return variances + 1e-6 * variances.mean(axis=1, keepdims=True) + 1e-12


def _improve(by_band: list[Array], targets: Array, wary: bool) -> Array:
    cells = np.concatenate(by_band, axis=1)
    size, count, _ = cells.shape
    flat, others = cells.reshape(size, -1), np.setdiff1d(np.arange(size), targets)
    edges = np.cumsum([0] + [x.shape[1] for x in by_band])
    bands = [slice(*pair) for pair in pairwise(edges)]
    unmixing, identity = np.eye(size), np.eye(size)
    # With fewer samples than the covariance has entries, stay near the ICA's filter. A
    # free one gains half a dB, but takes a tenth more of some slow brain sources.
    ridge = 1e-3 + wary * (size**2 / flat.shape[1]) ** 2

    def covariance(variance: Array) -> Array:
        weighted = flat * np.repeat(variance**-0.5, CELL)
        return (weighted @ weighted.T).astype(float)

    for _ in range(_ROUNDS):
        variances = _variances(read(unmixing[targets], cells), bands, _PRIOR)
        quiets = in_threads(covariance, variances)
        for target, quiet in zip(targets, quiets, strict=True):
            quiet += np.diag(ridge * np.diag(quiet) + 1e-9 * np.diag(quiet).mean())
            field = np.linalg.solve(unmixing, identity[target])
            weights = np.linalg.solve(quiet, field)
            unmixing[target] = weights / (weights @ field)
        of_y = unmixing[targets]
        y, z = read(of_y, cells), read(unmixing[others], cells)
        trust = 1 / _variances(z, bands, _BRAIN_PRIOR)
        z *= trust[..., None]
        cross = (z.reshape(len(z), -1) @ y.reshape(len(y), -1).T).astype(float)
        products = np.einsum("kcs,lcs->ckl", y, y).reshape(count, -1)
        normal = (trust @ products).reshape(-1, len(y), len(y)).astype(float)
        normal += 1e-9 * normal.max(axis=(1, 2), keepdims=True) * np.eye(len(targets))
        unmixing[others] -= (
            np.linalg.solve(normal + TINY, cross[..., None])[..., 0] @ of_y
        )
    return unmixing
