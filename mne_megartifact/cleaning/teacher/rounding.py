"""Which of the artifacts' courses are removed from a band: each whole, or not at all.

With the courses' covariance S, and the covariance R of the brain signal in them, solve

    S v = l R v

The course ``v' s`` has the share ``1 - 1 / l`` of artifact. A Wiener filter would take
that share, and a beamformer would find the rest. So the shares are rounded.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import linalg

from ..._classes import CHANNEL, EYE, MUSCLE, OTHER
from ..._types import Array
from ..fixed import LOUD
from ..lowrank import TINY
from .beamformer import Calibration, by_band
from .fit import Teacher
from .search import rise_by_chance
from .suspects import FIBRE_BAND, Suspects

#: A course is removed from a band if this share of its power there is artifact.
LEAST_SHARE = 0.3
#: In Hz: below this, gaze that a search has found is removed however weak it is.
GAZE_BAND = 5.0
#: The brain may have this many times the power in a course that its model gives it.
MODEL_SLACK = 2.0
#: An artifact is rare if it is loud for less than this share of the time.
RARE_SHARE = 0.05
# The relative standard error of a floor, times the root of its number of samples.
_FLOOR_ERROR = 1.6


@dataclass(frozen=True)
class Courses:
    """Some ``filters`` (r, row) in a band, with ``loads`` (k, r) on the artifacts."""

    calibration: Calibration
    loads: Array
    filters: Array

    @classmethod
    def of(cls, calibration: Calibration, filters: Array, chosen: Array) -> Self:
        """Return the courses of the ``chosen`` artifacts."""
        return cls(calibration, np.eye(len(filters))[:, chosen], filters[chosen])

    def __add__(self, other: Self) -> Self:
        loads = np.c_[self.loads, other.loads]
        return replace(self, loads=loads, filters=np.r_[self.filters, other.filters])

    def __getitem__(self, some: Array | slice) -> Self:
        return replace(self, loads=self.loads[:, some], filters=self.filters[some])

    def _turned(self, covariance: Array, against: Array) -> tuple[Array, Self]:
        """Return the ratios of two covariances, and the courses that have them."""
        ratios, axes = linalg.eigh(covariance, against)
        loads = self.loads @ against @ axes
        return ratios, replace(self, loads=loads, filters=axes.T @ self.filters)

    def principal(self, topographies: Array) -> Self:
        """Return the same removal as uncorrelated courses with orthogonal fields."""
        if not len(self.filters):
            return self
        fields = topographies @ self.loads
        covariance = self.filters @ self.calibration.covariance @ self.filters.T
        root = np.asarray(np.linalg.qr(fields, "r"))
        axes = np.linalg.eigh(root @ covariance @ root.T)[1]
        loads = self.loads @ np.linalg.solve(root, axes)
        return replace(self, loads=loads, filters=axes.T @ root @ self.filters)

    def split_by(self, envelopes: Array) -> tuple[Self, Self]:
        """Return what rises and falls with any of the envelopes, and the rest.

        That is removed however weak it is on average, for it would tell a tense
        condition from a relaxed one.
        """
        calibration, following, rest = self.calibration, self[:0], self
        for envelope in envelopes:
            if (
                len(rest.filters)
                and (sides := calibration.contrast(envelope)) is not None
            ):
                courses = calibration.read(rest.filters).astype(float)
                loud, quiet = (courses * weights @ courses.T for weights in sides)
                quiet += np.diag(1e-9 * np.diag(quiet) + TINY)
                ratios, rest = rest._turned(loud, quiet)
                crowding = (len(ratios) + 2) * calibration.errors(sides)
                rises = ratios > rise_by_chance(crowding)
                following, rest = following + rest[rises], rest[~rises]
        return following, rest

    def beyond(self, brain: Array) -> Self:
        """Return what has more power than the ``brain``'s covariance accounts for."""
        calibration, filters = self.calibration, self.filters
        if not len(filters):
            return self
        ratios, turned = self._turned(
            filters @ calibration.covariance @ filters.T, filters @ brain @ filters.T
        )
        floors = calibration.floors(
            calibration.powers(calibration.read(turned.filters))
        )
        # A slow band has few windows, and their quietest may be quiet by chance.
        floors *= 1 + _FLOOR_ERROR / np.sqrt(calibration.freedom + 1)
        return turned[ratios * (1 - LEAST_SHARE) > np.minimum(floors, MODEL_SLACK)]


