"""From the ICA's artifact topographies to one projection for each band.

The beamformers and the topographies improve in turn, and further topographies join
after the first round. ``rounding.py`` then chooses what is removed from each band.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import linalg

from ..._classes import CHANNEL, EYE, LINE, MUSCLE, OTHER
from ..._threads import in_threads
from ..._types import Array
from ..lowrank import TINY
from ..scene import CLEAR_ODDS
from . import search, sparse
from .beamformer import Activity, Calibration, lcmv, regressed_topographies
from .brain import Dipoles, independent_rows
from .rounding import Courses, rare_floors

#: How often the topographies are improved.
ROUNDS = 3
#: The other bands' quiet moments count as so many samples for each row.
POOLED_SAMPLES = 2.0
#: Lost brain signal is worse than added noise, and costs so many times more again.
BRAIN_COST = 3.0
#: The brain's model counts as so many samples for each row.
PRIOR_SAMPLES, PRIOR_WITHOUT_PHYSICS = 3.0, 0.3
#: In Hz: outside these bands, what has the topography of such an artifact is the brain.
BANDS = {EYE: (0.0, 20.0), LINE: (20.0, np.inf)}
#: In Hz: a muscle's further fibres are too weak to be told from the brain below this.
FIBRE_BAND = 13.0
# In Hz: the room is sought in the bands that begin below this.
_ROOM_BAND = 10.0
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
    log_odds: Callable[[Array, str | None], Array]
    dipoles: Dipoles | None = None
    room: Array | None = None
    eyes: Array | None = None


def _shares(maps: Array, loads: Array, found: Array) -> Array:
    """Return (map, k): the power of each map's part of ``found``, over the whole."""
    return loads**2 * np.sum(maps**2, axis=0)[:, None] / np.sum(found**2, axis=0)


