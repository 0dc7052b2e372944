"""What a lab's noise reduction does to maps."""

from functools import lru_cache

import mne
import numpy as np
from scipy.linalg import orth

from .._types import Array
from ..components.sensors import Sensors
from .head import Head
from .systems import info_from_sensors

METHODS = (None, "ssp", "sss", "reference")


def room_projectors(head: Head, rng: np.random.Generator) -> Array:
    """Return SSP vectors as an empty-room recording would give them."""
    sensors = head.sensors
    fields = sensors.distant_fields(2) + 1e-3 * head.speckle(8, rng)
    vectors = []
    for group, most in ((~sensors.planar, 8), (sensors.planar, 4)):
        if group.sum() > 30:
            patterns = np.linalg.svd(fields * group[:, None], full_matrices=False)[0]
            vectors += list(patterns.T[: rng.integers(most // 2 - 1, most + 1)] * group)
    return np.reshape(vectors, (-1, len(sensors)))


def maxwell_operator(sensors: Sensors) -> Array:
    """Return the matrix by which signal space separation multiplies the data."""
    if len(sensors) < 100:
        raise ValueError(
            f'denoising="sss" needs at least 100 MEG channels, got {len(sensors)}. '
            'Use "ssp" or "reference".'
        )
    return _maxwell_operator(sensors.locs.tobytes(), tuple(sensors.coil_types.tolist()))


@lru_cache(maxsize=16)
def _maxwell_operator(locs: bytes, coil_types: tuple[int, ...]) -> Array:
    sensors = Sensors(np.frombuffer(locs).reshape(-1, 12), np.array(coil_types))
    basis, _, _, n_inside = mne.preprocessing.compute_maxwell_basis(
        info_from_sensors(sensors),
        origin=sensors.helmet_frame()[0],
        coord_frame="meg",
        regularize=None,
        bad_condition="ignore",
        verbose="error",
    )
    weights = np.where(sensors.planar, 1.0, 100.0)[:, None]
    basis = basis * weights
    basis /= np.linalg.norm(basis, axis=0) + 1e-300
    # A ridge keeps arrays that cannot tell inside from outside from amplifying noise.
    ridge = np.where(np.arange(basis.shape[1]) < n_inside, 3e-3, 3e-4)
    inverse = np.linalg.solve(basis.T @ basis + np.diag(ridge), basis.T)
    return (basis[:, :n_inside] / weights) @ (inverse[:n_inside] * weights.T)


def after_references(head: Head, maps: Array, rng: np.random.Generator) -> Array:
    """Return outside sources' maps after reference regression or gradiometry.

    The references sit above the head, so they take out the smooth field as it is
    there. That leaves most at the rim, and a smooth error everywhere.
    """
    lengths = np.where(head.sensors.planar, 0.04, 1.0)[:, None]
    order = int(rng.choice([1, 2, 3], p=[0.45, 0.4, 0.15]))
    smooth = orth(head.sensors.distant_fields(order) * lengths, 1e-3)
    nearness = np.exp(rng.uniform(0, 25) * head.sensors.positions[:, 2:])
    loads = np.linalg.lstsq(smooth * nearness, maps * lengths * nearness, 0.02)[0]
    error = np.linalg.qr(rng.normal(size=(len(loads),) * 2))[0] @ loads
    loads = loads * rng.uniform(0.9, 1.3) + rng.uniform(0, 0.25) * error
    return maps - smooth @ loads / lengths