def rare_floors(calibration: Calibration, filters: Array, brain: Array) -> Array:
    """Return the brain's energy in the courses that are rare, and zero for the others.

    A rare course holds nothing worth removing but for a few loud spans.
    """
    powers = calibration.powers(calibration.read(filters))
    expected = np.sum(filters @ brain * filters, axis=1)
    floors = np.minimum(calibration.floors(powers), MODEL_SLACK * expected)
    is_loud = powers > LOUD * floors[:, None]
    shares = is_loud.mean(axis=1)
    between = np.mean(powers * ~is_loud, axis=1) / (1 - shares + TINY)
    is_rare = (
        (shares > 0) & (shares < RARE_SHARE) & (between * (1 - LEAST_SHARE) < floors)
    )
    return is_rare * floors * calibration.power * powers.shape[1]


def projections(teacher: Teacher) -> tuple[Array, Array, Array]:
    """Return the filters (band, k, row) of the projections and of rare events.

    The third array has the energy of the brain signal in each rare course.
    """
    suspects, calibrations = teacher.suspects, teacher.calibrations
    if not suspects:
        nothing = np.zeros((len(calibrations), 0, suspects.size))
        return nothing, nothing, nothing[..., 0]
    labels, envelopes = suspects.labels, teacher.activity.envelopes
    is_cleaned = np.array([not one.left for one in suspects.members])
    may_be_rare = is_cleaned & np.isin(labels, [CHANNEL, OTHER])
    # A search has shown these, where their power may not; a mere label has not.
    is_found_eye = (labels == EYE) & [one.component is None for one in suspects.members]
    muscles, eyes = (envelopes[suspects.leading(label)] for label in (MUSCLE, EYE))

    def choose(
        band: Calibration, filters: Array, brain: Array
    ) -> tuple[Courses, Array]:
        floors = np.zeros(len(filters))
        floors[may_be_rare] = rare_floors(band, filters[may_be_rare], brain)
        lives = suspects.lives(band.low)
        is_gaze = is_found_eye & (band.low < GAZE_BAND)
        is_steady = is_cleaned & lives & (floors == 0) & ~is_gaze
        # In slow bands a muscle is weak, and the others hold much brain signal.
        may_tense = (labels == MUSCLE) | (band.low >= FIBRE_BAND)
        tense, rest = Courses.of(band, filters, is_steady & may_tense).split_by(muscles)
        rest += Courses.of(band, filters, is_steady & ~may_tense)
        # Fast activity there is the cortex's, unless it comes as the eyes move.
        fast = Courses.of(band, filters, is_cleaned & ~lives & (labels == EYE))
        always = Courses.of(band, filters, is_gaze) + tense + fast.split_by(eyes)[0]
        return always + rest.beyond(brain), floors

    chosen = by_band(choose, calibrations, teacher.filters, teacher.brains)
    removed = _less_brain(suspects, [courses for courses, _ in chosen])
    # A strong brain source may be spread over many courses, but one principal axis.
    removed = _less_brain(suspects, [one.principal(suspects.known) for one in removed])
    floors = np.array([some for _, some in chosen])
    fixed = np.array([some.loads @ some.filters for some in removed])
    return fixed, np.array(teacher.filters) * (floors > 0)[..., None], floors


def _less_brain(suspects: Suspects, bands: list[Courses]) -> list[Courses]:
    is_brain = suspects.are_brain(np.hstack([some.loads for some in bands]))
    flags = np.split(is_brain, np.cumsum([len(some.filters) for some in bands])[:-1])
    return [some[~stays] for some, stays in zip(bands, flags, strict=True)]
