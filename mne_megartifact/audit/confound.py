"""Whether the artifacts, or their removal, tell the conditions apart.

Each family of measures has one permutation test of its largest statistic (Nichols and
Holmes 2002), and the families share the false alarms out by Bonferroni's rule. Measures
are ranked first, so that a few blinks cannot hide a small glance in every trial.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from .._classes import EYE, MUSCLE
from .._types import Array
from ..cleaning.occurrences import BLINK
from ..cleaning.scene import CLEAR_ODDS
from ..labeling.witnesses.events import MIN_TRIALS, POOLED
from .rows import CONFOUND, Row
from .trials import Measures, TrialMeter

BLINKS, GAZE, TENSION, PULSE = "blink rate", "gaze", "muscle tension", "heart rate"
REMOVED, LEFT = "what was removed", "what is left"
#: The share of recordings without a confound in which any test may fail.
ALPHA = 0.02
#: With fewer trials in a condition, even a complete split is too likely by chance.
FEWEST_TRIALS = MIN_TRIALS + 2
_N_PERMUTATIONS, _AT_ONCE = 2000, 100
# So many that reach the true statistic settle it (Besag and Clifford 1991).
_ENOUGH = 30
# Any filter lets some of the brain's own contrast through. So a component's contrast
# counts only from a multiple of what the artifact components leave unexplained at its
# sensors. Where that is beyond chance, the multiple is more than the cortex just behind
# the eyes reaches. A removal counts from a share of the contrast that it leaves.
_LEAST_ALONE, _LEAST_BESIDE_BRAIN, _LEAST_REMOVED = 1 / 3, 2.5, 0.5
_BEYOND_CHANCE = 6.0
# The kurtosis of a course's steps from which it has saccades; the brain's is about 3.
_JUMPY = 4.5
_BEFORE, _AFTER, _GONE = range(3)


@dataclass(frozen=True, eq=False)
class _Family:
    """``values`` (trial, measure), and which measures are large enough to count."""

    values: Array
    counts: Array

    @classmethod
    def plain(cls, values: Array) -> "_Family":
        return cls(values, np.ones(values.shape[1], bool))

    def __add__(self, other: "_Family") -> "_Family":
        return _Family(
            np.hstack([self.values, other.values]), np.r_[self.counts, other.counts]
        )


def check_confounds(meter: TrialMeter) -> list[Row]:
    """Return a test per family of measures, or why none can be made."""
    named = [k for k, name in enumerate(meter.names) if name != POOLED]
    sizes = np.bincount(meter.groups[meter.whole], minlength=len(meter.names))
    groups = [k for k in named if sizes[k] >= FEWEST_TRIALS]
    if not meter.names:
        return [Row.untested(CONFOUND, "no events")]
    if len(groups) < 2:
        is_alone = len(groups) == len(meter.names)
        obstacle = "one condition" if is_alone else "too few trials"
        return [Row.untested(CONFOUND, obstacle, fewest=FEWEST_TRIALS)]
    trials = _Trials(meter, groups)
    if not (families := dict(trials.families())):
        return [Row.untested(CONFOUND, "no artifacts")]
    members = meter.groups[trials.chosen][None] == np.array(groups)[:, None]
    rows = []
    for name, family in families.items():
        p_value, means = _permutation_test(family, members)
        low, high = (meter.names[groups[k]] for k in np.argsort(means)[[0, -1]])
        corrected = min(p_value * len(families), 1)
        details = {"high": high, "low": low, "count": members.shape[1]}
        rows.append(Row.at_least(CONFOUND, name, corrected, ALPHA, **details))
    return rows


class _Trials:
    """The whole trials of the conditions ``groups``."""

    def __init__(self, meter: TrialMeter, groups: list[int]) -> None:
        self._meter, self._groups = meter, groups
        self.chosen = meter.whole & np.isin(meter.groups, groups)
        members = meter.groups[self.chosen][None] == np.array(groups)[:, None]
        self._members, self._sizes = members, members.sum(axis=1)

    def families(self) -> Iterator[tuple[str, _Family]]:
        meter, chosen = self._meter, self.chosen
        eyes, muscles = meter.labels == EYE, meter.labels == MUSCLE
        blinks = np.hstack([meter.counts(BLINK, n)[chosen] for n in (1, 3)])
        if blinks.any():
            yield BLINKS, _Family.plain(blinks)
        gaze = self._family(meter.courses, _BEFORE, eyes) + self._at_eyes(_BEFORE)
        if gaze.counts.size:
            yield GAZE, gaze
        if muscles.any():
            yield TENSION, self._family(meter.powers, _BEFORE, muscles)
        rates = meter.heart_rates[chosen]
        if np.isfinite(rates).mean() > 0.5:
            filled = np.nan_to_num(rates, nan=np.nanmedian(rates))
            yield PULSE, _Family.plain(filled[:, None])
        if len(meter.labels):
            every = np.ones(len(meter.labels), bool)
            removed, left = (
                self._family(meter.courses, side, every)
                + self._family(meter.powers, side, every)
                for side in (_GONE, _AFTER)
            )
            yield REMOVED, removed
            yield LEFT, left + self._at_eyes(_AFTER)

    def _at_eyes(self, side: int) -> _Family:
        """Return the gaze that has no component, or lies in one of the brain's.

        The cortex behind the eyes has nearly their topography, but no saccades. So a
        measure counts where the contrast has that topography and its filter sees jumps.
        """
        meter, courses = self._meter, self._meter.courses
        values = meter.at_eyes[self.chosen, side]
        sources = np.tensordot(self._members, courses.sources[self.chosen, side], 1)
        sums = courses.rest[0, self._groups, side] + courses.spread @ sources
        deviations = self._deviations(sums / self._sizes[:, None, None]).T
        leading = np.linalg.svd(deviations, full_matrices=False)[0][..., 0].T
        is_eyes = meter.origins.log_odds(leading, EYE) < -CLEAR_ODDS
        steps = values[..., meter.quick_steps].astype(float)
        for some in self._members:
            steps[some] -= steps[some].mean(axis=0)
        second, fourth = (np.sum(steps**n, axis=(0, 2)) for n in (2, 4))
        jumps = fourth * len(steps) * steps.shape[2] > _JUMPY * second**2
        return _Family(
            values.reshape(len(values), -1), np.outer(jumps, is_eyes).ravel()
        )

    def _deviations(self, means: Array) -> Array:
        """Return the conditions' means less that of all, weighted by their sizes."""
        sizes = self._sizes[:, None, None]
        return np.sqrt(sizes) * (means - (sizes * means).sum(axis=0) / sizes.sum())

    def _family(self, measures: Measures, side: int, rows: Array) -> _Family:
        """Return the measures of some sources, and see which contrasts count."""
        values, sizes = measures.sources[self.chosen, side], self._sizes
        # A few bursts or blinks move the means by chance, but not the ranks.
        centres = (
            np.array([centre(values[some], axis=0) for some in self._members])
            for centre in (np.mean, np.median)
        )
        size = np.minimum(*(np.sum(self._deviations(x) ** 2, axis=0) for x in centres))
        # Each source is judged at the sensors where it shows.
        footprints = (self._meter.fields**2).T / len(self._meter.fields)
        size *= np.sum(footprints * measures.spread.T**2, axis=1)[:, None]
        sums, squares = measures.rest[:, self._groups, int(side != _BEFORE)]
        if side == _GONE:
            left = np.tensordot(self._members, measures.sources[self.chosen, _AFTER], 1)
            sums = sums + measures.spread @ left
        deviations = self._deviations(sums / sizes[:, None, None])
        rest = footprints @ np.sum(deviations**2, axis=0)
        if side == _GONE:
            least = np.array(_LEAST_REMOVED**measures.exponent)
        else:
            variance = (squares.sum(0) - sums.sum(0) ** 2 / sizes.sum()) / sizes.sum()
            chance = (len(sizes) - 1) * footprints @ variance
            differs = np.any(rest > _BEYOND_CHANCE * chance, axis=1, keepdims=True)
            least = np.where(differs, _LEAST_BESIDE_BRAIN, _LEAST_ALONE)
        counts = size > np.square(least) * rest
        return _Family(values[:, rows].reshape(len(values), -1), counts[rows].ravel())


