"""The topographies that are taken for artifacts, and the tests of them for brain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..._classes import EYE, LINE, MUSCLE
from ..._types import Array
from ..scene import CLEAR_ODDS, Rivals
from .brain import Dipoles

#: In Hz: outside these bands, what has the topography of such an artifact is the brain.
BANDS = {EYE: (0.0, 20.0), LINE: (20.0, np.inf)}
#: In Hz: a muscle's further fibres are too weak to be told from the brain below this.
FIBRE_BAND = 13.0
# A topography is known already if the others explain this share of it.
_KNOWN = 0.999


@dataclass(frozen=True)
class Suspect:
    """An artifact's class, and the ICA ``component`` that it started from, if any.

    ``odds`` are the log odds of brain from all evidence but its topography. One that
    is ``left`` stays in the data, and only keeps the filters from reading it. A fibre
    was found by the tension of another muscle.
    """

    label: str
    component: int | None = None
    odds: float = -np.inf
    left: bool = False
    is_fibre: bool = False

    def lives(self, low: float) -> bool:
        """Tell whether its own power counts in the band that begins at ``low`` Hz."""
        first, last = BANDS.get(self.label, (FIBRE_BAND * self.is_fibre, np.inf))
        return first <= low < last


@dataclass(frozen=True)
class Head:
    """What is known of the brain, in the rows that make the filters.

    ``maps`` and ``filters`` are those of the ICA's brain components, and ``protected``
    flags those that the user vouches for. ``log_odds`` of brain takes topographies in
    all rows, and a rival class. The ``dipoles`` need MEG sensors of known position, and
    so do the bases of the ``room``'s and chest's fields, and of the ``eyes``'.
    """

    maps: Array
    filters: Array
    protected: Array
    log_odds: Callable[[Array, Rivals], Array]
    dipoles: Dipoles | None = None
    room: Array | None = None
    eyes: Array | None = None


def _shares(maps: Array, loads: Array, found: Array) -> Array:
    """Return (map, k): the power of each map's part of ``found``, over the whole."""
    return loads**2 * np.sum(maps**2, axis=0)[:, None] / np.sum(found**2, axis=0)


class Suspects:
    """The ``members`` so far, with their ``topographies`` (row, k) in all rows."""

    def __init__(self, head: Head, topographies: Array, members: list[Suspect]) -> None:
        self.head, self.size = head, len(head.maps)
        self.topographies = topographies[:, :0]
        self.members: list[Suspect] = []
        self.vetoed: list[Suspect] = []
        self._cortex = np.zeros((self.size, 0))
        for topography, suspect in zip(topographies.T, members, strict=True):
            self.add(topography[:, None], suspect)

    def __len__(self) -> int:
        return len(self.members)

    @property
    def known(self) -> Array:
        """The topographies in the rows that make the filters, of unit length there."""
        return self.topographies[: self.size]

    @property
    def labels(self) -> Array:
        """Each member's class."""
        return np.array([one.label for one in self.members], str)

    @property
    def has_room(self) -> bool:
        """Whether enough directions are left to tell the brain by."""
        return 2 * len(self) <= self.size

    def lives(self, low: float) -> Array:
        """Flag those that live in the band that begins at ``low`` Hz."""
        return np.array([one.lives(low) for one in self.members], bool)

    def leading(self, label: str) -> list[int]:
        """Return the members of a class that are cleaned, but for further fibres."""
        return [
            k
            for k, one in enumerate(self.members)
            if one.label == label and not (one.is_fibre or one.left)
        ]

    def add(self, found: Array, suspect: Suspect) -> None:
        """Add each of the topographies that is not known already."""
        for given in found.T:
            new = np.pad(given, (0, len(self.topographies) - len(given)))
            if size := np.linalg.norm(new[: self.size]):
                known = linalg.orth(self.known) if self.members else self.known
                if np.sum((new[: self.size] @ known / size) ** 2) < _KNOWN:
                    self.topographies = np.c_[self.topographies, new / size]
                    self.members = [*self.members, suspect]

    def add_beyond(self, found: Array, suspect: Suspect) -> None:
        """Add what the known topographies lack, which keeps the courses' noise low.

        No share is left to a class that is not removed from the same bands.
        """
        takes = ~np.isin(self.labels, [EYE] if suspect.is_fibre else list(BANDS))
        free = linalg.null_space(self.known[:, takes].T)
        self.add(free @ free.T @ found, suspect)

    def odds(self, topographies: Array, against: Rivals = None) -> Array:
        """Return the log odds of brain for topographies in the first rows, or all."""
        missing = len(self.topographies) - len(topographies)
        return self.head.log_odds(np.pad(topographies, ((0, missing), (0, 0))), against)

    def brain_shares(self, found: Array) -> Array:
        """Return the share (component, k) of each topography in a brain component."""
        return _shares(self.head.maps, self.head.filters @ found, found)

    def is_held(self, found: Array) -> Array:
        """Flag the topographies that are mostly one brain component's."""
        return self.brain_shares(found).max(axis=0, initial=0) >= 0.5

    def unprotected(self, found: Array) -> Array:
        """Leave out the topographies that the user's brain components hold."""
        return found[:, self.brain_shares(found)[self.head.protected].sum(axis=0) < 0.5]

    def less_cortex(self, found: Array) -> Array:
        """Take from each topography the plain brain components that hold much of it.

        A search mixes gamma with a muscle that tenses at the same times.
        """
        maps = np.c_[self.head.maps, self._cortex]
        loads = np.r_[self.head.filters, self._cortex.T] @ found
        holds = _shares(maps, loads, found) > 0.4
        if (some := holds.any(axis=1)).any():
            holds[some] &= self.odds(maps[:, some], MUSCLE)[:, None] > CLEAR_ODDS
        return found - maps @ (holds * loads)

    def veto(self) -> Array:
        """Give up the members that have turned out to be brain, and flag them."""
        odds = np.array([one.odds for one in self.members])
        some = np.isfinite(odds)
        # What a brain component has come to hold has that label's word against it.
        is_found = np.array([one.component is None for one in self.members], bool)
        odds[is_found & (self.labels == MUSCLE) & self.is_held(self.known)] = 0
        odds[some] += self.odds(self.topographies[:, some], self.labels[some])
        is_brain = odds > 0
        self._cortex = np.c_[self._cortex, self.known[:, is_brain]]
        self.vetoed += [self.members[k] for k in np.flatnonzero(is_brain)]
        self.members = [self.members[k] for k in np.flatnonzero(~is_brain)]
        self.topographies = self.topographies[:, ~is_brain]
        return is_brain

    def are_brain(self, loads: Array) -> Array:
        """Flag the mixtures (k, r) of the topographies that are plainly the brain's.

        Two mixed components can span a brain source that neither is like. Only the
        user's word is final.
        """
        odds = np.array(
            [0 if one.component is None else one.odds for one in self.members], float
        )
        odds = odds[np.abs(loads).argmax(0)]
        if (some := np.isfinite(odds)).any():
            odds[some] = np.minimum(odds[some], -2 * CLEAR_ODDS)
            odds[some] += self.odds(self.topographies @ loads[:, some])
        return odds > 0
