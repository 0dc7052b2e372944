"""Artifacts that the ICA has smeared over many components, such as the room's fields.

ICA cannot isolate what is nearly Gaussian, but physics can: all that the brain makes
lies among smooth fields from inside the head. In each of a few bands, with the rows'
covariance C, that of dipoles all over the brain B, and that of sensor noise N, solve

    C w = l (10 p B + n N + T) w

where p is the whole power and n the noise floor. T is the covariance of what other
stages took, whose errors hold brain signal. A filter w with l far above 1 passes
something that no brain of ten times this power could make. Its field is ``C w / l``,
and ``1 - 1 / l`` of it goes, in that band alone.

A very strong brain source passes that test too, by the small errors of the model. So
the field must also be a source's in the body, such as metal on the chest; or fit no
dipoles in the brain, and either be a distant source's or lie so far outside the model
as no such error takes it. If the components labelled brain do not fit the model either,
the geometry is wrong and nothing goes.

A source in the body that other stages took in part is hidden by T. It is sought with
all that they took put back, and what is left of it goes by regression on its course.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from mne.utils import logger
from scipy import fft, linalg, signal

from ..._classes import BRAIN, LINE
from ..._threads import in_threads, product
from ..._types import Array
from ...components.sensors import unit
from ..bands import mix, products
from ..blocks import Block
from ..decisions import FROM_OUTSIDE, KEEP, USER, Decision
from ..lowrank import TINY
from ..orders import Estimate
from .base import Scene, Stage
from .field_models import FAR_OUTSIDE, INFLATION, FieldModels

_EDGES = np.array([0.15, 2.5, 8.5, 24.0, 95.0])
_WINDOW, _MOST_WINDOWS, _RATE = 4.0, 50, 200.0
_CLEAR = 3.0
# The least share of its band's power that is worth taking.
_WORTHWHILE = 0.01
# An outside source may leave this share of a field, if dipoles leave some times more.
_EXPLAINED, _OVER_DISTANT, _OVER_BODY, _NO_DIPOLE = 0.1, 3.0, 1.7, 0.2
# A response that blinks follow has far less of their power than this.
_FAILED = 0.02
_NO_DIPOLE_AT_ALL = 0.4


@dataclass(frozen=True)
class _Judge:
    """Holds a scene's fields against its ``models``."""

    scene: Scene
    models: FieldModels

    def strong(
        self, covariance: Array, count: float, errors: Array | float = 0.0
    ) -> tuple[Array, Array]:
        """Return the filters whose ratio l beats chance, and which do so clearly.

        Their courses have a power of ``1 - 1 / l``, which is the share that goes.
        """
        brain, noise = self.models.brain, self.models.noise
        spectrum = linalg.eigvalsh(covariance, noise)
        # The largest ratio that chance gives (Marchenko and Pastur).
        chance = (1 + np.sqrt(len(covariance) / count)) ** 2
        floor = max(np.median(spectrum), 1e-7 * spectrum[-1])
        model = INFLATION * spectrum.sum() * brain + floor * noise + errors
        ratios, filters = linalg.eigh(
            covariance, model, subset_by_value=(chance, np.inf)
        )
        return filters * np.sqrt(ratios - 1) / ratios, ratios > _CLEAR * chance

    def sources(self, fields: Array) -> tuple[Array, Array]:
        """Flag the fields that come from the body, and those from farther away."""
        witness, seen = self.scene.witness, self.scene.at_sensors(fields)
        # The mains' rivals are the body and the room.
        misfits, body = witness.misfits(seen, against=LINE)
        loads = unit(seen.T * witness.channel_weights) @ self.models.distant
        near = 1 - np.sum(loads**2, axis=1)
        is_distant = misfits > np.maximum(_OVER_DISTANT * near, _NO_DIPOLE)
        is_far = self.models.outside(fields) > FAR_OUTSIDE + 3 * self.models.usual
        return (body < _EXPLAINED) & (misfits > _OVER_BODY * body), (
            is_distant & (near < _EXPLAINED) | is_far & (misfits > _NO_DIPOLE_AT_ALL)
        )

    def powers(self, fields: Array) -> Array:
        """Return each field's power at the sensors."""
        return np.sum(self.scene.gram @ fields * fields, axis=0)

    def worthwhile(self, fields: Array, covariance: Array) -> Array:
        """Return the fields' numbers that hold enough of a band's power."""
        power = np.sum(self.scene.gram * covariance)
        return np.flatnonzero(self.powers(fields) > _WORTHWHILE * power)

    def filters(self, joint: Array, count: float, taken: Array) -> Array:
        """Return the filters (row and taken waveform, k) of a band's outsiders."""
        if count < len(taken) or not joint[: len(taken)].any():
            return np.zeros((len(joint), 0))
        found = self.in_the_rest(joint, count, taken)
        if found.size or not taken.size:
            return found
        return self.taken_in_part(joint, count, taken)

    def in_the_rest(self, joint: Array, count: float, taken: Array) -> Array:
        """Return the filters of what no stage has met."""
        size = len(taken)
        rest, errors = joint[:size, :size], taken @ joint[size:, size:] @ taken.T
        filters, is_clear = self.strong(rest, count, errors)
        picks = self.worthwhile(rest @ filters, rest)
        is_bodily, is_farther = self.sources(rest @ filters[:, picks])
        picks = picks[is_bodily | is_farther & is_clear[picks]]
        return np.pad(filters[:, picks], ((0, taken.shape[1]), (0, 0)))

    def taken_in_part(self, joint: Array, count: float, taken: Array) -> Array:
        """Return the same of the body's sources that the other stages left much of."""
        back, size = np.c_[np.eye(len(taken)), taken], len(taken)
        filters, is_clear = self.strong(back @ joint @ back.T, count)
        filters = back.T @ filters[:, is_clear]
        whole, left = back @ joint @ filters, joint[:size] @ filters
        picks = self.worthwhile(left, joint[:size, :size])
        picks = picks[(self.powers(left) > _FAILED * self.powers(whole))[picks]]
        picks = picks[self.sources(whole[:, picks])[0]]
        # A response that goes with the source would go too.
        is_brain = self.scene.witness.speaks_for_brain(
            self.scene.at_sensors(left[:, picks])
        )
        return filters[:, picks[~is_brain]]