@dataclass
class Teacher:
    """The ``topographies`` (row, k) of the ``suspects``, as learnt so far.

    It also seeks what no component holds, but not of the classes that are ``left``.
    """

    calibrations: list[Calibration]
    steps: Array
    head: Head
    topographies: Array
    suspects: list[Suspect]
    left: Collection[str]
    vetoed: list[Suspect] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._size = self.calibrations[0].size
        self._dipoles = [self.head.dipoles] * len(self.calibrations)
        self._spared = np.zeros((self._size, 0))
        self._brains: list[Array] = []
        self._filters: list[Array] = []
        given, suspects = self.topographies, self.suspects
        self.topographies, self.suspects = given[:, :0], []
        for topography, suspect in zip(given.T, suspects, strict=True):
            self._add(topography[:, None], suspect)

    @property
    def _known(self) -> Array:
        return self.topographies[: self._size]

    @property
    def _lives(self) -> Array:
        lows = [calibration.low for calibration in self.calibrations]
        return np.array([[one.lives(low) for one in self.suspects] for low in lows])

    def _add(self, found: Array, suspect: Suspect) -> None:
        for given in found.T:
            new = np.pad(given, (0, len(self.topographies) - len(given)))
            if size := np.linalg.norm(new[: self._size]):
                known = linalg.orth(self._known) if self.suspects else self._known
                if np.sum((new[: self._size] @ known / size) ** 2) < _KNOWN:
                    self.topographies = np.c_[self.topographies, new / size]
                    self.suspects = [*self.suspects, suspect]

    def _add_beyond(self, found: Array, suspect: Suspect) -> None:
        """Add what the known topographies lack, which keeps the courses' noise low.

        Interference leaves no share to the eyes or the mains, which have few bands.
        """
        takes = [suspect.is_fibre or one.label not in BANDS for one in self.suspects]
        free = linalg.null_space(self._known[:, takes].T)
        self._add(free @ free.T @ found, suspect)

    def learn(self) -> None:
        """Improve the filters and the topographies in turn."""
        for round_ in range(ROUNDS):
            muscles = {}
            if self.suspects:
                # Only filters of least variance leave the regression unbiased.
                self._fit_filters(brain_cost=0.0)
                self._fit_topographies()
                seen = self._activity
                muscles = {
                    k: (self._known[:, k], seen.envelopes[k], seen.excess[:, k])
                    for k in self._leading(MUSCLE)
                }
                if round_ == 1:
                    self._add_movement()
            if round_ == 0:
                self._add_interference()
                self._add_sparse()
            else:
                # What is found to be brain has no fibres.
                for k in self._veto():
                    muscles.pop(k, None)
            if round_ < ROUNDS - 1:
                self._add_fibres(list(muscles.values()))
        if self.suspects:
            self._fit_cued_eyes()
            self._fit_filters(BRAIN_COST)

    def _fit_cued_eyes(self) -> None:
        if self.calibrations[0].locked is None:
            return
        given = self.calibrations, self.topographies.copy(), self._filters
        for k in self._leading(EYE):
            self.topographies[:, k] += search.cued_change(
                *given, self._activity.excess, k
            )

    def _fit_filters(self, brain_cost: float) -> None:
        calibrations, bands = self.calibrations, range(len(self.calibrations))
        self._brains = brains = in_threads(self._brain, bands)
        filters = [lcmv(brain, self._known) for brain in brains]
        for first, earlier in zip(filters, self._filters, strict=False):
            first[: len(earlier)] = earlier
            first[:] = np.linalg.solve(first @ self._known, first)
        self._activity = activity = Activity.of(
            calibrations, filters, brains, self._lives
        )
        quiet, counts = zip(
            *in_threads(
                lambda b: calibrations[b].scatter(
                    activity.quietness(calibrations[b], b)
                ),
                bands,
            ),
            strict=True,
        )
        levels = np.array([np.trace(brain) for brain in brains])
        samples = PRIOR_SAMPLES if self.head.dipoles else PRIOR_WITHOUT_PHYSICS

        def fit(band: int) -> Array:
            prior = samples * self._size * brains[band]
            if brain_cost and (dipoles := self._dipoles[band]) and self._has_room:
                if (emphasised := calibrations[band].emphasised) is not None:
                    dipoles = dipoles.fitted_beside(
                        emphasised, self._known, filters[band]
                    )
                count = counts[band].mean() + (samples + POOLED_SAMPLES) * self._size
                prior += brain_cost * count * replace(dipoles, noise=0.0).covariance()
            # A slow band has few samples, but its neighbours have much the same brain.
            near = np.array([0.5 ** abs(b - band) * (b != band) for b in bands])
            scales = near * levels[band] / levels
            pooled = sum(
                scale * some for scale, some in zip(scales, quiet, strict=True)
            )
            share = POOLED_SAMPLES / (near @ np.array(counts) / self._size + 1)
            covariances = quiet[band] + share[:, None, None] * pooled + prior
            return np.array(
                [lcmv(c, self._known)[k] for k, c in enumerate(covariances)]
            )

        self._filters = in_threads(fit, bands)

    def _brain(self, band: int) -> Array:
        calibration, head, dipoles = (
            self.calibrations[band],
            self.head,
            self._dipoles[band],
        )
        if dipoles is None or not self._has_room:
            given = head.maps, head.filters, self._known
            return independent_rows(calibration.covariance, *given)
        dipoles = self._dipoles[band] = dipoles.fitted(
            calibration.covariance, self._known
        )
        return dipoles.covariance()

    def _fit_topographies(self) -> None:
        if sum(calibration.freedom for calibration in self.calibrations) <= self._size:
            return  # so few samples fit any topography
        better = regressed_topographies(
            self.calibrations,
            self.topographies,
            self._filters,
            self._brains,
            self._activity,
        )
        self.topographies = better / np.linalg.norm(better[: self._size], axis=0)
        self._filters = [np.linalg.solve(f @ self._known, f) for f in self._filters]

    def _odds(self, topographies: Array, against: str | None = None) -> Array:
        missing = len(self.topographies) - len(topographies)
        return self.head.log_odds(np.pad(topographies, ((0, missing), (0, 0))), against)

    def _leading(self, label: str) -> list[int]:
        """Return the suspects of a class that are cleaned, but for further fibres."""
        return [
            k
            for k, one in enumerate(self.suspects)
            if one.label == label and not (one.is_fibre or one.left)
        ]

    def _add_fibres(self, muscles: list[tuple[Array, Array, Array]]) -> None:
        for muscle in muscles if self._has_room else ():
            found, is_broad = search.further_fibres(
                self.calibrations, self._known, *muscle
            )
            # What a brain component holds has that label's word against it.
            is_free = self._brain_shares(found).max(axis=0, initial=0) < 0.5
            limits = np.where(is_broad & is_free, CLEAR_ODDS, -CLEAR_ODDS)
            found = found[:, self._odds(found, MUSCLE) < limits]
            self._add_beyond(self._less_cortex(found), Suspect(MUSCLE, is_fibre=True))

    def _less_cortex(self, found: Array) -> Array:
        """Take from each topography the plain brain components that hold much of it.

        A search mixes gamma with a muscle that tenses at the same times.
        """
        maps = np.c_[self.head.maps, self._spared]
        loads = np.r_[self.head.filters, self._spared.T] @ found
        holds = _shares(maps, loads, found) > 0.4
        if (some := holds.any(axis=1)).any():
            holds[some] &= self._odds(maps[:, some], MUSCLE)[:, None] > CLEAR_ODDS
        return found - maps @ (holds * loads)

    @property
    def _has_room(self) -> bool:
        """Whether enough directions are left to tell the brain by."""
        return 2 * len(self.suspects) <= self._size

    def _add_interference(self) -> None:
        dipoles, room = self.head.dipoles, self.head.room
        if dipoles is None or room is None or OTHER in self.left or not self._has_room:
            return
        explained, near = [], []
        for calibration in self.calibrations:
            found, strengths = search.too_strong(calibration, self._known, dipoles)
            # A very strong brain source passes too, by the small errors of the model.
            limits = np.minimum(np.log(strengths) - 2 * CLEAR_ODDS, 0)
            # Cortex passes for scalp in a displaced head, and its misfit for the room.
            is_near = self._odds(found, MUSCLE) < -CLEAR_ODDS
            is_outside = self._odds(found, OTHER) < limits
            if calibration.low >= search.MUSCLE_BAND:
                near.append(found[:, is_near])
            found = self._unprotected(found[:, is_outside & ~is_near])
            self._add_beyond(found, Suspect(OTHER))
            explained += [] if is_near.any() else [calibration]
        if MUSCLE not in self.left and near:
            self._add(self._unprotected(search.broadband(near)), Suspect(MUSCLE))
        for calibration in (one for one in explained if one.low < _ROOM_BAND):
            found = search.distant_fields(calibration, self._known, dipoles, room)
            self._add_beyond(self._unprotected(found), Suspect(OTHER))

    def _add_sparse(self) -> None:
        if (eyes := self.head.eyes) is None or not self._has_room:
            return
        if EYE not in self.left:
            found = self._unprotected(sparse.saccades(self.steps, self._known, eyes))
            self._add(found[:, self._odds(found, EYE) < 0], Suspect(EYE))
        if MUSCLE not in self.left:
            found = self._unprotected(sparse.bursts(self.calibrations, self._known))
            is_outside = self._odds(found, MUSCLE) < -CLEAR_ODDS
            self._add(found[:, is_outside], Suspect(MUSCLE))

    def _brain_shares(self, found: Array) -> Array:
        """Return the share (component, k) of each topography in a brain component."""
        return _shares(self.head.maps, self.head.filters @ found, found)

    def _unprotected(self, found: Array) -> Array:
        return found[
            :, self._brain_shares(found)[self.head.protected].sum(axis=0) < 0.5
        ]

    def _add_movement(self) -> None:
        given = self.calibrations, self._known, self._filters, self._activity.excess
        suspects = self.suspects
        for k, found in list(search.moved_fields(*given)) if self._has_room else ():
            self._add(
                found[:, None], replace(suspects[k], component=None, odds=-np.inf)
            )

    def _veto(self) -> list[int]:
        """Give up the suspects that have turned out to be brain, and say which."""
        odds = np.array([one.odds for one in self.suspects])
        for label in {one.label for one in self.suspects}:
            some = np.array([one.label == label for one in self.suspects])
            if (some := some & np.isfinite(odds)).any():
                odds[some] += self._odds(self.topographies[:, some], label)
        if (is_brain := odds > 0).any():
            self._spared = np.c_[self._spared, self._known[:, is_brain]]
            self.vetoed += [self.suspects[k] for k in np.flatnonzero(is_brain)]
            self.suspects = [self.suspects[k] for k in np.flatnonzero(~is_brain)]
            self.topographies = self.topographies[:, ~is_brain]
            self._filters = [some[~is_brain[: len(some)]] for some in self._filters]
        return np.flatnonzero(is_brain).tolist()

    def projections(self) -> tuple[Array, Array, Array]:
        """Return the filters (band, k, row) of the projections and of rare events.

        The third array has the energy of the brain signal in each rare course.
        """
        shape = len(self.calibrations), len(self.suspects), self._size
        fixed, rare, floors = np.zeros(shape), np.zeros(shape), np.zeros(shape[:2])
        if not self.suspects:
            return fixed, rare, floors
        labels = np.array([one.label for one in self.suspects])
        is_cleaned = np.array([not one.left for one in self.suspects])
        may_be_rare = is_cleaned & np.isin(labels, [CHANNEL, OTHER])
        muscles, eyes = (
            self._activity.envelopes[self._leading(x)] for x in (MUSCLE, EYE)
        )
        removed = []
        for band, calibration in enumerate(self.calibrations):
            filters, brain = self._filters[band], self._brains[band]
            floors[band] = rare_floors(calibration, filters, brain) * may_be_rare
            is_rare, lives = floors[band] > 0, self._lives[band]
            rare[band, is_rare] = filters[is_rare]
            is_steady = is_cleaned & lives & ~is_rare
            # In slow bands a muscle is weak, and the others hold much brain signal.
            may_tense = (labels == MUSCLE) | (calibration.low >= FIBRE_BAND)
            tense, rest = Courses.of(
                calibration, filters, is_steady & may_tense
            ).split_by(muscles)
            rest += Courses.of(calibration, filters, is_steady & ~may_tense)
            # Fast activity there is the cortex's, unless it comes as the eyes move.
            fast = Courses.of(
                calibration, filters, is_cleaned & ~lives & (labels == EYE)
            )
            removed.append(tense + rest.beyond(brain) + fast.split_by(eyes)[0])
        # A strong brain source may be spread over many courses, but one principal axis.
        turned = [some.principal(self._known) for some in self._less_brain(removed)]
        for band, some in enumerate(self._less_brain(turned)):
            fixed[band] = some.loads @ some.filters
        return fixed, rare, floors

    def _less_brain(self, bands: list[Courses]) -> list[Courses]:
        is_brain = self._are_brain(np.hstack([some.loads for some in bands]))
        ends = np.cumsum([len(some.filters) for some in bands])[:-1]
        flags = np.split(is_brain, ends)
        return [some[~stays] for some, stays in zip(bands, flags, strict=True)]

    def _are_brain(self, loads: Array) -> Array:
        """Flag the mixtures (k, r) of the topographies that are plainly the brain's.

        Two mixed components can span a brain source that neither is like. Only the
        user's word is final.
        """
        odds = np.array(
            [0 if one.component is None else one.odds for one in self.suspects], float
        )
        odds = odds[np.abs(loads).argmax(0)]
        if (some := np.isfinite(odds)).any():
            odds[some] = np.minimum(odds[some], -2 * CLEAR_ODDS)
            odds[some] += self._odds(self.topographies @ loads[:, some])
        return odds > 0

    def mostly_outside(self, readers: Array, fixed: Array) -> Array:
        """Flag the filters (k, row) of whose power the searches take the most."""
        found = [one.component is None and one.label == OTHER for one in self.suspects]
        loads, whole, taken = readers @ self.topographies[:, found], 0.0, 0.0
        for calibration, filters in zip(self.calibrations, fixed, strict=True):
            covariance = (
                calibration.covariance * calibration.power * len(calibration.times)
            )
            own, outside = readers[:, : self._size], loads @ filters[found]
            whole += np.sum(own @ covariance * own, axis=1)
            taken += np.sum(outside @ covariance * outside, axis=1)
        shares = taken / (whole + TINY)
        # Interference may be spread thinly; its chief component is flagged even so.
        return shares >= np.clip(np.max(shares), 0.1, 0.5)
