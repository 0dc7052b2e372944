"""A head placed in a MEG array, and the maps of sources in and around it."""

from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy.spatial.transform import Rotation

from .._mne_compat import coil_definitions
from .._types import Array
from ..components.sensors import Sensors, unit
from ..physics.forward import sphere_gain
from .systems import info_from_sensors

_ADULT_RADIUS = 0.09
# MNE's head frame has its origin this far below the centre of the head.
_CENTRE_HEIGHT = 0.04


@dataclass(frozen=True)
class Head:
    """Sensors as seen from the centre of a head: x right, y forward, z up.

    Positions are given for an adult head and scaled by ``size``.
    """

    sensors: Sensors
    size: float
    dev_head_t: mne.Transform
    calibration: Array

    @classmethod
    def place(cls, sensors: Sensors, rng: np.random.Generator) -> "Head":
        """Put a head of random size into the helmet, in a random posture."""
        centre, rotation, radius = sensors.helmet_frame()
        worn = radius < 0.103
        shift = rng.normal([0, -0.003, -0.006], [0.004, 0.006, 0.008])
        origin = centre + shift * (0.4 if worn else 1) @ rotation
        posture = Rotation.from_euler("xyz", rng.normal(0, [8, 4, 4]), degrees=True)
        rotation = posture.as_matrix() @ rotation
        seen = sensors.moved(origin, rotation)
        room = np.linalg.norm(seen.positions, axis=1).min()
        size = min(rng.uniform(0.85, 1.05), (room - 0.003) / _ADULT_RADIUS)
        matrix = np.eye(4)
        matrix[:3, :3] = rotation
        matrix[:3, 3] = [0, 0, _CENTRE_HEIGHT] - rotation @ origin
        errors = rng.normal(0, rng.uniform(0.002, 0.05 if worn else 0.02), len(seen))
        transform = mne.Transform("meg", "head", matrix)
        return cls(seen, max(float(size), 0.3), transform, 1 + errors[:, None])

    @cached_property
    def _info(self) -> mne.Info:
        """The sensors for MNE; a coil that it does not know counts as a point."""
        known = np.isin(self.sensors.coil_types, list(coil_definitions()))
        coils = np.where(
            known, self.sensors.coil_types, FIFF.FIFFV_COIL_POINT_MAGNETOMETER
        )
        return info_from_sensors(Sensors(self.sensors.locs, coils))

    def conducted(self, positions: Array) -> Array:
        """Return the gain (channel, source, axis) of currents in a spherical head."""
        points = {"rr": positions * self.size, "nn": unit(positions)}
        sources = mne.setup_volume_source_space(pos=points, verbose="error")
        sphere = mne.make_sphere_model((0.0, 0.0, 0.0), None, verbose="error")
        forward = mne.make_forward_solution(
            self._info, None, sources, sphere, eeg=False, verbose="error"
        )
        return forward["sol"]["data"].reshape(len(self.sensors), -1, 3)

    def currents(self, positions: Array, open_share: float) -> Array:
        """Blend the spherical head with open space, as real tissue lies between."""
        in_open = self.sensors.current_dipoles(positions * self.size)
        return (1 - open_share) * self.conducted(positions) + open_share * in_open

    def magnets(self, positions: Array) -> Array:
        """Return the gain (channel, source, axis) of magnetised objects."""
        return self.sensors.magnetic_dipoles(positions * self.size)

    def moving_magnet(
        self, position: Array, count: int, rng: np.random.Generator
    ) -> Array:
        """Return the maps of a magnetised object that moves in ``count`` ways."""
        shifts = np.vstack([[0, 0, 0], rng.normal(0, 0.003, (count, 3))])
        gain = self.magnets(position + shifts)
        fields = gain @ rng.normal(size=3)
        turned = gain[:, 0] @ rng.normal(0, 0.05, (3, count))
        maps = self.normalised(fields[:, 1:] - fields[:, :1] + turned)
        return maps * 0.4 ** np.arange(count)

    def distorted(self, maps: Array, rng: np.random.Generator) -> Array:
        """Return maps with the many lobes that a lab's noise reduction leaves."""
        places = unit(rng.normal([0, 0, -0.3], 1, (rng.integers(6, 30), 3)))
        gain = self.magnets(places * rng.uniform(0.035, 0.075))
        lobes = self.normalised(oriented(gain, rng.normal(size=places.shape)))
        lobes = self.normalised(lobes @ rng.normal(size=(len(places), maps.shape[1])))
        waves = self.sensors.positions @ rng.normal(0, rng.uniform(5, 25), (3, 2))
        ripple = np.cos(waves + rng.uniform(0, 6.3, 2)) @ rng.uniform(0, 0.7, (2, 1))
        maps = self.normalised(maps * (1 + ripple))
        maps += np.exp(rng.uniform(np.log(0.1), np.log(1.3))) * lobes
        return maps + rng.uniform(0, 0.35) * self.speckle(maps.shape[1], rng)

    def normalised(self, maps: Array) -> Array:
        """Scale each map to an RMS of one, a gradient counting over 4 cm."""
        lengths = np.where(self.sensors.planar, 0.04, 1.0)[:, None]
        return maps / (np.sqrt(np.mean((maps * lengths) ** 2, axis=0)) + 1e-300)

    def speckle(self, count: int, rng: np.random.Generator) -> Array:
        """Return maps with no spatial order, as from imbalance or electronics."""
        draws = rng.standard_t(rng.uniform(3, 12), (len(self.sensors), count))
        return self.normalised(draws * np.where(self.sensors.planar, 25, 1)[:, None])

    def distant(self, count: int, rng: np.random.Generator) -> Array:
        """Return the maps of sources outside the shielded room."""
        near = rng.uniform(0.05, 0.7)
        falloff = np.repeat([1, near, near**2], [3, 5, 7])[:, None]
        maps = self.sensors.distant_fields(3) @ (rng.normal(size=(15, count)) * falloff)
        imbalance = np.exp(rng.uniform(np.log(0.02), np.log(1.0)))
        return self.normalised(maps) + imbalance * self.speckle(count, rng)

    def far_or_near(self, rng: np.random.Generator) -> Array:
        """Return the map of one machine: beyond the room, or a few steps away."""
        if rng.random() < 0.5:
            return self.distant(1, rng)
        place = unit(rng.normal(size=(1, 3))) * rng.uniform(0.7, 6)
        field = self.normalised(self.magnets(place)[:, 0] @ rng.normal(size=(3, 1)))
        return field + rng.uniform(0, 0.1) * self.speckle(1, rng)


def oriented(gain: Array, moments: Array) -> Array:
    """Return one map per source, from a free gain and each source's moment."""
    return np.einsum("csk,sk->cs", gain, moments)


class QuickHead(Head):
    """A head that computes the sphere's field itself, for thousands of recordings.

    Its coils are points, so it is within a few percent of MNE, and much quicker.
    """

    def conducted(self, positions: Array) -> Array:
        """Return the gain (channel, source, axis) of currents in a spherical head."""
        return sphere_gain(self.sensors, positions * self.size)
