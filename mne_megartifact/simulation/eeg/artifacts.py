"""Artifacts at the scalp, in volts.

``scalp`` holds the electrodes on a unit sphere: x right, y forward, z up.
"""

import numpy as np

from ..._types import Array
from ...components.sensors import Sensors, unit
from ..head import Head
from ..sources import eyes as gaze
from ..sources.heart import heart_vector
from ..sources.mains import mains_sources
from ..sources.muscle import contraction, firing
from ..sources.sensor_faults import fault
from ..systems import system_info
from ..timeline import Timeline, standardise
from ..truth import Source

# The temple, forehead, neck and ear on the right side.
_MUSCLES = unit(
    np.array([[9, 3, -1], [3, 9, 1], [4, -8, -4], [9, -3, -2]], dtype=float)
)


def _potential(scalp: Array, place: Array, moment: Array, size: float) -> Array:
    """Return the map of a dipole of some size outside the skull, which blurs little."""
    offsets = scalp - place
    return offsets @ moment / ((offsets**2).sum(axis=1) + size**2) ** 1.5


def _peak_one(maps: Array) -> Array:
    return maps / np.abs(maps).max(axis=0)


def eyes(scalp: Array, time: Timeline) -> list[Source]:
    """Return blinks, which are positive at the forehead, and gaze shifts."""
    rng = time.rng
    right = rng.normal([0.34, 0.8, -0.45], 0.03)
    moments = np.array([[0, 0.45, 1], [0, 0, 1], [1, 0, 0]]) + rng.normal(
        0, 0.06, (3, 3)
    )
    maps = [
        sum(_potential(scalp, right * [side, 1, 1], moment, 0.35) for side in (-1, 1))
        for moment in moments
    ]
    movement = gaze.rolling if time.chance(0.15) else gaze.saccades
    waveforms = np.vstack([gaze.blinks(time), standardise(movement(time))])
    horizontal = time.log_uniform(5e-6, 40e-6)
    heights = [time.log_uniform(90e-6, 400e-6), rng.uniform(0.2, 0.8) * horizontal]
    if time.chance(0.5):
        # Clinical amplifiers have a high-pass filter, which adds a rebound.
        waveforms -= time.smooth(waveforms, time.log_uniform(0.16, 2))
    return [Source(_peak_one(np.array(maps).T) * [*heights, horizontal], waveforms)]


def muscles(scalp: Array, time: Timeline) -> list[Source]:
    """Return groups of fibres just under the skin that contract together."""
    rng = time.rng
    sources = []
    for place in rng.choice(_MUSCLES, rng.integers(1, 4)):
        count = int(rng.integers(1, 4))
        spots = unit(place + rng.normal(0, 0.12, (count, 3)))
        spots[:, 0] *= rng.choice([-1, 1], count)
        maps = [
            _potential(scalp, 0.9 * spot, spot + rng.normal(0, 0.6, 3), 0.15)
            for spot in spots
        ]
        tension = contraction(time)
        waveforms = standardise(np.array([firing(time) * tension for _ in spots]))
        level = time.log_uniform(8e-6, 35e-6)
        sources.append(Source(level * _peak_one(np.array(maps).T), waveforms))
    return sources


def heart(scalp: Array, time: Timeline) -> list[Source]:
    """Return the electrocardiogram, a nearly even slope across the head."""
    rng = time.rng
    slopes = rng.normal([[1.0, 0, 0], [-0.6, 0, 0], [-0.4, 0, 0]], [0.25, 0.4, 0.4])
    return [Source(time.log_uniform(6e-6, 25e-6) * scalp @ slopes, heart_vector(time))]


def mains(scalp: Array, time: Timeline, line_freq: float) -> list[Source]:
    """Return mains pick-up, which each electrode's impedance scales."""
    rng = time.rng
    # Only the loads' time courses are used, so any MEG array will do.
    any_head = Head.place(Sensors.from_info(system_info("opm")), rng)
    level = time.log_uniform(2e-6, 15e-6)
    sources = []
    for rank, load in enumerate(mains_sources(any_head, time, line_freq)):
        maps = rng.lognormal(0, 0.7, (len(scalp), 2)) + scalp @ rng.normal(
            0, 0.5, (3, 2)
        )
        maps *= level * 0.4**rank * np.array([1, time.log_uniform(0.03, 1)])
        sources.append(Source(maps, load.waveforms))
    return sources


def loose_electrodes(scalp: Array, time: Timeline) -> list[Source]:
    """Return one or two electrodes that pop or are noisy."""
    electrodes = time.rng.choice(len(scalp), time.rng.integers(1, 3), replace=False)
    maps = np.eye(len(scalp))[:, electrodes] * time.log_uniform(15e-6, 60e-6)
    return [Source(maps, np.array([fault(time) for _ in electrodes]))]


def movement(scalp: Array, time: Timeline) -> list[Source]:
    """Return the slow swings of cables and cap when the head moves."""
    rng = time.rng
    maps = scalp @ rng.normal(size=(3, 1)) + rng.normal(0, 0.7, (len(scalp), 1))
    gain = time.bursts(time.log_uniform(10, 50), time.log_uniform(0.5, 3), "movement")
    swings = time.noise(time.power_law(rng.uniform(3, 5), time.log_uniform(0.7, 3)))
    level = time.log_uniform(10e-6, 40e-6)
    return [Source(level * _peak_one(maps), standardise(swings * gain)[None])]
