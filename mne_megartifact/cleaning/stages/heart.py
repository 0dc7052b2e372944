"""The heartbeat: one template in all rows, fitted to each beat.

``template.py`` has the equations. What differs too much from the template, such as an
ectopic beat, is left to the stage of transients.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._classes import CLASSES, HEART
from ..._types import Array
from ...labeling.witnesses.field import CLEAR_MARGIN
from ..decisions import USER
from ..orders import Estimate
from .base import MARGINS, Scene, Stage
from .beats import Pulse, find_beats, given_beats
from .template import find_fields, fit_beats

_MAYBE_HEART, _SURELY_HEART = 0.1, 0.95
_EXTRA_ROWS, _BEATS_PER_EXTRA_ROW = 40, 2


@dataclass(frozen=True)
class Heart(Stage):
    """The heart's ``fields`` (row, k) in a scene's first rows, and ``filters``."""

    rank, label = 30, HEART
    fields: Array
    filters: Array

    @classmethod
    def learn(cls, scene: Scene) -> Self | None:
        """Average the beats, taking care that they are no regular brain response."""
        pulse, is_sure = given_beats(scene.block, scene.orders.references.beats), True
        if pulse is None:
            pulse, is_sure = _pulse_of_components(scene)
        if pulse is None:
            return None
        extra = min(len(pulse[0]) // _BEATS_PER_EXTRA_ROW, _EXTRA_ROWS)
        fields, filters = find_fields(scene.block, scene.n_components + extra, *pulse)
        if not is_sure:
            powers = np.square(fields[: scene.n_components, :1])
            if powers[scene.is_target].sum() < 0.5 * powers.sum():
                return None
        # The brain answers the heartbeat too, and a train of stimuli can pass for one.
        margins = scene.witness.brain_margin(scene.at_sensors(fields), against=HEART)
        goes = margins <= (MARGINS[HEART] if is_sure else CLEAR_MARGIN)
        goes[:1] |= any(
            (one.label, one.by) == (HEART, USER) for one in scene.orders.decisions
        )
        return cls(fields[:, goes], filters[goes]) if goes[:1].any() else None

    def estimate(self, scene: Scene) -> Estimate:
        """Find the beats in the heart's own courses, and fit the template to them."""
        block = scene.block
        courses = self.filters @ block.sources[: len(self.fields)]
        pulse = given_beats(block, scene.orders.references.beats) or find_beats(
            block, courses[:2], certain=True, n_leads=1
        )
        if pulse is None:
            return Estimate.joined([], *block.sources.shape)
        return Estimate(self.fields, fit_beats(block, courses, *pulse))


def _pulse_of_components(scene: Scene) -> tuple[Pulse | None, bool]:
    """Return the pulse of the likeliest components, and whether they are sure."""
    labelled, proba = scene.orders.labels == HEART, scene.orders.proba
    belief = proba[:, CLASSES.index(HEART)].copy()
    # A label that is not the model's is the user's.
    belief[labelled & (proba.argmax(axis=1) != CLASSES.index(HEART))] = 1
    # A weak heart often shares its component with another artifact.
    belief *= scene.is_target & (labelled | ~labelled.any())
    if belief.max() < _MAYBE_HEART:
        return None, False
    rows = scene.block.sources[np.flatnonzero(belief >= 0.85 * belief.max())]
    pulse = find_beats(scene.block, rows, certain=bool(labelled.any()))
    return pulse, belief.max() > _SURELY_HEART
