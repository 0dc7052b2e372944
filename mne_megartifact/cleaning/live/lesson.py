"""What the offline stages find in a calibration run, for the followers to learn."""

from dataclasses import dataclass, replace

import numpy as np

from ..._types import Array
from ..blocks import Block
from ..chpi import estimate_chpi
from ..estimation import protected_responses
from ..lowrank import TINY
from ..methods.subtract import learn_stages
from ..orders import Estimate, Orders
from ..stages.base import Scene
from ..stages.drift import Drift
from ..stages.field_models import FieldModels
from ..stages.tones.stage import Tones

_EXTRA_ROWS, _SAMPLES = 40, 6000
# Waveforms that correlate this well are one source, such as a blink and its leak.
_SAME_SOURCE = 0.7
# Of the power of a usual component; less than this is not worth following.
_WEAKEST, _MOST_SOURCES = 0.02, 30


@dataclass(frozen=True)
class Lesson:
    """A ``scene`` that the stages have cleaned, and what they took, in its rows.

    ``tones`` are the steady ones, and ``sources`` all other artifacts. ``responses``
    are the brain's, which the scene lacks. ``views`` (k, row) are the mixes of rows
    that are worth reading: the strongest rows, and the stages' own spatial filters.
    ``brain`` is the rows' covariance from dipoles all over a brain, if that is known.
    """

    scene: Scene
    tones: Tones | None
    sources: Estimate
    responses: Estimate
    views: Array
    brain: Array | None

    @classmethod
    def of(cls, block: Block, orders: Orders) -> "Lesson":
        """Run the stages on a complete block, which is changed."""
        recording, (n_rows, n_times) = orders.recording, block.sources.shape
        if coils := estimate_chpi(block, recording.inst.info):
            coils.take_from(block.sources)
        responses = _responses(block, orders)
        responses.take_from(block.sources)
        scene, tones, taken = Scene(block, orders), None, []
        views = [np.eye(min(scene.n_components + _EXTRA_ROWS, n_rows), n_rows)]
        for learnt in learn_stages(scene):
            estimate = learnt.estimate(scene)
            if isinstance(learnt, Tones):
                tones = _some_tones(learnt, learnt.frequencies > 0)
                if moving := _some_tones(learnt, learnt.frequencies == 0):
                    taken.append(moving.estimate(scene))
                    views.append(moving.filters)
            # A drift is tied to the calibration's own time line.
            elif not isinstance(learnt, Drift):
                taken.append(estimate)
                views.append(getattr(learnt, "filters", np.zeros((0, n_rows))))
            scene.take(estimate)
        sources = _distinct(Estimate.joined(taken, n_rows, n_times), scene)
        if models := FieldModels.of(scene):
            views.append(_past_the_brain(sources.fields, models.brain, block))
        padded = [np.pad(v, ((0, 0), (0, n_rows - v.shape[1]))) for v in views]
        return cls(
            scene,
            tones,
            sources,
            Estimate(responses.fields / scene.units, responses.waveforms),
            _independent(padded[0], np.vstack(padded)[len(padded[0]) :]),
            models.brain if models else None,
        )


def _responses(block: Block, orders: Orders) -> Estimate:
    recording, found = orders.recording, protected_responses(orders)
    if not found.fields.shape[1]:
        return Estimate.joined([], *block.sources.shape)
    waveforms = np.hstack([found.over(part.span)[1] for part in block.parts])
    return Estimate(recording.basis.filters @ found.fields, waveforms)


def _past_the_brain(fields: Array, brain: Array, block: Block) -> Array:
    """Return filters on all rows that read these fields, and little of any brain's."""
    usable = np.flatnonzero(block.usable)
    some = block.sources[:, usable[:: len(usable) // _SAMPLES + 1]].astype(float)
    covariance = some @ some.T / some.shape[1]
    covariance += np.diag(0.05 * np.diag(covariance) + TINY)
    covariance += 10 * np.trace(covariance) / np.trace(brain) * brain
    return np.linalg.solve(covariance, fields).T


def _some_tones(tones: Tones, which: Array) -> Tones | None:
    if not which.any():
        return None
    names = ("filters", "frequencies", "harmonics", "bands", "noise")
    chosen = {name: getattr(tones, name)[which] for name in names}
    return replace(tones, fields=tones.fields[:, which], **chosen)


def _distinct(taken: Estimate, scene: Scene) -> Estimate:
    """Join the waveforms that go together; each field that is left has unit size."""
    fields, waveforms = taken.fields.astype(float), taken.waveforms.astype(float)
    if not len(waveforms):
        return taken
    waveforms -= waveforms[:, scene.block.usable].mean(axis=1, keepdims=True)
    kept: list[int] = []
    waiting = np.ones(len(waveforms), bool)
    for _ in range(min(len(waveforms), _MOST_SOURCES)):
        seen = waveforms[:, scene.block.usable]
        variances = np.mean(seen**2, axis=1) + TINY
        powers = np.sum(scene.gram @ fields * fields, axis=0) * variances * waiting
        if powers[first := int(powers.argmax())] < _WEAKEST:
            break
        kept.append(first)
        waiting[first] = False
        slopes = seen @ seen[first] / seen.shape[1] / variances[first]
        alike = slopes**2 * variances[first] / variances > _SAME_SOURCE**2
        alike &= waiting
        fields[:, first] += fields[:, alike] @ slopes[alike]
        waiting &= ~alike
    fields = fields[:, kept]
    sizes = np.sqrt(np.sum(scene.gram @ fields * fields, axis=0))
    return Estimate(fields / sizes, waveforms[kept] * sizes[:, None])


def _independent(first: Array, filters: Array) -> Array:
    """Return the ``first`` rows, and what the filters read beyond them."""
    beyond = filters / (np.linalg.norm(filters, axis=1, keepdims=True) + TINY)
    beyond[:, : len(first)] = 0
    if not beyond.any():
        return first
    _, sizes, axes = np.linalg.svd(beyond, full_matrices=False)
    return np.vstack([first, axes[sizes > 0.02]])
