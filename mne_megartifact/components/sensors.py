"""The geometry of a MEG array, and the fields that simple sources make in it."""

from dataclasses import dataclass
from functools import cached_property

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy.sparse import csr_array
from scipy.spatial.transform import Rotation

from .._mne_compat import coil_definitions
from .._types import Array
from .frames import NOSE_TO_Y, faces_along_x, to_device, wearable_axes

_POINT_MAGNETOMETER = 2000
_PLANAR_COILS = (2, 3011, 3012, 3013, 3014, 3015)


def meg_picks(info: mne.Info) -> Array:
    """Return the indices of the helmet's channels, bad ones included."""
    return np.flatnonzero([one["kind"] == FIFF.FIFFV_MEG_CH for one in info["chs"]])


def lacking_positions(info: mne.Info) -> list[str]:
    """Return the MEG channels with no position or no orientation."""
    channels = [info["chs"][pick] for pick in meg_picks(info)]
    vectors = np.reshape([channel["loc"] for channel in channels], (-1, 4, 3))[:, ::3]
    sound = np.all(np.isfinite(vectors).all(axis=2) & vectors.any(axis=2), axis=1)
    return [channels[pick]["ch_name"] for pick in np.flatnonzero(~sound)]


def sphere_points(count: int, lowest: float = -1.0) -> Array:
    """Spread unit vectors evenly over a sphere, from the top down to z = lowest."""
    index = np.arange(count) + 0.5
    height = 1 - (1 - lowest) * index / count
    angle = np.pi * (1 + 5**0.5) * index
    ring = np.sqrt(1 - height**2)
    return np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height])


