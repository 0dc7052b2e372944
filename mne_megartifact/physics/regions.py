"""The regions that a field can come from, and the sources in each.

Positions are in metres from the centre of an adult head: x right, y forward, z up.
Every function returns gains of (source, axis, channel), whose axes are scaled by how
much of each is expected.
"""

from itertools import product

import numpy as np

from .._classes import CHANNEL, EYE, HEART, LINE, MUSCLE, OTHER
from .._types import Array
from ..components.sensors import Sensors, sphere_points, unit
from .forward import sphere_gain
from .placement import BRAIN_AXES

REGIONS = ("brain", "eyes", "scalp", "jaw", "chest", "room", "sensors")
#: Where each class of artifact can come from.
REGIONS_OF = {
    MUSCLE: ("scalp",),
    EYE: ("eyes",),
    HEART: ("chest",),
    LINE: ("chest", "room", "sensors"),
    CHANNEL: ("sensors",),
    OTHER: ("scalp", "jaw", "chest", "room", "sensors"),
}

# Depths as multiples of the brain's half-axes, and the points on each whole shell.
_BRAIN_SHELLS = {1.0: 280, 0.85: 220, 0.7: 130, 0.53: 60, 0.33: 20}
_SCALP_SHELLS = {1.16: 260, 1.34: 100}
_BETWEEN_EYES = (
    (-0.006, 0.006),
    (0.055, 0.068, 0.081),
    (-0.01, -0.023, -0.036, -0.049, -0.062),
)
_TO_RIGHT_EYE = np.array([0.032, 0.0, 0.0])
# No muscle lies over the crown.
_TOP_OF_MUSCLES = 0.03
_MOUTH = ((-0.03, 0.0, 0.03), (0.03, 0.075), (-0.075, -0.11))
_NECK = ((-0.05, 0.0, 0.05), (-0.04, 0.02), (-0.12, -0.17))
_CHEST = ((-0.12, -0.03, 0.06), (-0.02, 0.1), (-0.2, -0.32))


def _above_skull_base(points: Array) -> Array:
    """Return the height over the floor of the brain, which rises above the eyes.

    It also rises over the brainstem, where the currents that the heart drives up the
    neck pass for a dipole.
    """
    floor = np.interp(points[:, 1], [0.025, 0.055], [-0.042, -0.016])
    stem = np.interp(
        np.hypot(points[:, 0], points[:, 1]), [0.015, 0.035], [-0.015, -0.042]
    )
    return points[:, 2] - np.maximum(floor, stem)


def _shells(counts: dict[float, int]) -> Array:
    """Return points on shells: the right half, and then its mirror image."""
    points = np.vstack([d * BRAIN_AXES * sphere_points(n) for d, n in counts.items()])
    right = points[points[:, 0] > 0]
    return np.vstack([right, right * [-1, 1, 1]])


def _grid(axes: tuple[tuple[float, ...], ...]) -> Array:
    return np.array(list(product(*axes)))


def _by_source(gain: Array) -> Array:
    return gain.transpose(1, 2, 0)


def brain_points() -> Array:
    """Return places in the brain, closer together where they are nearer the sensors."""
    points = _shells(_BRAIN_SHELLS)
    return points[_above_skull_base(points) > 0]


def brain_sources(sensors: Sensors, places: Array) -> tuple[Array, Array]:
    """Return the gains in T/Am, and the two directions that a sphere lets out."""
    first = unit(np.cross(places, [0.01, 0.02, 1.0]))
    directions = np.stack([first, np.cross(unit(places), first)], axis=1)
    gain = _by_source(sphere_gain(sensors, places, "f4"))
    return directions.astype("f4") @ gain, directions


def _in_tissue(sensors: Sensors, places: Array, open_shares: list[float]) -> Array:
    """Outside the skull, tissue lies between a conducting sphere and open space."""
    conducted, free = (
        sphere_gain(sensors, places, "f4"),
        sensors.current_dipoles(places),
    )
    blends = [(1 - share) * conducted + share * free for share in open_shares]
    return _by_source(np.concatenate(blends, axis=1))


def eye_sources(sensors: Sensors, size: float) -> Array:
    """Return both eyes in each posture: as in a blink, and as in a glance aside."""
    between = _grid(_BETWEEN_EYES)
    right, left = (
        _in_tissue(sensors, size * (between + side * _TO_RIGHT_EYE), [0.0, 0.35, 1.0])
        for side in (1, -1)
    )
    left = left * np.array([-1, 1, 1])[:, None]
    mirrored, opposed = right + left, right - left
    blink = np.concatenate([mirrored * [[0.5], [1], [1]], 0.2 * opposed], axis=1)
    glance = np.concatenate([0.2 * mirrored, opposed * [[1], [0.5], [0.3]]], axis=1)
    return np.vstack([blink, glance])


def scalp_sources(sensors: Sensors, size: float) -> Array:
    """Return currents in the muscles of the temples, forehead, jaw and nape."""
    points = _shells(_SCALP_SHELLS)
    height = points[:, 2]
    points = points[(height < _TOP_OF_MUSCLES) & (height > -0.085)]
    return _in_tissue(sensors, size * points, [0.25, 1.0])


def jaw_sources(sensors: Sensors, size: float) -> Array:
    """Return magnets in the mouth and neck, which turn and shift by a centimetre."""
    centres = np.vstack([_grid(_MOUTH), _grid(_NECK)])
    corners = 0.008 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    places = (centres[:, None] + corners).reshape(-1, 3)
    gain = _by_source(sensors.magnetic_dipoles(size * places))
    gain = gain.reshape(len(centres), len(corners), 3, -1)
    # A magnet that only shifts shows as the difference between places.
    gain = gain - 0.8 * gain.mean(axis=1, keepdims=True)
    return gain.reshape(len(centres), -1, len(sensors))


def chest_fields(sensors: Sensors, size: float) -> list[Array]:
    """Return (field, channel) of currents and magnets in the chest, then the neck."""
    return [
        _by_source(gain(size * _grid(axes))).reshape(-1, len(sensors))
        for axes in (_CHEST, _NECK)
        for gain in (sensors.current_dipoles, sensors.magnetic_dipoles)
    ]


def room_sources(sensors: Sensors) -> Array:
    """Return uniform fields, gradients and curvatures, of a far and a near source."""
    falloffs = np.repeat([[1, 0.1, 0.01], [1, 0.6, 0.25]], [3, 5, 7], axis=1)
    return falloffs[..., None] * sensors.distant_fields(3).T
