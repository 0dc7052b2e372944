"""What a brain, the sensors' noise and the room would make in a scene's rows."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg

from ..._classes import BRAIN
from ..._types import Array
from ...components.sensors import Sensors, meg_picks, unit
from ...labeling.witnesses import source_models
from .base import Scene

#: Shallow sources in a displaced head have up to 2% of their power outside the model.
FAR_OUTSIDE = 0.05
#: A field is too strong for the brain if a brain of this many times the power lacks it.
INFLATION = 10.0
_FEWEST_SENSORS, _RIDGE = 60, 1e-5
# The disorder of brain maps is under 0.1, and over 0.4 if the channels are shuffled.
_SHUFFLED = 0.3


@dataclass(frozen=True)
class FieldModels:
    """``dipoles`` (dipole, row) all over a brain, two at each place, alike in size.

    ``brain`` is the rows' covariance from all of them at unit power, and ``noise`` that
    from unit noise at the sensors. ``distant`` is an orthonormal basis of the room's
    fields, on the weighted channels.
    """

    scene: Scene
    dipoles: Array
    brain: Array
    noise: Array
    distant: Array

    @classmethod
    def of(cls, scene: Scene) -> "FieldModels | None":
        """Return the models, unless the fit holds more than MEG of known geometry."""
        fit = scene.orders.recording.decomposition
        if scene.witness.silent or len(meg_picks(fit.info)) < len(fit.mixing):
            return None
        sensors, weights = Sensors.from_info(fit.info), scene.witness.channel_weights
        gain = _brain_gain(sensors.locs.tobytes(), tuple(sensors.coil_types.tolist()))
        filters = scene.filters / weights
        filters /= np.sqrt(np.mean(filters**2))
        dipoles, noise = unit(gain * weights) @ filters.T, filters @ filters.T
        noise += 1e-9 * np.diag(noise).mean() * np.eye(len(noise))
        brain = dipoles.T @ dipoles
        brain /= np.trace(np.linalg.solve(noise, brain))
        distant = scene.fields @ (scene.filters @ sensors.distant_fields(3))
        distant = linalg.orth(distant * weights[:, None], 1e-3)
        return cls(scene, dipoles, brain, noise, distant)

    def outside(self, fields: Array) -> Array:
        """Return the share of each field that no sources in the brain can explain."""
        gram, ridge = self.scene.gram, _RIDGE * self.noise
        rest = ridge @ np.linalg.solve(self.brain + ridge, fields)
        return np.sum(gram @ rest * rest, 0) / np.sum(gram @ fields * fields, 0)

    @cached_property
    def usual(self) -> float:
        """How far outside the brain's model the brain's own components lie."""
        picks = np.flatnonzero(self.scene.orders.labels == BRAIN)
        shares = self.outside(np.eye(len(self.noise))[:, picks])
        return float(np.quantile(shares, 0.25)) if picks.size else 1.0

    @property
    def is_sound(self) -> bool:
        """Whether there are enough sensors, and the data bear their positions out."""
        scene = self.scene
        if len(scene.fields) < _FEWEST_SENSORS or self.usual > FAR_OUTSIDE:
            return False
        # In a few rows any field can be explained, but not at the sensors.
        return scene.usual_disorder < _SHUFFLED


@lru_cache(maxsize=4)
def _brain_gain(locs: bytes, coil_types: tuple[int, ...]) -> Array:
    given = Sensors(np.frombuffer(locs).reshape(-1, 12), np.array(coil_types))
    sensors, size = source_models.around_head(given)
    right = source_models.brain_points()[::2]
    points = size * np.vstack([right, right * [-1, 1, 1]])
    gain = source_models.current_gain(sensors, points, conducted=True)
    return gain.reshape(-1, len(given))
