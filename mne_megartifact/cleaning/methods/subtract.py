"""Estimate each artifact's waveform in every component that holds it.

The most predictable goes first: mains, faults of single sensors, the heartbeat, and
then all the rest.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..._classes import BRAIN, CHANNEL, CLASSES, HEART, LINE
from ..._types import Array
from ...components.spans import Recording
from ..bands import Bands
from ..blocks import Block
from ..decisions import DROP, KEEP, SUBTRACT, cleaned_classes
from ..stages.faults import estimate_faults
from ..stages.heart import estimate_heart
from ..stages.mains import estimate_mains
from ..stages.mask import load_mask
from ..stages.transients import Separation
from .gate import score_curves

if TYPE_CHECKING:
    from ...labeling.segments import SegmentScores
    from ..plan import CleaningPlan

_MAYBE_HEART, _SURELY_HEART = 0.1, 0.95
# Between these segment scores, a doubtful component opens up to the mask. One that is
# probably brain needs near certainty: an evoked response can score like a blink.
_OPENING, _WARY_OPENING = (0.35, 0.65), (0.9, 0.98)
_WARY_BETWEEN = (0.55, 0.75)


def estimate_artifacts(
    block: Block,
    recording: Recording,
    plan: "CleaningPlan",
    scores: "SegmentScores | None",
) -> Array:
    """Return (component, time): the artifacts in a block."""
    labels, actions = np.array(plan.labels), np.array(plan.actions)
    is_target = np.isin(actions, [SUBTRACT, DROP]) & ~np.isin(
        labels, [BRAIN, *plan.left]
    )
    info = recording.inst.info
    # Epochs share one offset; an epoch's own mean may well be a blink.
    stretches = block.slices if recording.epoch_length is None else [slice(None)]
    maps = recording.decomposition.whitened_mixing
    sizes = np.maximum(np.linalg.norm(maps, axis=0), 1e-30)
    gram = (maps / sizes).T @ (maps / sizes)
    block, units = _standardise(block, sizes, stretches)
    rest = block.sources
    estimate = np.zeros_like(rest)

    def take(change: Array) -> None:
        """Move ``change`` from the rest, which stays centred, to the estimate."""
        if not info["highpass"]:
            estimate[:] += change
        for where in stretches:
            change[:, where] -= _level(change[:, where], block.usable[where])
        if info["highpass"]:
            estimate[:] += change
        rest[:] -= change

    if LINE not in plan.left:
        lines = np.flatnonzero(is_target & (labels == LINE)).tolist()
        take(estimate_mains(block, info["line_freq"], lines))
    if CHANNEL not in plan.left and (faults := estimate_faults(block, recording)):
        take((faults[0] / units).astype(np.float32) @ faults[1])
    if HEART not in plan.left and (beats := _heart(block, plan, is_target)) is not None:
        take(beats)
        del beats
    if is_target.any():
        targets, others = np.flatnonzero(is_target), np.flatnonzero(~is_target)
        classes = np.array([CLASSES.index(label) for label in labels[targets]])
        loadings, found = _separate(
            block, targets, others, classes, estimate, gram, certain=True
        )
        take(loadings @ _anchor(found, stretches))
    if scores is not None and (flagged := _flagged(block, plan, scores)):
        picks, classes, openings = flagged
        others = np.setdiff1d(np.flatnonzero(~is_target), picks)
        loadings, found = _separate(
            block, picks, others, classes, estimate, gram, certain=False
        )
        estimate += loadings @ (found * np.vstack([openings, openings]))
    estimate[actions == KEEP] = 0
    return estimate * units


def _separate(
    block: Block,
    targets: Array,
    others: Array,
    classes: Array,
    removed: Array,
    gram: Array,
    *,
    certain: bool,
) -> tuple[Array, Array]:
    """Return loadings and waveforms: the targets' own artifacts, then their leaks."""
    if not others.size:
        # With no brain to compare with, a component is what its label says.
        goes = ~np.isin(classes, [CLASSES.index(HEART), CLASSES.index(LINE)])
        loadings = np.eye(len(gram), dtype=np.float32)[:, targets] * goes
        return np.hstack([loadings, 0 * loadings]), np.tile(
            block.sources[targets], (2, 1)
        )
    separation = Separation(
        Bands(block), block.sources, targets, others, classes, removed[targets], gram
    )
    loadings = np.hstack([np.eye(len(gram))[:, targets], separation.leaks])
    return loadings.astype(np.float32), np.vstack(
        separation.artifacts(load_mask(), certain=certain)
    )


def _level(values: Array, usable: Array) -> Array:
    """Return each row's mean outside ``BAD_`` spans, or over all if all is bad."""
    some = values if usable.all() or not usable.any() else values[:, usable]
    return some.mean(axis=1, keepdims=True)


def _standardise(
    block: Block, sizes: Array, stretches: list[slice]
) -> tuple[Block, Array]:
    """Centre the sources, and scale each by its size at the sensors."""
    centred = np.empty(block.sources.shape, np.float32)
    for where in stretches:
        level = _level(block.sources[:, where], block.usable[where])
        np.subtract(block.sources[:, where], level, out=centred[:, where])
    usable = np.flatnonzero(block.usable | ~block.usable.any())[::7]
    spread = np.median(sizes * centred[:, usable].std(axis=1, dtype=float))
    units = (spread or 1.0) / sizes[:, None]
    centred *= (1 / units).astype(np.float32)
    return replace(block, sources=centred), units


def _heart(block: Block, plan: "CleaningPlan", is_target: Array) -> Array | None:
    """Return the heartbeat, taking care that it is not a regular brain response."""
    labelled = np.array(plan.labels) == HEART
    belief = plan.proba[:, CLASSES.index(HEART)].copy()
    # A label that is not the model's is the user's.
    belief[labelled & (plan.proba.argmax(axis=1) != CLASSES.index(HEART))] = 1
    # A weak heart often shares its component with another artifact.
    belief *= is_target & (labelled | ~labelled.any())
    if belief.max() < _MAYBE_HEART:
        return None
    picks = np.flatnonzero(belief >= 0.85 * belief.max()).tolist()
    beats = estimate_heart(block, picks, certain=bool(labelled.any()))
    if beats is None or belief.max() > _SURELY_HEART:
        return beats
    powers = beats.var(axis=1)
    return beats if powers[is_target].sum() > 0.5 * powers.sum() else None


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
    block: Block, plan: "CleaningPlan", scores: "SegmentScores"
) -> tuple[Array, Array, Array] | None:
    """Return the doubtful components that score as artifact, as what, and when."""
    # A mask would take a spike for a heartbeat; the template cannot.
    columns = cleaned_classes([*plan.left, HEART, LINE])
    proba = scores.proba[..., columns]
    closed, wide = (
        np.interp(plan.proba[scores.picks, :1], _WARY_BETWEEN, bounds)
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
