"""From the ICA's artifact topographies to a beamformer for each, in each band.

The beamformers and the topographies improve in turn, and further topographies join
after the first round. ``rounding.py`` then chooses what is removed from each band.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ..._classes import EYE, MUSCLE
from ..._types import Array
from . import admission, search
from .beamformer import Activity, Calibration, by_band, lcmv, regressed_topographies
from .brain import independent_rows
from .suspects import Suspects

#: How often the topographies are improved.
ROUNDS = 3
#: The other bands' quiet moments count as so many samples for each row.
POOLED_SAMPLES = 2.0
#: Lost brain signal is worse than added noise, and costs so many times more again.
BRAIN_COST = 3.0
#: The brain's model counts as so many samples for each row.
PRIOR_SAMPLES, PRIOR_WITHOUT_PHYSICS = 3.0, 0.3


class Teacher:
    """Improves the ``suspects``, and gives them ``filters`` (k, row) in each band.

    ``brains`` are the brain's covariances, and ``activity`` is that of the courses.
    """

    def __init__(self, calibrations: list[Calibration], suspects: Suspects) -> None:
        self.calibrations, self.suspects = calibrations, suspects
        self.brains: list[Array] = []
        self.filters: list[Array] = []
        self._dipoles = [suspects.head.dipoles] * len(calibrations)

    def learn(self, steps: Array, left: Collection[str]) -> None:
        """Alternate, and seek what no component holds but for the classes ``left``.

        ``steps`` are the rows' changes, in which saccades show.
        """
        suspects, calibrations = self.suspects, self.calibrations
        for round_ in range(ROUNDS):
            muscles = {}
            if suspects:
                # Only filters of least variance leave the regression unbiased.
                self._fit_filters(brain_cost=0.0)
                self._fit_topographies()
                seen = self.activity
                muscles = {
                    k: (suspects.known[:, k], seen.envelopes[k], seen.excess[:, k])
                    for k in suspects.leading(MUSCLE)
                }
            if round_ == 0:
                admission.add_interference(suspects, calibrations, left)
                admission.add_eyes(suspects, calibrations, steps, left)
                admission.add_bursts(suspects, calibrations, left)
            else:
                is_brain = suspects.veto()
                self.filters = [some[~is_brain[: len(some)]] for some in self.filters]
                muscles = {k: one for k, one in muscles.items() if not is_brain[k]}
            if round_ < ROUNDS - 1:
                admission.add_fibres(suspects, calibrations, list(muscles.values()))
        if suspects:
            self._fit_cued_eyes()
            self._fit_filters(BRAIN_COST)

    def _fit_cued_eyes(self) -> None:
        if self.calibrations[0].locked is None:
            return
        given = self.calibrations, self.suspects.topographies.copy(), self.filters
        for k in self.suspects.leading(EYE):
            change = search.cued_change(*given, self.activity.excess, k)
            self.suspects.topographies[:, k] += change

    def _fit_filters(self, brain_cost: float) -> None:
        calibrations, bands = self.calibrations, range(len(self.calibrations))
        suspects, known, size = self.suspects, self.suspects.known, self.suspects.size
        self.brains = brains = by_band(self._brain, bands)
        # New suspects start from physics alone, and the others go on where they were.
        filters = [lcmv(brain, known) for brain in brains]
        for first, earlier in zip(filters, self.filters, strict=False):
            first[: len(earlier)] = earlier
            first[:] = np.linalg.solve(first @ known, first)
        lives = [suspects.lives(calibration.low) for calibration in calibrations]
        self.activity = activity = Activity.of(calibrations, filters, brains, lives)

        def scatter(band: int, own: Calibration) -> tuple[Array, Array]:
            return own.scatter(activity.quietness(own, band, own.sample))

        quiet, counts = zip(*by_band(scatter, bands, calibrations), strict=True)
        levels = np.array([np.trace(brain) for brain in brains])
        samples = PRIOR_SAMPLES if suspects.head.dipoles else PRIOR_WITHOUT_PHYSICS

        def fit(band: int) -> Array:
            prior = samples * size * brains[band]
            if brain_cost and (dipoles := self._dipoles[band]) and suspects.has_room:
                if (emphasised := calibrations[band].emphasised()) is not None:
                    dipoles = dipoles.fitted_beside(emphasised, known, filters[band])
                count = counts[band].mean() + (samples + POOLED_SAMPLES) * size
                prior += brain_cost * count * replace(dipoles, noise=0.0).covariance()
            # A slow band has few samples, but its neighbours have much the same brain.
            near = np.array([0.5 ** abs(b - band) * (b != band) for b in bands])
            scales = near * levels[band] / levels
            pooled = sum(
                scale * some for scale, some in zip(scales, quiet, strict=True)
            )
            share = POOLED_SAMPLES / (near @ np.array(counts) / size + 1)
            covariances = quiet[band] + share[:, None, None] * pooled + prior
            return np.array([lcmv(c, known)[k] for k, c in enumerate(covariances)])

        self.filters = by_band(fit, bands)

    def _brain(self, band: int) -> Array:
        covariance, dipoles = self.calibrations[band].covariance, self._dipoles[band]
        head, known = self.suspects.head, self.suspects.known
        if dipoles is None or not self.suspects.has_room:
            return independent_rows(covariance, head.maps, head.filters, known)
        dipoles = self._dipoles[band] = dipoles.fitted(covariance, known)
        return dipoles.covariance()

    def _fit_topographies(self) -> None:
        suspects, calibrations = self.suspects, self.calibrations
        if sum(calibration.freedom for calibration in calibrations) <= suspects.size:
            return  # so few samples fit any topography
        better = regressed_topographies(
            calibrations,
            suspects.topographies,
            self.filters,
            self.brains,
            self.activity,
        )
        suspects.topographies = better / np.linalg.norm(better[: suspects.size], axis=0)
        self.filters = [np.linalg.solve(f @ suspects.known, f) for f in self.filters]