@dataclass(frozen=True)
class Outsiders(Stage):
    """``fields`` (row, k), their ``filters``, and the band (of the edges) of each.

    A course is its filter's output, plus ``mixes`` of the waveforms taken so far.
    """

    rank = 60
    fields: Array
    filters: Array
    mixes: Array
    bands: Array

    @classmethod
    def learn(cls, scene: Scene) -> Self | None:
        """Look for what is too strong to come from any brain."""
        # Nothing tells an outsider's class, so it might be one that is to be left.
        models = None if scene.orders.left else FieldModels.of(scene)
        if models is None or not models.is_sound:
            return None
        judge = _Judge(scene, models)
        found, protected = [], list(map(_is_protected, scene.orders.decisions))
        taken, size = scene.all_taken(), len(models.noise)
        joints = _covariances(scene.block, taken.waveforms)
        by_band = in_threads(lambda given: judge.filters(*given, taken.fields), joints)
        for band, ((joint, _), filters) in enumerate(zip(joints, by_band, strict=True)):
            fields = joint[:size] @ filters
            shares = fields**2 / (np.diag(joint)[:size, None] + TINY)
            fills = shares[: scene.n_components] > 0.5
            lies_in = fields[: scene.n_components] ** 2 > 0.5 * judge.powers(fields)
            goes = ~(fills | lies_in)[protected].any(axis=0)
            filled = np.flatnonzero(fills[:, goes].any(axis=1) & ~scene.is_target)
            scene.note(filled, FROM_OUTSIDE)
            found += [(fields[:, k], filters[:, k], band) for k in np.flatnonzero(goes)]
        if not found:
            return None
        logger.info("Taking out fields from outside the head that no component holds.")
        fields, filters, bands = map(np.array, zip(*found, strict=True))
        return cls(fields.T, filters[:, :size], filters[:, size:], bands)

    def estimate(self, scene: Scene) -> Estimate:
        """Read each course, and keep its band."""
        bands, rows = scene.bands, scene.block.sources
        again = product(self.mixes, scene.all_taken().waveforms)
        split = bands.split(product(self.filters, rows) + again, 0)
        homes, slow = np.digitize(bands.centres, _EDGES) - 1, self.bands == 0
        for number in np.flatnonzero(~bands.fast):
            split[number] *= (self.bands == max(homes[number], 0))[:, None, None]
        if slow.any():
            # Slower bands have too few samples for a test of their own. The slowest
            # courses go there as far as the data along their fields bear them out.
            loads = scene.gram @ self.fields[:, slow]
            duals = np.linalg.pinv(loads.T @ self.fields[:, slow], 1e-3) @ loads.T
            along = bands.split(product(duals, rows), 0)
            for number in np.flatnonzero(homes < 0):
                own, seen = (
                    x[:, bands.usable] for x in (split[number][slow], along[number])
                )
                weights = products(seen, own) @ np.linalg.pinv(products(own, own), 1e-4)
                split[number][slow] = mix(weights, split[number][slow])
        return Estimate(self.fields, bands.join(split))


def _covariances(block: Block, more: Array) -> list[tuple[Array, float]]:
    """Return each band's covariance of the rows and ``more``, and its sample count."""
    length = int(
        min(_WINDOW * block.sfreq, max(len(part.span) for part in block.parts))
    )
    starts = [
        start
        for where in block.slices
        for start in range(
            where.start, where.stop - length + 1, max(2 * length // 3, 1)
        )
        if block.usable[start : start + length].all()
    ]
    starts = starts[:: len(starts) // _MOST_WINDOWS + 1]
    step = max(int(block.sfreq / _RATE), 1)
    size = length // step
    if not starts or size < 8:
        return []
    means, taper = (
        np.full(step, 1 / step, np.float32),
        signal.windows.hann(size, sym=False).astype(np.float32),
    )

    def spectrum(start: int) -> Array:
        cuts = np.vstack(
            [
                rows[:, start : start + size * step].reshape(-1, size, step) @ means
                for rows in (block.sources, more.astype(np.float32, copy=False))
            ]
        )
        return fft.rfft((cuts - (cuts @ taper / taper.sum())[:, None]) * taper)

    def covariance(bins: tuple[int, int]) -> tuple[Array, float]:
        values = np.hstack([one[:, slice(*bins)] for one in spectra]).view(np.float32)
        count = values.shape[1]
        # The taper makes neighbouring frequencies alike.
        return (values @ values.T).astype(float) / (count + TINY), count / 1.5

    spectra = in_threads(spectrum, starts)
    edges = np.searchsorted(fft.rfftfreq(size, step / block.sfreq), _EDGES)
    return in_threads(covariance, pairwise(edges))


def _is_protected(decision: Decision) -> bool:
    """Tell whether the user wants a component left."""
    return decision.action == KEEP or (decision.by, decision.label) == (USER, BRAIN)
