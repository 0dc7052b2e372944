"""The field of currents in a head. Open space and magnets are in ``Sensors``."""

import numpy as np
from numpy.typing import DTypeLike

from .._types import Array
from ..components.sensors import Sensors


def sphere_gain(sensors: Sensors, places: Array, dtype: DTypeLike = float) -> Array:
    """Return the gain (channel, source, axis) of dipoles in a sphere at the origin.

    By Sarvas (1987), equation 25, a dipole q at s gives at r
    B = 1e-7 (F q x s - (q x s . r) grad F) / F^2, with a = |r - s| and
    F = a (|r| a + |r|^2 - s . r).
    """
    points, normals, _ = sensors.coils
    points, normals, places = (x.astype(dtype) for x in (points, normals, places))
    r = np.linalg.norm(points, axis=1, keepdims=True)
    along = r**2 - points @ places.T
    # The floors matter only for a source that lies in a coil, or behind it.
    a = np.sqrt(np.maximum(2 * along - r**2 + (places**2).sum(axis=1), 1e-6))
    f = np.maximum(a * (r * a + along), 1e-7)
    shared = a + 2 * r + along / a
    slope = (a**2 / r + a + shared) * (points * normals).sum(axis=1, keepdims=True)
    slope -= shared * (normals @ places.T)
    # B . n = 1e-7 (q x s) . (n - r (grad F . n) / F) / F
    vectors = [
        sensors.integrate(normals[:, [k]] / f - points[:, [k]] * slope / f**2)
        for k in range(3)
    ]
    return 1e-7 * np.cross(places, np.stack(vectors, axis=-1))
