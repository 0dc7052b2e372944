"""Artifacts without a fixed waveform: the eyes, muscle, jumps, the room.

The artifact components are sharpened with all sensors and made deaf to the brain's
sources. A mask then says, band by band and moment by moment, how much of each is
artifact. A doubtful component goes through the mask as it is, and only in the segments
that score as artifact.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._classes import CLASSES, EYE, HEART, LINE
from ..._threads import in_threads, product
from ..._types import Array
from ...labeling.witnesses.field import CLEAR_MARGIN
from ..curves import score_curves
from ..orders import Estimate
from .base import Scene, Stage
from .cells import Cells
from .field_models import FieldModels
from .mask import load_mask
from .refinement import refine, unfinished
from .separation import Separation
from .sparing import spare_brain

# Between these segment scores, a doubtful component opens up to the mask. One that is
# probably brain needs near certainty: an evoked response can score like a blink.
_OPENING, _WARY_OPENING = (0.35, 0.65), (0.9, 0.98)
_WARY_BETWEEN = (0.55, 0.75)
_MOST_SAMPLES = 30_000
# Other stages take these artifacts.
_PREDICTABLE = [CLASSES.index(HEART), CLASSES.index(LINE)]


@dataclass(frozen=True)
class Transients(Stage):
    """The components, sharpened: ``filters`` (component, row) and their ``fields``.

    ``targets`` are the artifacts among them, with their class numbers in ``classes``.
    Both matrices span the first rows of a scene only.
    """

    rank = 40
    filters: Array
    fields: Array
    targets: Array
    classes: Array

    @classmethod
    def learn(cls, scene: Scene) -> Self | None:
        """Sharpen the artifact components, and spare any that turn out to be brain."""
        targets = np.flatnonzero(scene.is_target)
        if not targets.size and scene.orders.scores is None:
            return None
        labels = scene.orders.labels[targets]
        classes = np.array([CLASSES.index(label) for label in labels], int)
        usable = np.flatnonzero(scene.block.usable | ~scene.block.usable.any())
        some, taken = usable[:: len(usable) // _MOST_SAMPLES + 3], scene.all_taken()
        left = scene.block.sources[np.ix_(targets, some)]
        removed = taken.fields[targets] @ taken.waveforms[:, some]
        loose = targets[unfinished(left, removed)]
        cells = Cells.of(
            scene.block, loose if loose.size else targets, scene.n_components
        )
        given = cells, loose, scene.n_components, scene.gram
        filters, fields = refine(*given)
        if scene.would_shelter(targets, fields[:, targets]).any():
            # The brain's field may be only what a wary filter left in.
            filters, fields = refine(*given, wary=False)
            goes = ~scene.shelters(targets, fields[:, targets])
            targets, classes = targets[goes], classes[goes]
        if cells.by_band and (models := FieldModels.of(scene)) and models.is_sound:
            filters, fields = spare_brain(cells, models, filters, fields, targets)
        return cls(filters, fields, targets, classes)

    def estimate(self, scene: Scene) -> Estimate:
        """Return the targets' artifacts, and what of those has leaked elsewhere."""
        size, count = self.fields.shape
        doubtful, suspected, openings = _openings(scene)
        picks = np.r_[self.targets, doubtful]
        others = np.setdiff1d(np.arange(count), picks)
        if not picks.size:
            return Estimate.joined([], size, scene.block.sources.shape[1])
        sources = product(self.filters, scene.block.sources[:size])
        if not others.size:
            # With no brain to compare with, a component is what its label says.
            whole = self.targets[~np.isin(self.classes, _PREDICTABLE)]
            return Estimate(self.fields[:, whole], sources[whole])
        separation = Separation(
            scene.bands,
            sources,
            picks,
            others,
            np.r_[self.classes, suspected],
            scene.removed(picks),
            self.fields.T @ scene.gram[:size, :size] @ self.fields,
        )
        is_sure = np.arange(len(picks)) < len(self.targets)
        found = separation.artifacts(load_mask(), is_sure)
        in_threads(lambda x: _anchor(x[: len(self.targets)], scene.stretches), found)
        if doubtful.size and (scores := scene.orders.scores) is not None:
            found[:, ~is_sure] *= score_curves(
                scores.spans, openings, scene.block, "gaussian", 0.1
            )
        own, leaks = self.fields[:, picks], self.fields @ separation.leaks
        # A true leak completes an artifact's field. One that makes it a brain's is not.
        alone, whole = np.split(
            scene.witness.brain_margin(scene.at_sensors(np.c_[own, own + leaks])), 2
        )
        leaks[:, whole > np.maximum(alone, 0) + CLEAR_MARGIN] = 0
        return Estimate(np.hstack([own, leaks]), found.reshape(2 * len(picks), -1))


def _anchor(found: Array, stretches: list[slice]) -> None:
    """Bring an artifact that comes and goes to zero in between, so offsets stay."""
    for where in stretches:
        some = found[:, where][:, ::5]
        level = np.median(some, axis=1, keepdims=True)
        usual = np.median(np.abs(some - level), axis=1, keepdims=True)
        steadiness = usual / (some.std(axis=1, keepdims=True) + 1e-30)
        found[:, where] -= level * np.clip((0.5 - steadiness) / 0.2, 0, 1)


def _are_brain(scene: Scene, picks: Array, suspected: Array) -> Array:
    """Flag the brain's fields; one that seems to blink may have the eyes' mixed in."""
    witness, fields = scene.witness, scene.fields[:, picks]
    flags = witness.speaks_for_brain(fields)
    eyes = scene.fields[:, np.flatnonzero(scene.orders.labels == EYE)]
    seems_to_blink = (suspected == CLASSES.index(EYE)) & bool(eyes.size)
    for k in np.flatnonzero(seems_to_blink & ~flags):
        flags[k] = witness.adds_brain_to_eyes(fields[:, k], eyes, in_doubt=True)
    return flags


def _openings(scene: Scene) -> tuple[Array, Array, Array]:
    """Return the doubtful components that score as artifact, as what, and when."""
    orders = scene.orders
    # A mask would take a spike for a heartbeat; the template cannot.
    columns = orders.cleaned_columns(besides=[HEART, LINE])
    if (scores := orders.scores) is None or not columns:
        return np.empty(0, int), np.empty(0, int), np.empty((0, 0))
    proba = scores.proba[..., columns]
    if (blinks := orders.references.blinks) is not None and EYE not in orders.left:
        # The EOG settles whether a segment that looks like a blink is one.
        starts = [span.start for span in scores.spans]
        blinked = np.unique(np.searchsorted(starts, blinks, "right") - 1)
        eyes = proba[..., columns.index(CLASSES.index(EYE))]
        eyes[:, blinked] = np.maximum(eyes[:, blinked], eyes[:, blinked] > 0.5)
    closed, wide = (
        np.interp(orders.proba[scores.picks, :1], _WARY_BETWEEN, bounds)
        for bounds in zip(_OPENING, _WARY_OPENING, strict=True)
    )
    opening = np.clip((proba.sum(axis=-1) - closed) / (wide - closed), 0, 1)
    picks, flagged = np.array(scores.picks, int), opening.any(axis=1)
    evidence = np.einsum("ps,psc->pc", opening, proba)
    classes = np.array(columns)[evidence.argmax(axis=1)]
    # The label is brain; if the field agrees, no score opens it.
    flagged[flagged] = ~_are_brain(scene, picks[flagged], classes[flagged])
    return picks[flagged], classes[flagged], opening[flagged]
