"""One model of where a topography comes from, for any MEG array."""

import json
from collections import OrderedDict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from hashlib import sha256
from importlib.resources import files
from threading import Lock

import mne
import numpy as np
from mne.io.constants import FIFF

from .._types import Array
from ..components.arrays import NO_GEOMETRY
from ..components.sensors import lacking_positions, meg_picks
from .array_model import ArrayModel
from .likelihood import log_mean
from .measurement import Measurement
from .placement import Placement
from .regions import REGIONS, REGIONS_OF
from .shape import N_SHAPE_MEASURES, shape_measures
from .user_forward import read_forward

#: The name in the calibration of all regions but the brain.
ANY = "any"
_MIN_CHANNELS = 20
# Channels are not independent, so likelihood ratios grow too fast beyond this.
_TRUSTED_RATIO = 8.0
# The shares of a topography's power that a wrong head, and wrong gains, leave at least.
_MODEL_ERROR, _SENSOR_ERROR = 0.03, 0.003
# A tenth of what the cortex usually gives; the rest of such a topography is noise.
_LEAST_TESLA_PER_VOLT = 2e-9
_ARRAYS_KEPT = 4
_arrays: OrderedDict[bytes, ArrayModel] = OrderedDict()
_lock = Lock()


@dataclass(frozen=True)
class LeadField:
    """The brain's ``gain`` (channel, source, axis), in the data's units per Am.

    ``positions`` (source, 3) and ``directions`` (source, axis, 3) are in MNE's head
    frame, with the head's ``centre``. Without coregistration, that is the frame of a
    head in the middle of the array.
    """

    gain: Array
    positions: Array
    directions: Array
    centre: Array


@dataclass(frozen=True)
class Origins:
    """How well each region explains each topography, as (region, k).

    ``ratios`` are log-likelihoods over that of diffuse brain activity, and ``fits`` the
    goodness of fit of the region's best source. ``residual`` is the share of each
    topography that no smooth field explains. All are zero where nothing is ``known``.
    """

    ratios: Array
    fits: Array
    residual: Array
    known: Array

    def terms(self, against: str | None) -> Array:
        """Return (k, term): what is weighed in the odds of brain against a class."""
        rivals = REGIONS[1:] if against is None else REGIONS_OF[against]
        shares = np.array([self.fits[0], self._best_fit(rivals), self.residual])
        odds = np.log((shares + _MODEL_ERROR) / (1 + _MODEL_ERROR - shares))
        terms = [
            self.ratio(rivals),
            odds,
            np.maximum(self.lead(rivals), 0),
            self.known,
        ]
        return (np.vstack(terms) * self.known).T

    def ratio(self, regions: Iterable[str]) -> Array:
        """Return the brain's log-likelihood less that of ``regions``, compressed."""
        ratio = self.ratios[0] - log_mean(self.ratios[_rows(regions)])
        return np.arcsinh(ratio / _TRUSTED_RATIO) * self.known

    def _best_fit(self, regions: Iterable[str]) -> Array:
        return self.fits[_rows(regions)].max(axis=0)

    def lead(self, regions: Iterable[str]) -> Array:
        """Return the log of the brain's residual over that of ``regions``.

        The room's field and a magnet's are known exactly, so their fits can be close.
        """
        own, brain = (
            1 + _SENSOR_ERROR - self._best_fit(x) for x in (regions, ["brain"])
        )
        return np.log(brain / own) * self.known

    def log_odds(
        self, against: str | None = None, weights: dict[str, Array] | None = None
    ) -> Array:
        """Return the log odds of brain; by default, with the shipped calibration."""
        return self.terms(against) @ (weights or calibration())[against or ANY]


def _rows(regions: Iterable[str]) -> list[int]:
    return [REGIONS.index(name) for name in regions]


@cache
def calibration() -> dict[str, Array]:
    """Return the weights of :meth:`Origins.terms` for each class."""
    text = (files(__package__) / "calibration.json").read_text(encoding="utf-8")
    return {name: np.array(row) for name, row in json.loads(text)["weights"].items()}


