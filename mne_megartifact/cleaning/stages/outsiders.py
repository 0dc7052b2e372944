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
the field must also fit no dipoles in the brain, and either be a distant source's or lie
so far outside the model as no such error takes it. If the components labelled brain do
not fit the model either, the geometry is wrong and nothing goes.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from mne.utils import logger
from scipy import fft, linalg, signal

from ..._classes import BRAIN
from ..._types import Array
from ...components.sensors import Sensors, meg_picks, unit
from ...labeling.witnesses import source_models
from ..blocks import Block
from ..decisions import FROM_OUTSIDE, KEEP, USER, Decision
from ..lowrank import TINY
from ..orders import Estimate
from .base import Scene, Stage

_EDGES = np.array([0.4, 2.5, 8.5, 24.0, 95.0])
_WINDOW, _MOST_WINDOWS, _RATE = 2.0, 100, 200.0
_FEWEST_SENSORS = 60
_INFLATION, _CLEAR = 10.0, 3.0
# The least share of its band's power that is worth taking.
_WORTHWHILE = 0.01
# A distant source may leave this share of a field, if dipoles leave thrice as much.
_DISTANT, _OVER_DISTANT, _NO_DIPOLE = 0.1, 3.0, 0.2
# Shallow sources in a displaced head have up to 2% of their power outside the model.
_FAR_OUTSIDE, _NO_DIPOLE_AT_ALL, _RIDGE = 0.05, 0.4, 1e-5


@dataclass(frozen=True)
class Outsiders(Stage):
    """``fields`` (row, k), their ``filters``, and the band (of the edges) of each."""

    rank = 60
    fields: Array
    filters: Array
    bands: Array

    @classmethod
    def learn(cls, scene: Scene) -> Self | None:
        """Look for what is too strong to come from any brain."""
        fit = scene.orders.recording.decomposition
        is_meg = len(meg_picks(fit.info)) == len(fit.mixing) >= _FEWEST_SENSORS
        # Nothing tells an outsider's class, so it might be one that is to be left.
        if scene.witness.silent or not is_meg or scene.orders.left:
            return None
        brain, noise, distant = field_models(scene)
        maps = np.eye(len(noise))[:, np.flatnonzero(scene.orders.labels == BRAIN)]
        if not maps.size:
            return None
        usual = np.quantile(_outside(scene, brain, noise, maps), 0.25)
        if usual > _FAR_OUTSIDE:
            return None
        found, protected = [], list(map(_is_protected, scene.orders.decisions))
        taken, size = scene.all_taken(), len(noise)
        for band, (joint, count) in enumerate(
            _covariances(scene.block, taken.waveforms)
        ):
            covariance = joint[:size, :size]
            if count < len(noise) or not covariance.any():
                continue
            spectrum = linalg.eigvalsh(covariance, noise)
            # The largest ratio that chance gives (Marchenko and Pastur).
            chance = (1 + np.sqrt(len(noise) / count)) ** 2
            floor = max(np.median(spectrum), 1e-7 * spectrum[-1])
            model = _INFLATION * spectrum.sum() * brain + floor * noise
            model += taken.fields @ joint[size:, size:] @ taken.fields.T
            ratios, filters = linalg.eigh(
                covariance, model, subset_by_value=(_CLEAR * chance, np.inf)
            )
            fields = covariance @ filters / ratios
            powers = (
                ratios
                * np.sum(scene.gram @ fields * fields, axis=0)
                / np.sum(scene.gram * covariance)
            )
            misfits = scene.witness.misfits(scene.at_sensors(fields))[0]
            seen = unit(scene.at_sensors(fields).T * scene.witness.channel_weights)
            near = 1 - np.sum((seen @ distant) ** 2, axis=1)
            is_distant = (near < _DISTANT) & (
                misfits > np.maximum(_OVER_DISTANT * near, _NO_DIPOLE)
            )
            is_far = _outside(scene, brain, noise, fields) > _FAR_OUTSIDE + 3 * usual
            goes = is_distant | (is_far & (misfits > _NO_DIPOLE_AT_ALL))
            shares = fields**2 * ratios / (np.diag(covariance)[:, None] + TINY)
            fills = shares[: scene.n_components] > 0.5
            goes &= (powers > _WORTHWHILE) & ~fills[protected].any(axis=0)
            filled = np.flatnonzero(fills[:, goes].any(axis=1) & ~scene.is_target)
            scene.note(filled, FROM_OUTSIDE)
            found += [
                (fields[:, k], filters[:, k] * (1 - 1 / ratios[k]), band)
                for k in np.flatnonzero(goes)
            ]
        if not found:
            return None
        logger.info("Taking out fields from outside the head that no component holds.")
        fields, filters, bands = map(np.array, zip(*found, strict=True))
        return cls(fields.T, filters.astype(np.float32), bands)

    def estimate(self, scene: Scene) -> Estimate:
        """Read each course, and keep its band."""
        bands = scene.bands
        split = bands.split(self.filters @ scene.block.sources, 0)
        for number, homes in enumerate(np.digitize(bands.centres, _EDGES) - 1):
            if not bands.fast[number]:
                split[number] *= (self.bands == homes)[:, None, None]
        return Estimate(self.fields, bands.join(split))


