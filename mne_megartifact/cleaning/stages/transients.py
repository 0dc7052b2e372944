"""Artifacts without a fixed waveform: the eyes, muscle, jumps, the room."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._classes import CLASSES, HEART, LINE
from ..._types import Array
from ...labeling.segments import SegmentScores
from ..bands import Bands
from ..blocks import Block
from ..curves import score_curves
from ..orders import Estimate, Orders
from .base import Scene, Stage
from .mask import load_mask
from .separation import Separation

# Between these segment scores, a doubtful component opens up to the mask. One that is
# probably brain needs near certainty: an evoked response can score like a blink.
_OPENING, _WARY_OPENING = (0.35, 0.65), (0.9, 0.98)
_WARY_BETWEEN = (0.55, 0.75)


@dataclass(frozen=True)
class Transients(Stage):
    """The artifact components, and their classes."""

    rank = 40
    targets: Array
    classes: Array

    @classmethod
    def learn(cls, scene: Scene) -> Self | None:
        """Note the artifact components."""
        targets = np.flatnonzero(scene.is_target)
        classes = [CLASSES.index(label) for label in scene.orders.labels[targets]]
        return cls(targets, np.array(classes)) if classes else None

    def estimate(self, scene: Scene) -> Estimate:
        """Return their artifacts, and what of those has leaked into the others."""
        others = np.flatnonzero(~scene.is_target)
        loadings, found = _separate(
            scene, self.targets, others, self.classes, certain=True
        )
        return Estimate(loadings, _anchor(found, scene.stretches))


@dataclass(frozen=True)
class Doubtful(Stage):
    """The doubtful components that score as artifact, as what, and when."""

    rank, is_local = 50, True
    picks: Array
    classes: Array
    openings: Array

    @classmethod
    def learn(cls, scene: Scene) -> Self | None:
        """Read the segment scores."""
        scores = scene.orders.scores
        flagged = (
            None if scores is None else _flagged(scene.block, scene.orders, scores)
        )
        return flagged and cls(*flagged)

    def estimate(self, scene: Scene) -> Estimate:
        """Return their artifacts within the flagged segments."""
        others = np.setdiff1d(np.flatnonzero(~scene.is_target), self.picks)
        loadings, found = _separate(
            scene, self.picks, others, self.classes, certain=False
        )
        return Estimate(loadings, found * np.vstack([self.openings, self.openings]))


def _separate(
    scene: Scene,
    targets: Array,
    others: Array,
    classes: Array,
    *,
    certain: bool,
) -> tuple[Array, Array]:
    """Return loadings and waveforms: the targets' own artifacts, then their leaks."""
    block, count = scene.components, scene.n_components
    gram = scene.gram[:count, :count]
    if not others.size:
        # With no brain to compare with, a component is what its label says.
        goes = ~np.isin(classes, [CLASSES.index(HEART), CLASSES.index(LINE)])
        loadings = np.eye(len(gram), dtype=np.float32)[:, targets] * goes
        return np.hstack([loadings, 0 * loadings]), np.tile(
            block.sources[targets], (2, 1)
        )
    separation = Separation(
        Bands(block),
        block.sources,
        targets,
        others,
        classes,
        scene.removed(targets),
        gram,
    )
    loadings = np.hstack([np.eye(len(gram))[:, targets], separation.leaks])
    return loadings.astype(np.float32), np.vstack(
        separation.artifacts(load_mask(), certain=certain)
    )


def _anchor(found: Array, stretches: list[slice]) -> Array:
    """Bring an artifact that comes and goes to zero in between, so offsets stay."""
    for where in stretches:
        some = found[:, where][:, ::5]
        level = np.median(some, axis=1, keepdims=True)
        usual = np.median(np.abs(some - level), axis=1, keepdims=True)
        steadiness = usual / (some.std(axis=1, keepdims=True) + 1e-30)
        found[:, where] -= level * np.clip((0.5 - steadiness) / 0.2, 0, 1)
    return found


def _flagged(
    block: Block, orders: Orders, scores: SegmentScores
) -> tuple[Array, Array, Array] | None:
    """Return the doubtful components that score as artifact, as what, and when."""
    # A mask would take a spike for a heartbeat; the template cannot.
    columns = orders.cleaned_columns(besides=[HEART, LINE])
    proba = scores.proba[..., columns]
    closed, wide = (
        np.interp(orders.proba[scores.picks, :1], _WARY_BETWEEN, bounds)
        for bounds in zip(_OPENING, _WARY_OPENING, strict=True)
    )
    opening = np.clip((proba.sum(axis=-1) - closed) / (wide - closed), 0, 1)
    if not (flagged := opening.any(axis=1)).any():
        return None
    evidence = np.einsum("ps,psc->pc", opening[flagged], proba[flagged])
    curves = score_curves(scores.spans, opening[flagged], block, "gaussian", 0.1)
    return (
        np.array(scores.picks)[flagged],
        np.array(columns)[evidence.argmax(axis=1)],
        curves,
    )
