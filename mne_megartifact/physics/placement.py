"""Put a head into an array, by its coregistration or from the sensors alone."""

from dataclasses import dataclass

import mne
import numpy as np

from .._types import Array
from ..components.head import is_coregistered, meg_head
from ..components.sensors import Sensors

#: The half-axes of an adult brain: x right, y forward, z up.
BRAIN_AXES = np.array([0.068, 0.081, 0.078])
# Where MNE's head frame usually has the head's centre.
_USUAL_CENTRE = np.array([0.0, 0.0, 0.04])
_BELOW_HELMET_CENTRE = np.array([0.0, 0.0, -0.005])
_ADULT_HELMET = 0.108
# A coregistration that puts the head further from the helmet's centre is not of it.
_FURTHEST = 0.04
# The nearest sensors lie at least this many times as far out as the cortex.
_CLEARANCE = 1.22


@dataclass(frozen=True)
class Placement:
    """A head's ``centre`` and ``axes`` (rows) in the device's frame.

    ``size`` is a factor on an adult's. ``origin`` is the centre in head coordinates.
    """

    centre: Array
    axes: Array
    size: float
    origin: Array
    is_measured: bool

    @classmethod
    def of(cls, info: mne.Info, sensors: Sensors) -> "Placement":
        """Take the file's head position if it has one that suits the sensors."""
        middle, axes, radius = sensors.helmet_frame()
        centre, origin = middle + _BELOW_HELMET_CENTRE @ axes, _USUAL_CENTRE
        is_measured = False
        if is_coregistered(info):
            fitted, to_head = _head_centre(info), info["dev_head_t"]["trans"]
            measured = (fitted - to_head[:3, 3]) @ to_head[:3, :3]
            is_upright = np.trace(to_head[:3, :3] @ axes.T) > 1 + 2 * np.cos(np.pi / 4)
            if is_upright and np.linalg.norm(measured - middle) < _FURTHEST:
                centre, axes, origin = measured, to_head[:3, :3], fitted
                is_measured = True
        seen = (sensors.positions - centre) @ axes.T
        room = np.quantile(np.linalg.norm(seen / BRAIN_AXES, axis=1), 0.1)
        size = min(min(radius / _ADULT_HELMET, 1.0) ** 0.5, room / _CLEARANCE)
        return cls(centre, axes, float(size), origin, is_measured)


def _head_centre(info: mne.Info) -> Array:
    """Return the digitised head's centre, unless the points cover too little of it."""
    centre = meg_head(info)[0]
    return centre if np.linalg.norm(centre - _USUAL_CENTRE) < 0.03 else _USUAL_CENTRE
