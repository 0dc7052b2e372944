"""Pumps, fans and other machines in the building."""

import numpy as np

from ..._classes import OTHER
from ..catalogue import artifact
from ..head import Head
from ..timeline import Timeline
from ..truth import Source


def vibration(head: Head, time: Timeline) -> Source:
    """Return the hum of pumps, fans, the building, or a railway supply."""
    rng = time.rng
    count = int(rng.integers(1, 3))
    frequency = 16.7 if time.chance(0.1) else time.log_uniform(1.2, 45)
    width = time.log_uniform(0.01, 1)
    spectrum = time.resonance(frequency, width)
    for _ in range(rng.integers(0, 3)):
        overtone = 2 * frequency if time.chance(0.5) else rng.uniform(5, 45)
        spectrum = spectrum + rng.uniform(0.1, 0.8) * time.resonance(overtone, width)
    waveforms = time.noise(np.tile(spectrum, (count, 1)))
    waveforms *= time.envelope(time.log_uniform(0.5, 10), rng.uniform(0, 0.6))
    return Source(head.distant(count, rng) * 0.6 ** np.arange(count), waveforms)


@artifact("pump", OTHER, 0.07)
def pump(head: Head, time: Timeline) -> list[Source]:
    """Return a motor's tone and overtones, steady or switching on and off."""
    rng = time.rng
    frequency = min(time.log_uniform(4, 95), 0.45 * time.sfreq)
    if min(abs(frequency - 50), abs(frequency - 60)) < 2:
        # An induction motor slips behind the mains.
        frequency -= 4
    heights = np.r_[1, rng.uniform(0, 0.7, 3) * time.chance(0.6)]
    phase = time.phase(frequency, time.log_uniform(1e-4, 5e-3))
    wave = time.harmonics(phase, frequency, heights)
    if time.chance(0.4):
        wave *= time.smooth(1.0 * (time.bursts(25, 15, "pump") > 0), 0.2)
    return [Source(head.far_or_near(rng), wave[None])]


@artifact("sweep", OTHER, 0.06)
def sweep(head: Head, time: Timeline) -> list[Source]:
    """Return a machine that speeds up and slows down."""
    rng = time.rng
    low = time.log_uniform(3, 25)
    high = min(low * rng.uniform(1.3, 5), 0.45 * time.sfreq)
    cycle = time.times / time.log_uniform(8, 90) + rng.random()
    speed = cycle % 1 if time.chance(0.3) else (1 - np.cos(2 * np.pi * cycle)) / 2
    phase = 2 * np.pi * np.cumsum(low + (high - low) * speed) / time.sfreq
    heights = np.array([1, rng.uniform(0, 0.5) * time.chance(0.4)])
    wave = time.harmonics(phase, high, heights) * time.envelope(5, rng.uniform(0, 0.3))
    return [Source(head.far_or_near(rng), wave[None])]
