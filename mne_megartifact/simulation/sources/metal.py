"""Magnetised metal in the mouth, on the skull or on the chest."""

import numpy as np

from ..._classes import OTHER
from ..._types import Array
from ..catalogue import artifact
from ..head import Head
from ..timeline import Timeline, bell, standardise
from ..truth import Source


def _breath(time: Timeline) -> Array:
    rate = time.rng.uniform(0.17, 0.45) * (1 + 0.15 * time.wander(8))
    cycle = np.cumsum(rate) / time.sfreq % 1
    depth = time.envelope(6, 0.25)
    return standardise(bell(cycle, 0.5, time.rng.uniform(0.07, 0.16)) * depth)


def dental_work(head: Head, time: Timeline) -> Source:
    """Return metal in the mouth or on the skull, moved by jaw, breath and tremor."""
    rng = time.rng
    place = rng.normal([0, 0.055, -0.105], [0.025, 0.012, 0.012])
    if time.chance(0.08):
        direction = rng.normal(size=3)
        place = 0.085 * direction / np.linalg.norm(direction)
    count = int(rng.integers(1, 4))
    tremor = time.noise(
        time.power_law(rng.uniform(2, 4, (count, 1)), rng.uniform(0.3, 2))
    )
    waveforms = time.log_uniform(0.1, 1) * tremor
    waveforms += time.swings(count, time.log_uniform(0.08, 0.6), "jaw movement")
    waveforms[0] += rng.uniform(0, 3) * _breath(time)
    return Source(head.moving_magnet(place, count, time.rng), waveforms)


def breathing(head: Head, time: Timeline) -> Source:
    """Return metal on the chest that rises and falls."""
    place = time.rng.normal([0, 0.08, -0.3], [0.08, 0.04, 0.05])
    sway = time.log_uniform(0.02, 0.3) * time.noise(time.power_law(2.5))
    return Source(head.moving_magnet(place, 1, time.rng), (_breath(time) + sway)[None])


@artifact("breathing metal", OTHER, 0.07)
def breathing_metal(head: Head, time: Timeline) -> list[Source]:
    """Return a wire or clasp that follows each breath, with a cusp between breaths."""
    rng = time.rng
    phase = time.phase(rng.uniform(0.15, 0.6), rng.uniform(0.03, 0.2))
    wave = np.abs(np.sin(phase / 2)) ** rng.uniform(1, 4)
    wave *= time.envelope(8, rng.uniform(0, 0.3))
    place = rng.normal([0, 0.1, -0.26], [0.07, 0.03, 0.04])
    return [Source(head.moving_magnet(place, 1, rng), standardise(wave)[None])]


@artifact("dental retainer", OTHER, 0, level=3)
def dental_retainer(head: Head, time: Timeline) -> list[Source]:
    """Return a magnetised wire behind the teeth, moved three ways by breath and jaw."""
    rng = time.rng
    place = rng.normal([0, 0.07, -0.095], [0.015, 0.008, 0.012])
    moment, step = rng.normal(size=3), 1e-3 * np.eye(3)
    maps = (head.magnets(place + step) - head.magnets(place - step)) @ moment
    spectra = time.power_law(rng.uniform(1.5, 4, (3, 1)), time.log_uniform(1, 4))
    tremor = time.noise(spectra) * time.envelope(
        time.log_uniform(1, 5), rng.uniform(0, 0.9)
    )
    motion = (
        np.outer(rng.normal(size=3), _breath(time)) + time.log_uniform(0.1, 1) * tremor
    )
    return [Source(maps, motion)]
