"""The shape of a topography, in numbers that mean the same on every array.

A region's likelihood tests for one source. These measures tell a few cortical sources
at once from what noise reduction leaves of a heart, though neither fits any one source.
"""

import numpy as np

from .._types import Array
from ..components.sensors import unit
from .array_model import ArrayModel

_DIPOLES = 4
# The spatial spectrum's band edges, as shares of diffuse brain activity's power.
_BAND_EDGES = (0.3, 0.6, 0.85, 0.95)
# The sensors that count as the helmet's rim, and as its crown.
_RIM, _CROWN = 0.2, 0.5
N_SHAPE_MEASURES = (_DIPOLES - 1) + len(_BAND_EDGES) + 6


def shape_measures(array: ArrayModel, topographies: Array) -> Array:
    """Return (measure, k), each a share of the power of topographies (channel, k)."""
    rows = topographies.T * array.weights
    rows = unit(rows / np.abs(rows).max(axis=1, keepdims=True)).astype("f4")
    variances, axes = array.background
    above = np.cumsum(variances[::-1])[::-1] - variances
    spectrum = np.square(rows @ axes) @ (above[:, None] < _BAND_EDGES)
    # The array's own sensors include the reference coils, which have no rows here.
    helmet = array.measurement.helmet.moved(array.head.centre, array.head.axes)
    shares = [
        *_dipole_fits(array.gains["brain"][0], rows)[1:],
        *spectrum.T,
        *_zones(helmet.positions) @ np.square(rows.T),
    ]
    return np.clip(shares, 0, 1)


def _dipole_fits(gain: Array, rows: Array) -> Array:
    """Return (count, k): the fit of 1, 2, ... dipoles, by orthogonal matching pursuit.

    ``gain`` is (source, axis, channel), and ``rows`` are unit topographies.
    """
    power, turn = np.linalg.eigh(gain @ gain.transpose(0, 2, 1))
    # The floor mutes a user's radial dipoles, which a sphere would hide.
    bases = turn.transpose(0, 2, 1) @ gain / np.sqrt(power[..., None] + 0.005)
    chosen, rest, fits = [], rows, []
    for _ in range(_DIPOLES):
        loads = bases.reshape(-1, rows.shape[1]) @ rest.T
        best = np.square(loads).reshape(*bases.shape[:2], -1).sum(axis=1).argmax(axis=0)
        chosen.append(bases[best])
        fields = np.hstack(chosen)
        gram = fields @ fields.transpose(0, 2, 1) + 0.01 * np.eye(fields.shape[1])
        moments = np.linalg.solve(gram, fields @ rows[..., None])
        rest = (rows - (moments * fields).sum(axis=1)).astype("f4")
        fits.append(1 - np.square(rest).sum(axis=1))
    return np.array(fits)


def _zones(positions: Array) -> Array:
    """Return (zone, channel): the rim, crown, face, temples, nape and front half."""
    across, forward, up = unit(positions).T
    # A helmet's edge rises from the nape to the brow.
    height = up - 0.35 * forward
    rim, crown = np.quantile(height, [_RIM, 1 - _CROWN])
    low = height <= crown
    return np.array(
        [
            height <= rim,
            ~low,
            low & (forward > 0.5),
            low & (np.abs(across) > 0.75),
            low & (forward < -0.5),
            forward > 0,
        ],
        "f4",
    )