class SourceModel:
    """The fields of the brain and of the regions around it, as the data hold them.

    Matrices are over all channels of ``info``, in the data's units, after its active
    projectors and its compensation; rows of other channels than MEG (``picks``) are
    zero. ``recorded`` is the whole recording's Info, for the reference coils that an
    ICA's lacks.

    Without 20 MEG sensors of known position the model is ``silent``: all odds are even,
    and it has no matrices. Models of one array and head share their work.
    """

    def __init__(
        self,
        info: mne.Info,
        *,
        recorded: mne.Info | None = None,
        forward: mne.Forward | None = None,
    ) -> None:
        self._info, self._recorded = info, recorded
        self.picks = meg_picks(info)
        self.silent = (
            len(self.picks) < _MIN_CHANNELS
            or NO_GEOMETRY in (info["description"] or "")
            or bool(lacking_positions(info))
        )
        names = [info["ch_names"][pick] for pick in self.picks]
        is_used = forward is not None and not self.silent
        self._forward = read_forward(forward, names) if is_used else None

    @cached_property
    def _array(self) -> ArrayModel:
        if self.silent:
            raise ValueError(
                f"A source model needs {_MIN_CHANNELS} or more MEG channels with "
                "positions. Use a recording that holds its sensors' geometry."
            )
        measurement = Measurement.of(self._info, self._recorded)
        head = Placement.of(self._info, measurement.helmet)
        sensors = measurement.sensors
        parts = [sensors.locs, sensors.coil_types, measurement.compensation]
        parts += [head.centre, head.axes, head.origin, *(self._forward or ())]
        parts += [] if measurement.projector is None else [measurement.projector]
        parts.append(np.array([measurement.is_inexact, measurement.is_separated]))
        key = sha256(b"".join(part.tobytes() for part in parts)).digest()
        with _lock:
            found = _arrays.pop(key, None)
            _arrays[key] = found or ArrayModel(measurement, head, self._forward)
            while len(_arrays) > _ARRAYS_KEPT:
                _arrays.popitem(last=False)
            return _arrays[key]

    def _spread(self, rows: Array) -> Array:
        """Return rows over the MEG channels as rows over all channels."""
        whole = np.zeros((len(self._info["chs"]), *rows.shape[1:]))
        whole[self.picks] = rows
        return whole

    @cached_property
    def weights(self) -> Array:
        """The factors that make MEG channels of all types alike, as fields in T."""
        return self._spread(self._array.weights)

    @cached_property
    def lead_field(self) -> LeadField:
        """Dipoles all over the brain; those of ``forward`` where it is given."""
        gain, positions, directions = self._array.brain
        whole = self._spread(gain.transpose(2, 0, 1))
        return LeadField(whole, positions, directions, self._array.head.origin)

    def gains(self, region: str) -> list[Array]:
        """Return a region's families of sources, each (channel, source, axis).

        Each source has unit power after ``weights``. The brain's are single dipoles,
        and then mirrored pairs.
        """
        array = self._array
        return [
            self._spread((gain / array.weights).transpose(2, 0, 1))
            for gain in array.gains[region]
        ]

    def covariance(self, region: str) -> Array:
        """Return a region's mean ``G G'``, which has unit trace after ``weights``."""
        array = self._array
        matrix = array.covariance(region) / np.outer(array.weights, array.weights)
        return self._spread(self._spread(matrix).T)

    def room_basis(self, order: int = 3) -> Array:
        """Return (channel, k) that span the fields of distant sources, up to ``order``.

        The columns are orthonormal after ``weights``. Fields that the sensors or the
        projectors cancel are left out.
        """
        array = self._array
        return self._spread(array.room_basis(order) / array.weights[:, None])

    def _lies_on_meg(self, topographies: Array) -> Array:
        """Flag all but empty topographies, and those that EEG sees nearly alone."""
        sizes = np.abs(topographies)
        eeg = [one["kind"] == FIFF.FIFFV_EEG_CH for one in self._info["chs"]]
        field = (sizes * self.weights[:, None]).max(axis=0)
        return field > _LEAST_TESLA_PER_VOLT * sizes[eeg].max(axis=0, initial=0)

    def origins(self, topographies: Array) -> Origins:
        """Fit each region to topographies (channel, k), which may be complex."""
        ratios, fits = np.zeros((2, len(REGIONS), np.shape(topographies)[1]))
        known: Array = np.array(np.isfinite(topographies).all(axis=0)) & (
            not self.silent
        )
        if known.any():
            known &= self._lies_on_meg(np.nan_to_num(topographies))
        residual = np.zeros(len(known))
        if known.any():
            given = topographies[self.picks][:, known]
            ratios[:, known], fits[:, known] = self._array.fit(given)
            residual[known] = self._array.residual(given)
        return Origins(ratios, fits, residual, known)

    def shapes(self, topographies: Array, known: Array) -> Array:
        """Return :func:`shape_measures` of the ``known`` topographies, else zero."""
        measures = np.zeros((N_SHAPE_MEASURES, len(known)))
        if known.any():
            given = topographies[self.picks][:, known]
            measures[:, known] = shape_measures(self._array, given)
        return measures

    def log_odds(self, topographies: Array, *, against: str | None = None) -> Array:
        """Return the calibrated log odds that each topography is the brain's.

        They are against all other regions, or those of the class ``against``. They
        start from even odds, and are zero where physics cannot speak.
        """
        return self.origins(topographies).log_odds(against)

    def moments(self, topographies: Array) -> Array:
        """Return the moment in Am that cortex needs for such fields; 0 if silent."""
        if self.silent:
            return np.zeros(np.shape(topographies)[1])
        sizes = np.linalg.norm(topographies * self.weights[:, None], axis=0)
        return sizes / self._array.cortex_gain
