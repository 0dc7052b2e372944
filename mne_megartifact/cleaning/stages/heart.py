"""The heartbeat: one template in all rows, fitted to each beat.

``template.py`` has the equations. What differs too much from the template, such as an
ectopic beat, is left to the stage of transients.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..._classes import CLASSES, HEART
from ..._threads import product
from ..._types import Array
from ...labeling.witnesses.field import CLEAR_MARGIN
from ..decisions import USER
from ..orders import Estimate
from .base import MARGINS, Scene, Stage
from .beats import Pulse, find_beats, given_beats, peaked_filters, shows_beats
from .template import find_fields, fit_beats

_MAYBE_HEART, _SURELY_HEART = 0.1, 0.95
_PLAINLY_OUTSIDE = -0.25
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
        for pulse, margin, needs_target, has_moved in _candidates(scene):
            extra = min(len(pulse[0]) // _BEATS_PER_EXTRA_ROW, _EXTRA_ROWS)
            # A field that the fit never saw is spread over all the rows.
            size = len(scene.block.sources) if has_moved else scene.n_components + extra
            fields, filters = find_fields(scene.block, size, *pulse)
            powers = np.square(fields[: scene.n_components, :1])
            if needs_target and powers[scene.is_target].sum() < 0.5 * powers.sum():
                continue
            # The brain answers the heartbeat too, and stimuli can pass for one.
            seen = scene.at_sensors(fields)
            goes = scene.witness.brain_margin(seen, against=HEART) <= margin
            goes[:1] |= not has_moved and any(
                (one.label, one.by) == (HEART, USER) for one in scene.orders.decisions
            )
            if goes[:1].any():
                return cls(fields[:, goes], filters[goes])
        return None

    def estimate(self, scene: Scene) -> Estimate:
        """Find the beats in the heart's own courses, and fit the template to them."""
        block = scene.block
        courses = product(self.filters, block.sources[: len(self.fields)])
        pulse = given_beats(block, scene.orders.references.beats) or find_beats(
            block, courses[:2], certain=True, n_leads=1
        )
        if pulse is None:
            return Estimate.joined([], *block.sources.shape)
        return Estimate(self.fields, fit_beats(block, courses, *pulse))


class _Candidate(NamedTuple):
    """A pulse, whose field goes up to this ``margin`` for the brain.

    One that ``needs_target`` must lie mostly in artifact components.
    """

    pulse: Pulse
    margin: float
    needs_target: bool = False
    has_moved: bool = False


def _candidates(scene: Scene) -> Iterator[_Candidate]:
    """Yield what may be the pulse, the likeliest first."""
    block = scene.block
    if pulse := given_beats(block, scene.orders.references.beats):
        yield _Candidate(pulse, MARGINS[HEART])
        return
    labelled, proba = scene.orders.labels == HEART, scene.orders.proba
    belief = proba[:, CLASSES.index(HEART)].copy()
    # A label that is not the model's is the user's.
    belief[labelled & (proba.argmax(axis=1) != CLASSES.index(HEART))] = 1
    # A weak heart often shares its component with another artifact.
    belief *= scene.is_target & (labelled | ~labelled.any())
    if belief.max() < _MAYBE_HEART:
        return
    rows = block.sources[np.flatnonzero(belief >= 0.85 * belief.max())]
    if labelled.any() and not scene.witness.silent and not shows_beats(block, rows):
        # In this run the head lies otherwise, and the heart has left its component.
        for weights in peaked_filters(block, scene.n_components + _EXTRA_ROWS):
            course = weights[None].astype(np.float32) @ block.sources[: len(weights)]
            if pulse := find_beats(block, course, certain=False):
                yield _Candidate(pulse, _PLAINLY_OUTSIDE, has_moved=True)
    if pulse := find_beats(block, rows, certain=bool(labelled.any())):
        is_sure = belief.max() > _SURELY_HEART
        margin = MARGINS[HEART] if is_sure else CLEAR_MARGIN
        yield _Candidate(pulse, margin, needs_target=not is_sure)
