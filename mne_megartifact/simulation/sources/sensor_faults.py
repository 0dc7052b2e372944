"""Faults of single sensors: jumps, noise, clicks and oscillation."""

import numpy as np

from ..._classes import CHANNEL
from ..._types import Array
from ..catalogue import artifact
from ..head import Head
from ..timeline import Timeline, standardise
from ..truth import Source

_FAULTS = {"jumps": 0.3, "noise": 0.42, "popcorn": 0.1, "clicks": 0.12, "tone": 0.06}


def fault_sources(head: Head, time: Timeline) -> list[Source]:
    """Return one to three faulty sensors."""
    rng, sensors = time.rng, head.sensors
    sources = []
    for channel in rng.choice(len(sensors), rng.integers(1, 4)):
        maps = np.zeros((len(sensors), 1))
        maps[channel] = 1
        if time.chance(0.2):
            # Channels on one chip, or in one OPM cell, can fail together.
            apart = np.linalg.norm(
                sensors.positions - sensors.positions[channel], axis=1
            )
            maps[apart < 0.002] += rng.normal(0, 0.4, ((apart < 0.002).sum(), 1))
        maps = head.normalised(maps * np.where(sensors.planar, 25, 1)[:, None])
        sources.append(Source(maps, fault(time)[None]))
    return sources


def fault(time: Timeline) -> Array:
    """Return the time course of one fault."""
    rng = time.rng
    kind = rng.choice(list(_FAULTS), p=list(_FAULTS.values()))
    if kind in ("jumps", "clicks"):
        onsets = time.onsets(time.log_uniform(4 if kind == "jumps" else 0.5, 60))
        heights = rng.choice([-1, 1], len(onsets)) * rng.lognormal(0, 0.5, len(onsets))
        train = time.impulses(onsets, np.abs(heights) if time.chance(0.3) else heights)
        for onset in onsets:
            time.note(onset, 0, "sensor jump")
        if kind == "clicks":
            return standardise(time.smooth(train, time.log_uniform(0.002, 0.2)))
        steps = np.cumsum(train)
        return standardise(steps - time.smooth(steps, time.log_uniform(0.3, 20)))
    if kind == "popcorn":
        flips = time.impulses(time.onsets(time.log_uniform(0.03, 2), 1.4))
        waveform = np.cumsum(flips) % 2 - 0.5
    elif kind == "tone":
        frequency = rng.uniform(2, min(0.45 * time.sfreq, 45))
        waveform = time.noise(time.resonance(frequency, time.log_uniform(0.03, 3)))
    else:
        exponent = 0 if time.chance(0.45) else rng.uniform(0, 2.2)
        waveform = time.noise(time.power_law(exponent))
    if time.chance(0.5):
        length = time.log_uniform(0.3, 20)
        return standardise(
            waveform * time.bursts(3 * length + 3, length, "sensor noise")
        )
    time.note(0, time.duration, "sensor noise")
    return standardise(waveform)


@artifact("flux jumps", CHANNEL, 0, level=4)
def flux_jumps(head: Head, time: Timeline) -> list[Source]:
    """Return lasting steps of several SQUIDs at once, other ones each time."""
    rng, sensors = time.rng, head.sensors
    onsets = time.onsets(time.log_uniform(15, 60))
    maps = np.zeros((len(sensors), len(onsets)))
    for column, onset in zip(maps.T, onsets, strict=True):
        chosen = rng.permutation(len(sensors))[: rng.integers(2, 13)]
        column[chosen] = rng.choice([-1, 1], len(chosen)) * rng.uniform(
            1, 6, len(chosen)
        )
        time.note(onset, 0, "sensor jump")
    maps *= np.where(sensors.planar, 25, 1)[:, None]
    return [Source(head.normalised(maps), 1.0 * (time.times >= onsets[:, None]))]