def unit(vectors: Array) -> Array:
    """Scale vectors along the last axis to length one; zero stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


@dataclass(frozen=True)
class Sensors:
    """MEG channels as MNE describes them: twelve ``loc`` numbers and a coil type.

    ``head_axes`` turns a wearable array upright, where its coregistration tells how.
    """

    locs: Array
    coil_types: Array
    head_axes: Array | None = None

    @classmethod
    def from_info(cls, info: mne.Info) -> "Sensors":
        """Take the MEG channels of ``info``, in device coordinates."""
        if lacking := lacking_positions(info):
            raise ValueError(
                f"{len(lacking)} MEG channels have no sensor position or orientation "
                f"({', '.join(lacking[:5])}{', ...' * (len(lacking) > 5)}). Read the "
                "recording from a file that holds the sensor geometry, or drop these "
                "channels before fitting the ICA."
            )
        channels = [info["chs"][pick] for pick in meg_picks(info)]
        locs = np.nan_to_num(np.array([channel["loc"] for channel in channels]))
        # The upper bits of a CTF coil type hold the compensation grade.
        types = np.array([int(channel["coil_type"]) & 0xFFFF for channel in channels])
        frames = np.array([int(channel["coord_frame"]) for channel in channels])
        for frame in set(frames):
            move = to_device(info, frame, types[0])
            vectors = locs[frames == frame].reshape(-1, 4, 3) @ move[:3, :3].T
            vectors[:, 0] += move[:3, 3]
            locs[frames == frame] = vectors.reshape(-1, 12)
        return cls(locs, types, wearable_axes(info, types))

    @classmethod
    def from_normals(
        cls, positions: Array, normals: Array, coil_type: int
    ) -> "Sensors":
        """Build sensors of one type from positions and sensitive directions."""
        normals = unit(normals)
        across = unit(np.cross([0.01, 0.02, 1.0], normals))
        locs = np.hstack([positions, across, np.cross(normals, across), normals])
        return cls(locs, np.full(len(locs), coil_type))

    def __len__(self) -> int:
        return len(self.locs)

    def __getitem__(self, picks: Array) -> "Sensors":
        return Sensors(self.locs[picks], self.coil_types[picks], self.head_axes)

    @property
    def positions(self) -> Array:
        """Coil centres in metres."""
        return self.locs[:, :3]

    @property
    def planar(self) -> Array:
        """Which channels are planar gradiometers, measuring T/m."""
        return np.isin(self.coil_types, _PLANAR_COILS)

    def type_rms(self, values: Array) -> Array:
        """Return for each channel the RMS of ``values`` over its channel type."""
        rms = np.empty(len(self))
        for group in (self.planar, ~self.planar):
            if group.any():
                rms[group] = np.sqrt(np.mean(np.square(values[group], dtype=float)))
        return rms

    def moved(self, origin: Array, rotation: Array, scale: float = 1.0) -> "Sensors":
        """Express the sensors in a frame with this origin and these axes (rows)."""
        vectors = self.locs.reshape(-1, 4, 3).copy()
        vectors[:, 0] = (vectors[:, 0] - origin) * scale
        axes = None if self.head_axes is None else self.head_axes @ rotation.T
        return Sensors((vectors @ rotation.T).reshape(-1, 12), self.coil_types, axes)

    def helmet_frame(self) -> tuple[Array, Array, float]:
        """Return the centre, axes and radius of the helmet, from the sensors alone."""
        positions = self.positions
        middle = positions.mean(axis=0)
        design = np.column_stack([2 * (positions - middle), np.ones(len(self))])
        solution = np.linalg.lstsq(design, ((positions - middle) ** 2).sum(axis=1))[0]
        centre = middle + solution[:3]
        radius = float(np.median(np.linalg.norm(positions - centre, axis=1)))
        if len(self) < 12 or not 0.04 < radius < 0.16:
            # A flat patch of sensors fits no sphere: put the head behind it.
            radius = 0.11
            centre = middle - radius * self.locs[:, 9:].mean(axis=0)
        if self.head_axes is not None:
            return centre, self.head_axes, radius
        directions = unit(positions - centre)
        up, rotation = directions.mean(axis=0), np.eye(3)
        if unit(up)[2] < 0.5:
            # Wearable arrays may come in the frame of a room or of a scanner cast.
            rotation = Rotation.align_vectors([0, 0, 1], unit(up))[0].as_matrix()
        elif faces_along_x(directions, self.coil_types):
            rotation = NOSE_TO_Y
        return centre, rotation, radius

    @cached_property
    def coils(self) -> tuple[Array, Array, Array]:
        """Integration points, weighted normals, and each channel's first point."""
        definitions = coil_definitions()
        points, normals = [], []
        for loc, coil_type in zip(self.locs, self.coil_types, strict=True):
            offsets, directions, weights = definitions.get(
                coil_type, definitions[_POINT_MAGNETOMETER]
            )
            axes = loc[3:].reshape(3, 3)
            points.append(loc[:3] + offsets @ axes)
            normals.append(weights[:, None] * directions @ axes)
        starts = np.cumsum([0] + [len(part) for part in points[:-1]])
        return np.vstack(points), np.vstack(normals), starts

    def _from_sources(self, sources: Array) -> tuple[Array, Array, Array]:
        points, normals, _ = self.coils
        offsets = points[:, None] - sources
        squared = np.einsum("psk,psk->ps", offsets, offsets)[..., None] + 1e-6
        return offsets, squared, normals[:, None]

    def integrate(self, values: Array) -> Array:
        """Sum (integration point, ...) over the points of each channel."""
        count = len(values)
        bounds = np.r_[self.coils[2], count]
        sums = csr_array((np.ones(count, values.dtype), np.arange(count), bounds))
        return (sums @ values.reshape(count, -1)).reshape(-1, *values.shape[1:])

    def magnetic_dipoles(self, sources: Array) -> Array:
        """Return the gain (channel, source, axis) of small loops or magnets."""
        offsets, squared, normals = self._from_sources(sources)
        along = (offsets * normals).sum(axis=-1, keepdims=True)
        field = (3 * along * offsets / squared - normals) / (squared * np.sqrt(squared))
        return 1e-7 * self.integrate(field)

    def current_dipoles(self, sources: Array) -> Array:
        """Return the gain (channel, source, axis) of currents in open space."""
        offsets, squared, normals = self._from_sources(sources)
        field = np.cross(offsets, normals) / (squared * np.sqrt(squared))
        return 1e-7 * self.integrate(field)

    def distant_fields(self, order: int) -> Array:
        """Return uniform fields (3), with gradients (8) or curvatures too (15)."""
        points, normals, _ = self.coils

        def potentials(at: Array) -> Array:
            x, y, z = at.T / 0.1
            harmonics = [x, y, z, x * y, x * z, y * z, x * x - y * y]
            harmonics += [2 * z * z - x * x - y * y, x * y * z, z * (x * x - y * y)]
            harmonics += [x * (x * x - 3 * y * y), y * (3 * x * x - y * y)]
            harmonics += [side * (4 * z * z - x * x - y * y) for side in (x, y)]
            harmonics += [z * (2 * z * z - 3 * x * x - 3 * y * y)]
            return np.column_stack(harmonics[: (order + 1) ** 2 - 1])

        step = 1e-6 * normals
        slopes = (potentials(points + step) - potentials(points - step)) / 2e-5
        return self.integrate(slopes)
