"""The sources of all regions in one array, made ready for their likelihoods."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from .._types import Array
from ..components.sensors import unit
from . import regions
from .likelihood import MOST_FAULTY_SENSORS, Sources, Whitened, log_mean, score_sensors
from .measurement import Measurement
from .placement import Placement

# A planar gradiometer counts as the difference of the field over this distance.
_BASELINE = 0.04
# What an estimated topography holds besides its source, as shares of that power.
_BACKGROUND = {"brain": 0.94, "eyes": 0.02, "chest": 0.02, "room": 0.02}
# About the number of dimensions that signal space separation leaves.
_SSS_RANK = 75
# The axes that hold this share of the background are too rough for any source.
_ROUGH = 0.01
_MOST_AXES = 24
_AT_ONCE = 256
_ROOM = regions.REGIONS.index("room")


class ArrayModel:
    """The regions around one head, over the MEG channels times their ``weights``."""

    def __init__(
        self,
        measurement: Measurement,
        head: Placement,
        forward: tuple[Array, Array, Array] | None,
    ) -> None:
        self.measurement, self.head, self._forward = measurement, head, forward
        self.sensors = measurement.sensors.moved(head.centre, head.axes)
        self.weights = np.where(measurement.helmet.planar, _BASELINE, 1.0)

    @cached_property
    def brain(self) -> tuple[Array, Array, Array]:
        """The gains in the data's units, and their positions and directions."""
        if self._forward is not None:
            gain, positions, directions = self._forward
            return self.measurement.project(gain), positions, directions
        places = self.head.size * regions.brain_points()
        gain, directions = regions.brain_sources(self.sensors, places)
        return self.measurement.read(gain), places + self.head.origin, directions

    @cached_property
    def cortex_gain(self) -> float:
        """The norm of the field of 1 Am in the cortex that the array hears well."""
        sizes = np.linalg.norm(self.brain[0] * self.weights, axis=2).max(axis=1)
        return float(np.quantile(sizes, 0.75))

    def _normalised(self, gain: Array) -> Array:
        """Weight the channels, and give each source unit power."""
        gain = gain / max(np.abs(gain).max(), 1e-300) * self.weights.astype(gain.dtype)
        sizes = np.sqrt(np.einsum("sac,sac->s", gain, gain))
        heard = sizes > 1e-6 * sizes.max()
        return (gain[heard] / sizes[heard, None, None]).astype("f4")

    @cached_property
    def gains(self) -> dict[str, list[Array]]:
        """Each region's families of sources, as (source, axis, channel)."""
        sensors, size = self.sensors, self.head.size

        def measured(gain: Array) -> Array:
            return self._normalised(self.measurement.read(gain))

        gain, positions, _ = self.brain
        right = np.flatnonzero(positions[:, 0] > self.head.origin[0])[::2]
        mirrored = (positions[right] - self.head.origin) * [-1, 1, 1] + self.head.origin
        pairs = np.hstack([gain[right], gain[KDTree(positions).query(mirrored)[1]]])
        room = measured(regions.room_sources(sensors))
        body = [measured(part[None]) for part in regions.chest_fields(sensors, size)]
        # Noise reduction takes an unknown part of the smooth field out of the heart's.
        chest = np.hstack([*body[:2], 0.6 * body[2], 0.4 * body[3], 0.7 * room[-1:]])
        return {
            "brain": [self._normalised(one) for one in (gain, pairs) if len(one)],
            "eyes": [measured(regions.eye_sources(sensors, size))],
            "scalp": [measured(regions.scalp_sources(sensors, size))],
            "jaw": [measured(regions.jaw_sources(sensors, size))],
            "chest": [_strongest_axes(chest[0])[None]],
            "room": [room],
            "sensors": [self._signatures[:, None]],
        }

    @cached_property
    def _signatures(self) -> Array:
        """What a fault of each sensor gives, at unit power."""
        faults = self.measurement.project(np.diag(1 / self.weights)) * self.weights
        if self.measurement.is_separated:
            rows = self._normalised(self.brain[0]).reshape(-1, len(faults))
            inside = np.linalg.eigh(rows.T @ rows)[1][:, -_SSS_RANK:]
            faults = faults @ inside @ inside.T
        return unit(faults).astype("f4")

    def room_basis(self, order: int) -> Array:
        """Return orthonormal columns that span what is left of distant fields."""
        fields = self.measurement.read(self.sensors.distant_fields(order).T)
        basis, sizes, _ = np.linalg.svd((fields * self.weights).T, full_matrices=False)
        # A uniform field of 1 T gives magnetometers a norm of about this root.
        return basis[:, sizes > 1e-3 * np.sqrt(len(basis) / 3)]

    @cached_property
    def _far_room(self) -> Array:
        return self.room_basis(2)

    def covariance(self, region: str) -> Array:
        """Return the mean covariance of a region's sources."""
        gain = self.gains[region][0]
        rows = gain.reshape(-1, gain.shape[2])
        return (rows.T @ rows).astype(float) / len(gain)

    @cached_property
    def background(self) -> tuple[Array, Array]:
        """The background's variances and axes, within what the projectors leave."""
        shares = _BACKGROUND | ({"room": 0.1} if self.measurement.is_inexact else {})
        matrix = sum(share * self.covariance(name) for name, share in shares.items())
        matrix = matrix / np.trace(matrix)
        if (projector := self.measurement.projector) is not None:
            # The directions that were projected out sort below all others.
            gone = (np.eye(len(projector)) - projector) / self.weights
            power, axes = np.linalg.eigh(gone.T @ gone)
            gone = axes[:, power > 0.5]
            matrix -= gone @ gone.T
        variances, axes = np.linalg.eigh(matrix)
        present = variances > -0.5
        return np.maximum(variances[present], 0), axes[:, present].astype("f4")

    @cached_property
    def _sources(self) -> dict[str, list[Sources]]:
        variances, axes = self.background
        return {
            region: [
                Sources(
                    (g.reshape(-1, len(axes)) @ axes).reshape(*g.shape[:2], -1),
                    variances,
                )
                for g in self.gains[region]
            ]
            for region in regions.REGIONS[:-1]
        }

    def fit(self, topographies: Array) -> tuple[Array, Array]:
        """Return (region, k): log-likelihoods over the background's, and fits."""
        rows = topographies.T * self.weights
        rows = unit(rows / np.abs(rows).max(axis=1, keepdims=True))
        rows = rows.astype("c8" if np.iscomplexobj(rows) else "f4")
        parts = np.array_split(rows, -(-len(rows) // _AT_ONCE))
        ratios, fits = zip(*map(self._fit, parts), strict=True)
        return np.hstack(ratios), np.hstack(fits)

    def _fit(self, rows: Array) -> tuple[Array, Array]:
        variances, axes = self.background
        values = unit(rows @ axes).T.astype(rows.dtype)
        levels = list(Whitened.at_each_level(values, variances))
        scores, fits = [], []
        for families in self._sources.values():
            scores.append([one.score(given) for one in families for given in levels])
            fits.append(np.max([one.goodness(values) for one in families], axis=0))
        # A uniform field or a gradient fits exactly, however weak its axis.
        far = np.square(np.abs(rows @ self._far_room)).sum(axis=1)
        fits[_ROOM] = np.maximum(fits[_ROOM], far)
        energy = np.abs(rows @ self._signatures.T) ** 2
        order = np.argsort(-energy, axis=1)[:, :MOST_FAULTY_SENSORS]
        suspects = (self._signatures @ axes)[order]
        scores.append([score_sensors(given, suspects, len(axes)) for given in levels])
        fits.append(energy.max(axis=1))
        diffuse = log_mean([given.score() for given in levels])
        return np.array(list(map(log_mean, scores))) - diffuse, np.clip(fits, 0, 1)

    def residual(self, topographies: Array) -> Array:
        """Return the share of each topography that no smooth field explains."""
        variances, axes = self.background
        rows = topographies.T * self.weights
        power = np.abs(rows / np.abs(rows).max(axis=1, keepdims=True) @ axes) ** 2
        rough = np.cumsum(variances) < _ROUGH
        return power[:, rough].sum(axis=1) / np.maximum(power.sum(axis=1), 1e-30)


def _strongest_axes(fields: Array) -> Array:
    """Return few fields of unit power with nearly the covariance of many."""
    axes = np.linalg.eigh((fields @ fields.T).astype(float))[1][:, -_MOST_AXES:]
    strongest = axes.T @ fields
    return (strongest / np.linalg.norm(strongest)).astype("f4")