@lru_cache(maxsize=4)
def _brain_fields(locs: bytes, coil_types: tuple[int, ...]) -> Array:
    """Return the fields (dipole, channel) of dipoles all over a brain."""
    given = Sensors(np.frombuffer(locs).reshape(-1, 12), np.array(coil_types))
    sensors, size = source_models.around_head(given)
    right = source_models.brain_points()[::2]
    points = size * np.vstack([right, right * [-1, 1, 1]])
    return source_models.current_gain(sensors, points, conducted=True).reshape(
        -1, len(given)
    )


def field_models(scene: Scene) -> tuple[Array, Array, Array]:
    """Return the rows' covariance from a brain of unit power and from unit noise.

    The third is an orthonormal basis of distant fields, on the weighted channels.
    """
    sensors = Sensors.from_info(scene.orders.recording.decomposition.info)
    weights = scene.witness.channel_weights
    fields = _brain_fields(sensors.locs.tobytes(), tuple(sensors.coil_types.tolist()))
    fields = unit(fields * weights)
    filters = scene.filters / weights
    filters /= np.sqrt(np.mean(filters**2))
    brain, noise = filters @ (fields.T @ fields) @ filters.T, filters @ filters.T
    noise += 1e-9 * np.diag(noise).mean() * np.eye(len(noise))
    distant = scene.fields @ (scene.filters @ sensors.distant_fields(3))
    distant = linalg.orth(distant * weights[:, None], 1e-3)
    return brain / np.trace(np.linalg.solve(noise, brain)), noise, distant


def _outside(scene: Scene, brain: Array, noise: Array, fields: Array) -> Array:
    """Return the share of each field that no sources in the brain can explain."""
    rest = _RIDGE * noise @ np.linalg.solve(brain + _RIDGE * noise, fields)
    return np.sum(scene.gram @ rest * rest, 0) / np.sum(scene.gram @ fields * fields, 0)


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
    cuts = np.stack(
        [
            np.vstack(
                [
                    rows[:, s : s + size * step].reshape(-1, size, step) @ means
                    for rows in (block.sources, more.astype(np.float32, copy=False))
                ]
            )
            for s in starts
        ],
        axis=1,
    )
    spectra = fft.rfft((cuts - (cuts @ taper / taper.sum())[..., None]) * taper)
    homes = np.digitize(fft.rfftfreq(size, step / block.sfreq), _EDGES) - 1
    found = []
    for band in range(len(_EDGES) - 1):
        values = (
            np.ascontiguousarray(spectra[..., homes == band])
            .view(np.float32)
            .reshape(len(spectra), -1)
        )
        # The taper makes neighbouring frequencies alike.
        found.append(
            (
                (values @ values.T).astype(float) / (values.shape[1] + TINY),
                values.shape[1] / 1.5,
            )
        )
    return found


def _is_protected(decision: Decision) -> bool:
    """Tell whether the user wants a component left."""
    return decision.action == KEEP or (decision.by, decision.label) == (USER, BRAIN)
