"""Eyes and muscles that are too weak for the ICA, but that come and go.

Both searches whiten z, the directions that the known topographies do not reach. They
seek the filter w whose course s is least like steady Gaussian noise, by the fixed point

    w <- E[z g(s)] - E[g'(s)] w        (Hyvarinen 1999)

and return its topography E[x s]. They know nothing of conditions.
"""

import numpy as np
from scipy import linalg, ndimage

from ..._threads import product
from ..._types import Array
from ..blocks import Block
from ..lowrank import TINY
from .beamformer import SMOOTHING, Calibration
from .search import MUSCLE_BAND

#: A saccade shows in the difference between the means of so many seconds.
STEP_SECONDS = 0.08
#: The eyes are first sought among so many of their region's principal topographies.
EYE_AXES = 24
#: A step does not come back: no lobe beside it has this share of its size.
MOST_REBOUND = 0.45
#: A muscle's bursts have this share of their greatest density in each fast band.
LEAST_DENSITY = 0.45
_STEP_RATE, _REBOUND_SECONDS = 50.0, 0.25
_STARTS, _STEPS = 4, 12


def step_signal(block: Block, turn: Array) -> Array:
    """Return the change of the rows ``turn @ sources`` across each moment."""
    slow = block.slowed(block.sources, _STEP_RATE)
    width = max(round(STEP_SECONDS * slow.sfreq), 1)
    rows = ndimage.uniform_filter1d(turn @ slow.sources, width)
    parts = (rows[:, where] for where in slow.slices)
    return np.hstack([x[:, width + 1 :] - x[:, : -width - 1] for x in parts])


def saccades(steps: Array, known: Array, eyes: Array) -> Array:
    """Return the topographies whose course is a series of steps.

    The search starts in the span of ``eyes``, and is then set free, so that a source of
    the brain ends at its own topography.
    """
    if steps.shape[1] < 10 * len(steps):
        return known[:, :0]
    free = linalg.null_space(known.T).astype("f4")
    whitener = _whitener(free.T @ (steps @ steps.T) @ free / steps.shape[1]) @ free.T
    z, near = whitener @ steps, linalg.orth(whitener @ eyes).T.astype("f4")
    filters = _pursued(near @ z, np.eye(len(near), dtype="f4"), _STEPS) @ near
    # Each direction that a filter is free in gains it about half a unit by chance.
    filters = _distinct(filters, _heavy_tails(filters @ z), least=4 * EYE_AXES)
    filters = _pursued(z, filters, _STEPS // 3)
    courses = _distinct(filters, _heavy_tails(filters @ z), least=len(z)) @ z
    lags = range(1, round(_REBOUND_SECONDS * _STEP_RATE))
    peaks = courses * np.abs(courses)
    lobes = [
        np.sum(peaks * np.roll(courses, side * lag, axis=1), axis=1)
        for lag in lags
        for side in (1, -1)
    ]
    is_step = np.min(lobes, axis=0) > -MOST_REBOUND * np.sum(peaks * courses, axis=1)
    return (steps @ courses[is_step].T).astype(float)


def bursts(calibrations: list[Calibration], known: Array) -> Array:
    """Return the topographies whose course bursts in all fast bands at once."""
    fast = [one for one in calibrations if one.low >= MUSCLE_BAND]
    if len(fast) < 3 or sum(one.freedom for one in fast) < 20 * len(known):
        return known[:, :0]
    free = linalg.null_space(known.T)
    # Each band counts by its noise, which a muscle stands out of more as it rises.
    scales = np.array([one.noise_in(free) for one in fast]) ** -0.5
    times = np.hstack([one.times for one in fast])
    width = max(round(SMOOTHING * len(times) / times.max()), 1)
    count = min(len(times) // width, 500)
    starts = np.linspace(0, len(times) // width - 1, count).astype(int) * width
    picks = np.argsort(times, kind="stable")[
        (starts[:, None] + np.arange(width)).ravel()
    ]
    bands = np.repeat(np.arange(len(fast)), [len(one.times) for one in fast])[picks]
    rows = np.hstack([one.values[: one.size] for one in fast]).take(picks, axis=1)
    rows *= scales.astype("f4")[bands]
    whitener = _whitener(free.T @ (rows @ rows.T) @ free / len(picks)) @ free.T
    z = product(whitener, rows)
    windows = z.reshape(len(z), count, width).transpose(1, 0, 2)
    # The axes along which the windows' covariances vary most.
    stacked = (windows @ windows.transpose(0, 2, 1)).reshape(-1, len(z))
    filters = np.linalg.eigh(stacked.T @ stacked)[1][:, -_STARTS:].T
    for _ in range(_STEPS // 2):
        courses = (filters @ z).reshape(len(filters), count, width)
        weights = np.log1p(np.mean(courses**2, axis=2, keepdims=True))
        weights -= weights.mean(axis=1, keepdims=True)
        filters = _unit((courses * weights).reshape(len(filters), -1) @ z.T)
    powers = np.mean((filters @ z).reshape(len(filters), count, width) ** 2, axis=2)
    gains = -width / 2 * np.sum(np.log(powers + TINY), axis=1) - count / 2
    courses = _distinct(filters, gains, least=4 * len(z)) @ z
    powers = np.mean(courses.reshape(len(courses), count, width) ** 2, axis=2)
    loud = np.repeat(np.maximum(powers - 1, 0), width, axis=1)
    # With weights of no mean, what is steady drops out of these averages.
    weighted = courses * (loud - loud.mean(axis=1, keepdims=True))
    rises = np.array(
        [(courses * weighted)[:, bands == b].mean(axis=1) for b in range(len(fast))]
    )
    rises = rises * ([one.power for one in fast] / scales**2)[:, None]
    is_broad = rises[:3].min(axis=0) > LEAST_DENSITY * rises.max(axis=0)
    return (rows @ weighted[is_broad].T).astype(float)


def _whitener(covariance: Array) -> Array:
    powers, axes = np.linalg.eigh(covariance)
    return (axes / np.sqrt(np.maximum(powers, 0) + 1e-6 * powers[-1] + TINY)).T


def _unit(filters: Array) -> Array:
    return filters / (np.linalg.norm(filters, axis=1, keepdims=True) + TINY)


def _pursued(z: Array, filters: Array, steps: int) -> Array:
    """Move each filter (k, row) towards the course with the heaviest tails."""
    for _ in range(steps):
        courses = filters @ z
        near = np.exp(-(courses**2) / 8)
        slopes = np.mean(1 - near + courses**2 / 4 * near, axis=1, keepdims=True)
        filters = _unit(courses * (1 - near) @ z.T / z.shape[1] - slopes * filters)
    return filters


def _heavy_tails(courses: Array) -> Array:
    """Return the log-likelihood of Student's t(4) over a Gaussian's, at unit power."""
    squares, scale = np.square(courses, dtype=float), 0.5
    for _ in range(6):
        scale = (
            np.mean(5 * squares / (4 + squares / scale), axis=1, keepdims=True) + TINY
        )
    student = np.log(3 / 8) - np.log(scale) / 2 - 2.5 * np.log1p(squares / scale / 4)
    return np.sum(student + np.log(2 * np.pi * np.e) / 2, axis=1)


def _distinct(filters: Array, gains: Array, least: float) -> Array:
    """Return the filters that gain enough, and that no better one is like."""
    kept: list[int] = []
    for k in np.argsort(-gains):
        if gains[k] > least and np.all(np.abs(filters[kept] @ filters[k]) < 0.5):
            kept.append(k)
    return filters[kept]
