"""The fields that sources in the brain, and sources around it, make in one array.

Positions are in metres from the centre of an adult head: x right, y forward, z up.
The head is placed from the sensors alone, so no coregistration is needed.
"""

from itertools import product

import numpy as np

from ..._types import Array
from ...components.sensors import Sensors, sphere_points, unit

# The half-axes of the brain. Depths below are multiples of them.
_BRAIN = np.array([0.068, 0.081, 0.078])
_BRAIN_SHELLS = {1.0: 520, 0.88: 460, 0.76: 370, 0.63: 240, 0.48: 120, 0.3: 40, 0.12: 8}
_SCALP_SHELLS = {1.16: 520, 1.32: 320}
_NECK_SHELLS = {1.6: 60, 2.2: 30, 3.5: 30}
_BETWEEN_EYES = (
    (-0.006, 0.0, 0.006),
    (0.052, 0.062, 0.072, 0.082),
    (-0.022, -0.032, -0.043, -0.055),
)
# A small head with its chin up has its eyes where another has its frontal lobe.
_RAISED_EYES = ((-0.008, 0.0, 0.008), _BETWEEN_EYES[1], (-0.002, -0.012))
_TO_RIGHT_EYE = np.array([0.032, 0.0, 0.0])
# No muscle lies over the crown.
_TOP_OF_MUSCLES = 0.03
_ADULT_HELMET = 0.108
_HEAD_CENTRE = np.array([0.0, 0.0, -0.005])


def around_head(sensors: Sensors) -> tuple[Sensors, float]:
    """Return the sensors as seen from the head's centre, and the head's size."""
    centre, rotation, radius = sensors.helmet_frame()
    size = min(radius / _ADULT_HELMET, 1.0) ** 0.5
    seen = sensors.moved(centre + _HEAD_CENTRE @ rotation, rotation)
    room = np.quantile(np.linalg.norm(seen.positions / _BRAIN, axis=1), 0.1)
    return seen, float(min(size, room / 1.22))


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
    """Return the right halves of shells; the left is their mirror image."""
    points = np.vstack([d * _BRAIN * sphere_points(n) for d, n in counts.items()])
    return points[points[:, 0] > 0]


def brain_points() -> Array:
    """Return places in the brain, closer together where they are nearer the sensors."""
    points = _shells({**_BRAIN_SHELLS, 1.13: 560})
    deep = np.linalg.norm(points / _BRAIN, axis=1) < 1.01
    # A head that sits high or aslant brings cortex to where no muscle can be.
    crown = points[:, 2] > _TOP_OF_MUSCLES + 0.012
    return points[(_above_skull_base(points) > 0) & (deep | crown)]


def scalp_points() -> Array:
    """Return places in the muscles of the temples, forehead, jaw and nape."""
    points = _shells(_SCALP_SHELLS)
    return points[points[:, 2] < _TOP_OF_MUSCLES]


def body_points() -> Array:
    """Return places under the skull, down to the chest."""
    near, far = (
        _shells({1.25: 200, 1.0: 300, 0.82: 120, 0.62: 120, 0.45: 80, 0.33: 40}),
        _shells(_NECK_SHELLS),
    )
    return np.vstack(
        [
            near[_above_skull_base(near) < -0.01],
            far[far[:, 2] < -0.6 * np.linalg.norm(far, axis=1)],
        ]
    )


def chest_points() -> Array:
    """Return places in the shoulders and the chest, where metal may be."""
    across, forward = np.linspace(-0.18, 0.18, 7), np.linspace(-0.06, 0.18, 5)
    return np.array(list(product(across, forward, (-0.2, -0.27, -0.38))))


def eye_points(*, raised: bool = False) -> Array:
    """Return the right eye, then the left, for usual or for ``raised`` postures."""
    between = np.array(list(product(*(_RAISED_EYES if raised else _BETWEEN_EYES))))
    return np.vstack([between + _TO_RIGHT_EYE, between - _TO_RIGHT_EYE])


def current_gain(sensors: Sensors, sources: Array, *, conducted: bool) -> Array:
    """Return the gain (source, axis, channel) of current dipoles, up to a factor.

    In open space a dipole q at s gives B = q x (r - s) / |r - s|^3. In a conducting
    sphere it gives B = (F q x s - (q x s . r) grad F) / F^2, with a = |r - s| and
    F = a (|r| a + |r|^2 - s . r) (Sarvas 1987); only two axes are heard.
    """
    points, normals, starts = sensors.coils
    r, n, s = (
        (10 * points).astype("f4"),
        normals.astype("f4"),
        (10 * sources).astype("f4"),
    )
    radius, sr = np.linalg.norm(r, axis=1), s @ r.T
    a = np.sqrt(np.abs(radius**2 - 2 * sr + (s * s).sum(axis=1)[:, None]) + 1e-4)
    if not conducted:
        axes = np.eye(3, dtype="f4")
        moments = np.cross(r, n).T - np.cross(axes, s[:, None]) @ n.T
        return np.add.reduceat(moments / (a * a * a)[:, None], starts, axis=2)
    along = (radius**2 - sr) / a
    f = np.maximum(a * a * (radius + along), 1e-4)
    shared = a + 2 * radius + along
    slope = (a * a / radius + a + shared) * (r * n).sum(axis=1) - shared * (s @ n.T)
    first = unit(np.cross(sources, [0.01, 0.02, 1.0]))
    axes = np.stack([first, np.cross(unit(sources), first)], axis=1).astype("f4")
    flat, shape = axes.reshape(-1, 3), (len(s), 2, -1)
    field = (flat @ n.T).reshape(shape) - (flat @ r.T).reshape(shape) * (slope / f)[
        :, None
    ]
    return np.add.reduceat(field / f[:, None], starts, axis=2)
