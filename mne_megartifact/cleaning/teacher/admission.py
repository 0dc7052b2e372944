"""Which of the searches' topographies join the suspects.

``search.py`` and ``sparse.py`` find candidates by their statistics. Here the source
model has its say, since a strong or bursting brain source passes those tests too.
"""

from collections.abc import Collection

import numpy as np

from ..._classes import EYE, MUSCLE, OTHER
from ..._types import Array
from ..scene import CLEAR_ODDS
from . import search, sparse
from .beamformer import Calibration
from .suspects import Suspect, Suspects

# In Hz: the room is sought in the bands that begin below this.
_ROOM_BAND = 10.0
# These may still turn into the brain's as they are refined, and are then given up.
_MUSCLE = Suspect(MUSCLE, odds=-CLEAR_ODDS)
_FIBRE = Suspect(MUSCLE, odds=-CLEAR_ODDS, is_fibre=True)


def add_interference(
    suspects: Suspects, calibrations: list[Calibration], left: Collection[str]
) -> None:
    """Add what is too strong for a brain, and the fields of the room and the chest."""
    dipoles, room = suspects.head.dipoles, suspects.head.room
    if dipoles is None or room is None or OTHER in left or not suspects.has_room:
        return
    explained, near = [], []
    for calibration in calibrations:
        found, strengths = search.too_strong(calibration, suspects.known, dipoles)
        # A very strong brain source passes too, by the small errors of the model.
        limits = np.minimum(np.log(strengths) - 2 * CLEAR_ODDS, 0)
        # Cortex passes for scalp in a displaced head, and its residual for the room.
        is_near = suspects.odds(found, MUSCLE) < -CLEAR_ODDS
        is_outside = suspects.odds(found, OTHER) < limits
        if calibration.low >= search.MUSCLE_BAND:
            near.append(found[:, is_near])
        found = suspects.unprotected(found[:, is_outside & ~is_near])
        suspects.add_beyond(found, Suspect(OTHER))
        explained += [] if is_near.any() else [calibration]
    if MUSCLE not in left and near:
        suspects.add(suspects.unprotected(search.broadband(near)), _MUSCLE)
    for calibration in (one for one in explained if one.low < _ROOM_BAND):
        found = search.distant_fields(calibration, suspects.known, dipoles, room)
        suspects.add_beyond(suspects.unprotected(found), Suspect(OTHER))


def add_eyes(
    suspects: Suspects,
    calibrations: list[Calibration],
    steps: Array,
    left: Collection[str],
) -> None:
    """Add the gaze that no component holds: its slow drift, then its saccades."""
    if (eyes := suspects.head.eyes) is None or EYE in left or not suspects.has_room:
        return
    # Nothing but its topography speaks for a drift, so that must be clear.
    found = suspects.unprotected(search.slow_axes(calibrations, suspects.known))
    is_clear = suspects.odds(found, EYE) < -CLEAR_ODDS
    suspects.add(found[:, is_clear], Suspect(EYE, odds=-CLEAR_ODDS))
    found = suspects.unprotected(sparse.saccades(steps, suspects.known, eyes))
    suspects.add(found[:, suspects.odds(found, EYE) < 0], Suspect(EYE))


def add_bursts(
    suspects: Suspects, calibrations: list[Calibration], left: Collection[str]
) -> None:
    """Add the muscles that no component holds."""
    if suspects.head.eyes is None or MUSCLE in left or not suspects.has_room:
        return
    found = suspects.unprotected(sparse.bursts(calibrations, suspects.known))
    suspects.add(found[:, suspects.odds(found, MUSCLE) < -CLEAR_ODDS], _MUSCLE)


def add_fibres(
    suspects: Suspects,
    calibrations: list[Calibration],
    muscles: list[tuple[Array, Array, Array]],
) -> None:
    """Add the further fibres of muscles, each as its topography, tension and excess."""
    for muscle in muscles if suspects.has_room else ():
        found, is_broad = search.further_fibres(calibrations, suspects.known, *muscle)
        # What a brain component holds has that label's word against it.
        is_free = ~suspects.is_held(found)
        limits = np.where(is_broad & is_free, CLEAR_ODDS, -CLEAR_ODDS)
        found = found[:, suspects.odds(found, MUSCLE) < limits]
        suspects.add_beyond(suspects.less_cortex(found), _FIBRE)
