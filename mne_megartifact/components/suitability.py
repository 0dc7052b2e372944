"""Which of a person's runs can share an ICA: those with the head in about one place.

The files' coregistration tells, where it was measured anew for each run. Often it was
not, so the shift is also estimated from the data: as the translation of the sources
that best turns one run's covariance into the other's. Another task changes the
covariance too, but not in the way that a translation does.
"""

from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import combinations

import mne
import numpy as np
from scipy import linalg, optimize

from .._mne_compat import pick_channels
from .._types import Array
from .decomposition import Instance
from .excerpts import fourier_samples, read_excerpts
from .head import is_coregistered
from .sensors import Sensors, meg_picks, sphere_points

# In metres. Two runs that are each 1 cm from the first may be 2 cm apart.
FARTHEST = 0.021
# The covariances are compared along their strongest axes, in the brain's band.
_N_AXES, _BAND_HZ = 20, 30
# The mean absolute log ratio of two runs' variances; a shift of 1 cm gives about this.
_ALIKE = 0.7
# A translation is believed if it leaves at most this share of that ratio.
_UNEXPLAINED = 0.75
# Regularises the minimum-norm mapping from one head position to another.
_RIDGE = 2e-3


def distant_runs(
    runs: Sequence[Instance], channels: Collection[str]
) -> dict[int, float]:
    """Return the runs whose head is far from where it is in most, with the metres.

    ``channels`` are good in every run. Electrodes move with the head, so EEG has none.
    """
    meg = (runs[0].ch_names[pick] for pick in meg_picks(runs[0].info))
    names = [name for name in meg if name in channels]
    if len(runs) < 2 or len(names) < 2 * _N_AXES:
        return {}
    views = [_Run(run, names) for run in runs]
    distances = np.zeros((len(runs), len(runs)))
    for one, other in combinations(range(len(runs)), 2):
        distances[one, other] = distances[other, one] = max(
            _stated_shift(views[one], views[other]),
            _estimated_shift(views[one], views[other]),
        )
    kept, distant = list(range(len(runs))), {}
    while len(kept) > 1:
        # Of two that are equally far, the later run leaves.
        metres, run = max(
            (float(np.median(distances[run, [one for one in kept if one != run]])), run)
            for run in kept
        )
        if metres <= FARTHEST:
            break
        kept.remove(run)
        distant[run] = metres
    return distant


def describe_distance(metres: float) -> str:
    """Say why a run does not suit the others' ICA."""
    return f"its head is about {100 * metres:.1f} cm from where it is in the other runs"


class _Run:
    def __init__(self, inst: Instance, names: list[str]) -> None:
        self.inst = inst
        self.picks = mne.pick_channels(inst.ch_names, names, ordered=True)
        self.info = pick_channels(inst.info, self.picks)
        self.sensors = Sensors.from_info(self.info)
        # A planar gradient counts over 4 cm.
        self.scales = np.where(self.sensors.planar, 0.04, 1.0)[:, None]

    @cached_property
    def covariance(self) -> Array | None:
        """With the spectrum made flat, so that no one rhythm decides."""
        parts = [
            self.scales * fourier_samples(excerpt, self.info)[:, : 2 * _BAND_HZ]
            for excerpt in read_excerpts(self.inst, self.picks)
            if not np.isnan(excerpt[:, 0]).any()
        ]
        if not parts or len(parts) * parts[0].shape[1] < 20 * _N_AXES:
            return None
        values = np.stack(parts, axis=1)
        values /= np.sqrt(np.median(values**2, axis=0).mean(axis=0))
        return np.cov(values.reshape(len(values), -1))

    @cached_property
    def slopes(self) -> Array:
        """(axis, channel, channel): how any brain topography changes per metre."""
        centre, _, radius = self.sensors.helmet_frame()
        places = centre + 0.5 * radius * sphere_points(60)
        step = 1e-4
        gain, *moved = (
            self.scales
            * self.sensors.magnetic_dipoles(places + shift).reshape(len(self.picks), -1)
            for shift in np.vstack([np.zeros(3), step * np.eye(3)])
        )
        gram = gain @ gain.T
        gram += _RIDGE * np.mean(np.diag(gram)) * np.eye(len(gram))
        return (np.array(moved) - gain) / step @ np.linalg.solve(gram, gain).T


def _stated_shift(one: _Run, other: _Run) -> float:
    """Return by how much the sensors lie elsewhere on the head, on average."""
    places = [run.sensors.positions for run in (one, other)]
    if is_coregistered(one.info) and is_coregistered(other.info):
        centre = places[0].mean(axis=0)
        # Measured where the cortex is, since a turn moves the helmet further.
        places = [
            mne.transforms.apply_trans(
                run.info["dev_head_t"], centre + 0.6 * (at - centre)
            )
            for run, at in zip((one, other), places, strict=True)
        ]
    return float(np.linalg.norm(places[0] - places[1], axis=1).mean())


def _estimated_shift(one: _Run, other: _Run) -> float:
    """Return the length of the translation that explains how the data differ, or 0."""
    first, second = one.covariance, other.covariance
    if first is None or second is None:
        return 0.0
    axes = np.linalg.eigh(first + second)[1][:, -_N_AXES:].T
    still = _log_ratio(axes @ first @ axes.T, axes @ second @ axes.T)
    if still < _ALIKE:
        return 0.0

    def misfit(shift: Array) -> float:
        # Each run moves half of the way, by the first terms of a matrix exponential.
        half = np.tensordot(shift / 2, one.slopes, 1)
        odd = axes @ half
        even = odd @ half / 2
        odd, even = odd + even @ half / 3, axes + even
        there, back = even + odd, even - odd
        return _log_ratio(there @ first @ there.T, back @ second @ back.T)

    start = np.vstack([np.zeros(3), 0.01 * np.eye(3)])
    options = {"initial_simplex": start, "xatol": 5e-4, "fatol": 0.01}
    best = optimize.minimize(misfit, start[0], method="Nelder-Mead", options=options)
    return float(np.linalg.norm(best.x)) if best.fun < _UNEXPLAINED * still else 0.0


def _log_ratio(one: Array, other: Array) -> float:
    """Return how far two covariances are from being multiples of each other."""
    floor = 1e-9 * np.trace(one + other) * np.eye(len(one))
    logs = np.log(linalg.eigh(one + floor, other + floor, eigvals_only=True))
    return float(np.mean(np.abs(logs - np.median(logs))))
