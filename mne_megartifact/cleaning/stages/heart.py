"""The heartbeat: one template in all rows, fitted to each beat.

``template.py`` has the equations. What differs too much from the template, such as an
ectopic beat, is left to the fixed filter.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._classes import CLASSES, HEART
from ..._threads import product
from ..._types import Array
from ..bands import Cosines
from ..blocks import Block
from ..context import Estimate
from ..decisions import USER
from ..scene import CLEAR_ODDS, Scene
from .beats import Pulse, find_beats, given_beats, peaked_filters, shows_beats
from .template import find_fields, fit_beats

_MAYBE_HEART = 0.1
_EXTRA_ROWS, _BEATS_PER_EXTRA_ROW = 40, 2


@dataclass(frozen=True)
class Heart:
    """The heart's topographies ``fields`` (row, k), and ``filters`` (k, row)."""

    fields: Array
    filters: Array

    @classmethod
    def learn(cls, scene: Scene) -> Self | None:
        """Average the beats, taking care that they are no regular brain response."""
        rows = scene.block.sources
        for pulse, limit in _candidates(scene):
            extra = min(len(pulse[0]) // _BEATS_PER_EXTRA_ROW, _EXTRA_ROWS)
            # A topography that the fit never saw is spread over all the rows.
            size = len(rows) if limit < 0 else scene.n_components + extra
            fields, filters = find_fields(scene.block, size, *pulse)
            padding = (0, len(rows) - len(fields)), (0, 0)
            fields, filters = np.pad(fields, padding), np.pad(filters.T, padding).T
            # The brain answers the heartbeat too, and stimuli can pass for one.
            limits = np.r_[limit, np.full(len(filters), min(limit, CLEAR_ODDS))]
            is_removed = scene.log_odds(fields, HEART) <= limits[: len(filters)]
            if is_removed[:1].any():
                return cls(fields[:, is_removed], filters[is_removed])
        return None

    def follow(
        self, block: Block, beats: Array | None = None, highpass: float = 0.0
    ) -> Estimate:
        """Fit the template to an ECG's ``beats``, or to the heart's own."""
        courses = product(self.filters, block.sources)
        # In an empty room, peaks of noise must not pass for beats.
        pulse = given_beats(block, beats) or find_beats(
            block, courses[:2], certain=shows_beats(block, courses[:1]), n_leads=1
        )
        if pulse is None:
            return Estimate.joined([], *block.sources.shape)
        waveforms = fit_beats(block, courses, *pulse)
        if highpass:
            # Beats at a changing rate add up to slow waves, which such data lack.
            waveforms -= waveforms.mean(axis=1, keepdims=True)
            for cosines in list(Cosines.of(block, waveforms)):
                if cosines.freqs[:2].sum() < highpass / 4:
                    gains = (
                        np.sin(np.pi / 2 * np.minimum(cosines.freqs / highpass, 1)) ** 2
                    )
                    cosines.write_back(cosines.values * gains, waveforms)
        return Estimate(self.fields, waveforms)


def _candidates(scene: Scene) -> Iterator[tuple[Pulse, float]]:
    """Yield what may be the pulse, with the log odds of brain that it may have."""
    block, context = scene.block, scene.context
    labelled, proba = context.labels == HEART, context.proba
    is_users = any((one.label, one.by) == (HEART, USER) for one in context.decisions)
    if pulse := given_beats(block, context.references.beats):
        yield pulse, np.inf if is_users else 2 * CLEAR_ODDS
        return
    belief = proba[:, CLASSES.index(HEART)].copy()
    # A label that is not the model's is the user's.
    belief[labelled & (proba.argmax(axis=1) != CLASSES.index(HEART))] = 1
    # A weak heart often shares its component with another artifact.
    belief *= scene.is_target & (labelled | ~labelled.any())
    if belief.max() < _MAYBE_HEART:
        # It may lie in a brain component; the beats' own topography must then prove it.
        best = proba[:, CLASSES.index(HEART)].argmax()
        rows, is_open = block.sources[[best]], context.decisions[best].by != USER
        is_peaked = is_open and scene.has_physics and shows_beats(block, rows)
        if is_peaked and (pulse := find_beats(block, rows, certain=False)):
            yield pulse, -CLEAR_ODDS
        return
    rows = block.sources[np.flatnonzero(belief >= 0.85 * belief.max())]
    if labelled.any() and scene.has_physics and not shows_beats(block, rows):
        # In this run the head lies otherwise, and the heart has left its component.
        for weights in peaked_filters(block, scene.n_components + _EXTRA_ROWS):
            course = weights[None].astype(np.float32) @ block.sources[: len(weights)]
            if pulse := find_beats(block, course, certain=False):
                yield pulse, -CLEAR_ODDS
    if pulse := find_beats(block, rows, certain=bool(labelled.any())):
        odds = np.log(belief.max() / max(1 - belief.max(), 1e-3))
        yield pulse, np.inf if is_users else max(odds, 0.0)