def _permutation_test(family: _Family, members: Array) -> tuple[float, Array]:
    """Return the p-value, and the conditions' mean ranks in the clearest measure.

    The statistic is Kruskal and Wallis's. ``members`` is (condition, trial).
    """
    ranks = stats.rankdata(family.values, axis=0)
    ranks = ((ranks - ranks.mean(axis=0)) / (ranks.std(axis=0) + 1e-9)).astype("f4")
    weights = (members / np.sqrt(members.sum(axis=1, keepdims=True))).astype("f4")
    found = np.sum((weights @ ranks) ** 2, axis=0) * family.counts
    rng, n_trials, as_large, done = np.random.default_rng(0), len(ranks), 0, 0
    while done < _N_PERMUTATIONS and as_large < _ENOUGH:
        done += _AT_ONCE
        orders = rng.permuted(np.tile(np.arange(n_trials), (_AT_ONCE, 1)), axis=1)
        by_chance = np.sum((weights[:, orders] @ ranks) ** 2, axis=0).max(axis=1)
        # Counts tie, and rounding must not break a tie.
        as_large += np.sum(by_chance >= found.max() * (1 - 1e-4))
    means = members @ ranks[:, found.argmax()] / members.sum(axis=1)
    return (as_large + 1) / (done + 1), means
