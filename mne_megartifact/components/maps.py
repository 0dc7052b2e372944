"""Describe component maps by the same numbers on every MEG array."""

from functools import lru_cache

import numpy as np

from .._types import Array
from .sensors import Sensors, sphere_points, unit

# Stored models and data sets name the version that they were made with.
MAP_FEATURES_VERSION = 1
N_VIRTUAL = 80
N_MAP_FEATURES = 2 * N_VIRTUAL + 31
#: The feature that says how well one dipole inside the brain explains the map.
DIPOLE_FIT = 2 * N_VIRTUAL + 8

_RADIUS = 0.115
_VIRTUAL = sphere_points(N_VIRTUAL, lowest=-0.55)
_SHELL = sphere_points(150)
_INSIDE = np.vstack([r * sphere_points(n, -0.6) for r, n in ((0.04, 30), (0.066, 90))])
_AROUND = np.vstack([r * -sphere_points(n, 0.3) for r, n in ((0.095, 40), (0.22, 16))])
_EYES = np.array([[-0.032, 0.075, -0.05], [0.032, 0.075, -0.05]])


class _Models:
    """The fields that maps are held against, in one array; they hold ``weights``."""

    def __init__(self, sensors: Sensors) -> None:
        gain = _shell_gain(sensors)
        self.weights = weights = 1 / sensors.type_rms(gain)[:, None]
        left, strengths, right = np.linalg.svd(gain * weights, full_matrices=False)
        helmet = Sensors.from_normals(_RADIUS * _VIRTUAL, _VIRTUAL, 2000)
        self.shell = left, strengths, _shell_gain(helmet) @ right.T
        distant = sensors.distant_fields(3) * weights
        eyes = sensors.current_dipoles(_EYES).reshape(len(sensors), -1) * weights
        self.outside = list(map(_span, (distant[:, :3], distant[:, :8], distant, eyes)))
        gains = (sensors.current_dipoles(grid) for grid in (_INSIDE, _AROUND))
        self.dipoles = [
            np.linalg.svd(one.transpose(1, 0, 2) * weights, full_matrices=False)[0]
            for one in gains
        ]


@lru_cache(maxsize=4)
def _models(locs: bytes, coil_types: tuple[int, ...]) -> _Models:
    return _Models(Sensors(np.frombuffer(locs).reshape(-1, 12), np.array(coil_types)))


def map_features(maps: Array, sensors: Sensors, tilt: Array | None = None) -> Array:
    """Return (component, feature) for physical ``maps`` of (channel, component).

    The first numbers are the field on a virtual helmet of radial magnetometers. Then
    come the measured energy around those points, and how much of the map is explained
    by one sensor, by smooth fields, by distant sources and by single dipoles. No
    number depends on the map's sign or scale, or on the order of the channels.
    ``tilt`` turns the array, to vary it in training.
    """
    centre, rotation, radius = sensors.helmet_frame()
    rotation = rotation if tilt is None else tilt @ rotation
    sensors = sensors.moved(centre, rotation, _RADIUS / radius)
    models = _models(sensors.locs.tobytes(), tuple(sensors.coil_types.tolist()))
    fields = unit((maps * models.weights).T).T
    virtual, smooth_shares = _interpolate(fields, *models.shell)
    shares = smooth_shares + [
        ((basis.T @ fields) ** 2).sum(axis=0) for basis in models.outside
    ]
    dipoles = [
        _best_dipole(fields, bases, grid)
        for bases, grid in zip(models.dipoles, (_INSIDE, _AROUND), strict=True)
    ]
    array_kind = [sensors.planar.mean(), np.log(len(sensors) / 150)]
    columns = [
        virtual,
        _local_energy(fields, sensors),
        _logit(np.column_stack(shares)),
        *dipoles,
        _concentration(fields, sensors),
        np.tile(array_kind, (maps.shape[1], 1)),
    ]
    return np.hstack(columns).astype(np.float32)


def _logit(share: Array) -> Array:
    share = np.clip(share, 0, 1)
    return np.log((share + 0.01) / (1.01 - share)) / 2


def _shell_gain(sensors: Sensors) -> Array:
    """Fields of a shell of sources under the helmet, which span any smooth map."""
    return np.einsum("csk,sk->cs", sensors.magnetic_dipoles(0.062 * _SHELL), _SHELL)


def _interpolate(
    fields: Array, left: Array, strengths: Array, on_helmet: Array
) -> tuple[Array, list[Array]]:
    """Return the field on the virtual helmet, and the share fitted by smoothness."""
    power = (strengths**2)[:, None]
    loads = left.T @ fields
    shares = [
        1 - ((fields - left @ (loads * power / (power + ridge))) ** 2).sum(axis=0)
        for ridge in power.sum() * np.array([3e-2, 3e-3, 3e-4, 1e-5])
    ]
    sources = loads * strengths[:, None] / (power + 1e-3 * power.sum())
    virtual = unit((on_helmet @ sources).T) * np.sqrt(N_VIRTUAL)
    return virtual * np.sign((virtual**3).sum(axis=1, keepdims=True)), shares


def _local_energy(fields: Array, sensors: Sensors) -> Array:
    nearness = np.exp(30 * (_VIRTUAL @ unit(sensors.positions).T - 1))
    energy = nearness @ fields**2 / (nearness.sum(axis=1, keepdims=True) + 0.05)
    return unit(np.sqrt(energy.T)) * np.sqrt(N_VIRTUAL) - 1


def _span(basis: Array) -> Array:
    left, strengths, _ = np.linalg.svd(basis, full_matrices=False)
    # Gradiometers are blind to uniform fields: those columns are rounding noise.
    visible = strengths > max(1e-3 * strengths[0], 1e-7 * basis.size**0.5)
    return left[:, visible]


def _best_dipole(fields: Array, bases: Array, grid: Array) -> Array:
    """Return the fit of the best single dipole on ``grid``, and where it lies."""
    fits = ((bases.transpose(0, 2, 1) @ fields) ** 2).sum(axis=1)
    closeness = np.exp(30 * (fits - fits.max(axis=0)))
    closeness /= closeness.sum(axis=0)
    places = np.column_stack([grid, np.abs(grid[:, 0]), np.linalg.norm(grid, axis=1)])
    return np.column_stack([_logit(fits.max(axis=0)), closeness.T @ places / 0.07])


def _concentration(fields: Array, sensors: Sensors) -> Array:
    """How much of the map sits in its strongest few channels and around its peak."""
    energy = fields**2
    ranked = np.cumsum(np.sort(energy, axis=0)[::-1], axis=0)
    shares = list(ranked[np.minimum([0, 1, 2, 5, 15], len(ranked) - 1)])
    peaks = sensors.positions[energy.argmax(axis=0)]
    distances = np.linalg.norm(sensors.positions[:, None] - peaks, axis=-1)
    shares += [(energy * (distances < r)).sum(axis=0) for r in (0.008, 0.045, 0.08)]
    shares.append(fields.sum(axis=0) ** 2 / len(fields))
    return _logit(np.column_stack(shares))
