"""Which of the artifacts' courses are removed from a band: each whole, or not at all.

With the courses' covariance S, and the covariance R of the brain signal in them, solve

    S v = l R v

The course ``v' s`` has the share ``1 - 1 / l`` of artifact. A Wiener filter would take
that share, and a beamformer would find the rest. So the shares are rounded.
"""

import numpy as np
from scipy import linalg

from ..._types import Array
from ..fixed import LOUD
from ..lowrank import TINY
from .beamformer import Calibration
from .search import rise_by_chance

#: A course is removed from a band if this share of its power there is artifact.
LEAST_SHARE = 0.3
#: The brain may have this many times the power in a course that its model gives it.
MODEL_SLACK = 2.0
#: An artifact is rare if it is loud for less than this share of the time.
RARE_SHARE = 0.05
#: In Hz: from here up, all is removed that rises and falls with a muscle.
TENSE_BAND = 13.0


def projection(
    calibration: Calibration, filters: Array, brain: Array, tensions: list[Array]
) -> Array:
    """Return ``filters`` (k, row) cut down to the courses that are removed.

    What follows a muscle's ``tensions`` is removed however weak it is on average, for
    it would tell a tense condition from a relaxed one.
    """
    removed, patterns = np.zeros(filters.shape), np.eye(len(filters))
    for tension in tensions if calibration.low >= TENSE_BAND else ():
        if len(filters) and (sides := calibration.contrast(tension)) is not None:
            courses = calibration.read(filters).astype(float)
            loud, quiet = (courses * weights @ courses.T for weights in sides)
            quiet += np.diag(1e-9 * np.diag(quiet) + TINY)
            ratios, axes = linalg.eigh(loud, quiet)
            patterns, filters = patterns @ quiet @ axes, axes.T @ filters
            goes = ratios > rise_by_chance(
                (len(filters) + 2) * calibration.errors(sides)
            )
            removed += patterns[:, goes] @ filters[goes]
            patterns, filters = patterns[:, ~goes], filters[~goes]
    if not len(filters):
        return removed
    expected = filters @ brain @ filters.T
    ratios, axes = linalg.eigh(filters @ calibration.covariance @ filters.T, expected)
    patterns, filters = patterns @ expected @ axes, axes.T @ filters
    floors = np.minimum(
        calibration.floors(calibration.powers(calibration.read(filters))), MODEL_SLACK
    )
    goes = ratios * (1 - LEAST_SHARE) > floors
    return removed + patterns[:, goes] @ filters[goes]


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
