"""Where a topography comes from, for the checks that must not depend on a label."""

import numpy as np
from scipy import linalg

from .._types import Array
from ..physics.model import SourceModel
from .parts import PartMaker

# Both eyes turning in both directions, and what a wrong head position leaves of that.
_N_EYE_FILTERS = 4
# Sensor noise and model error, as a share of the brain's power.
_LOADING = 0.3


class Origins:
    """The source model over the audit's scaled sensors."""

    def __init__(self, model: SourceModel, maker: PartMaker) -> None:
        self._model, self._rows, self._weights = model, maker.rows, maker.weights

    def log_odds(self, scaled: Array, against: str | None = None) -> Array:
        """Return the log odds of brain of (sensor, k); zero without positions."""
        topographies = np.zeros((len(self._weights), scaled.shape[1]))
        topographies[self._rows] = scaled / self._weights[self._rows, None]
        return self._model.log_odds(topographies, against=against)

    def is_brain(self, scaled: Array) -> Array:
        """Flag the brain's topographies, such as a spike's or a seizure's."""
        return self.log_odds(scaled) > 0

    def eye_filters(self) -> Array:
        """Return the filters (k, sensor) that best tell the eyes from the brain."""
        if self._model.silent:
            return np.zeros((0, len(self._rows)), "f4")
        weights, count = self._weights[self._rows], len(self._rows)
        eyes, brain = (
            self._model.covariance(region)[np.ix_(self._rows, self._rows)]
            * np.outer(weights, weights)
            for region in ("eyes", "brain")
        )
        brain += _LOADING * np.trace(brain) / count * np.eye(count)
        last = [max(count - _N_EYE_FILTERS, 0), count - 1]
        filters = linalg.eigh(eyes, brain, subset_by_index=last)[1].T
        return (filters / np.linalg.norm(filters, axis=1, keepdims=True)).astype("f4")
