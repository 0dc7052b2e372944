"""The last check: a sure artifact that is still there goes whole, as by exclusion.

Exclusion's error is the brain signal in a component; ours is the artifact left in it.
The brain's share is unknown, but hardly more in any band than the other components
hold there. So the estimate has failed where the component's power over that limit,
summed over the bands, is greater than its power under it. What is left stays all the
same if it does not show at the sensors, or shows with a brain's field.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._types import Array
from ..bands import Bands, inner
from ..decisions import FELL_BACK, SUBTRACT, USER
from ..orders import Estimate
from .base import Scene, Stage

_SURE = 0.9
# The limit is this multiple of a usual brain component's power in the band.
_LIMIT = 3.0
_MOST_COMPARED, _RATE = 12, 250.0


@dataclass(frozen=True)
class Leftovers(Stage):
    """The components whose artifact the other stages failed to take."""

    rank = 90
    picks: Array

    @classmethod
    def learn(cls, scene: Scene) -> Self | None:
        """Compare what is left in each sure artifact with the brain's components."""
        orders, rows, bands = scene.orders, scene.block.sources, scene.bands
        sure = 1 - orders.proba[:, 0] >= _SURE
        sure |= [decision.by == USER for decision in orders.decisions]
        sure[scene.noted] = False
        sure &= [decision.action == SUBTRACT for decision in orders.decisions]
        suspects = np.flatnonzero(sure & scene.is_target)
        others = np.flatnonzero(~scene.is_target)[:_MOST_COMPARED]
        if not others.size:
            return None
        # Most components are by now far too weak to have failed.
        some = rows[:, bands.positions[bands.usable]]
        powers = some[: scene.n_components].var(axis=1)
        suspects = suspects[powers[suspects] > np.median(powers[others])]
        if not suspects.size:
            return None
        slow = scene.block.slowed(rows[np.r_[suspects, others]], _RATE)
        bands = Bands(slow)
        split = bands.split(slow.sources)
        power = np.array([inner(b, b)[:, bands.usable].mean(axis=1) for b in split]).T
        # Slower signal than the ICA saw is not its components' to lose.
        lowest = orders.recording.decomposition.info["highpass"]
        if orders.recording.inst.info["highpass"] < lowest:
            power = power[:, bands.centres >= lowest]
        left, limit = (
            power[: len(suspects)],
            _LIMIT * np.median(power[len(suspects) :], axis=0),
        )
        allowed = np.minimum(left, limit).sum(axis=1)
        failed = suspects[left.sum(axis=1) > 2 * allowed]
        fields = (some @ some[failed].T) / np.sum(
            some[failed] ** 2, axis=1, dtype=float
        )
        # Other components may cancel what is left, or share a brain source with it.
        is_there = np.sum(scene.gram[:, failed] * fields, axis=0) > 0.5
        failed, fields = failed[is_there], fields[:, is_there]
        failed = failed[~scene.shelters(failed, fields, needs={})]
        scene.note(failed, FELL_BACK)
        return cls(failed) if failed.size else None

    def estimate(self, scene: Scene) -> Estimate:
        """Return all that is left of these components."""
        rows = scene.block.sources
        return Estimate.in_rows(self.picks.tolist(), len(rows), rows[self.picks])
