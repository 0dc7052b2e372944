"""Time courses of brain sources: ongoing activity and rhythms."""

import numpy as np

from ..._types import Array
from ..catalogue import pattern
from ..timeline import Timeline, bell, standardise


def ongoing(time: Timeline, alpha: float, posterior: bool) -> Array:
    """Return one patch's activity: rhythms that wax and wane over 1/f noise."""
    rng = time.rng
    floor = time.log_uniform(0.003, 0.15) if time.chance(0.4) else 0
    spectrum = time.power_law(rng.uniform(0.6, 2.4), time.log_uniform(0.3, 8)) + floor
    depth = rng.uniform(0.1, 0.6)
    activity = time.noise(spectrum) * time.envelope(time.log_uniform(0.1, 5), depth)
    bands = [
        (0.85 if posterior else 0.4, alpha + rng.normal(0, 0.5), 0.9, 2.5),
        (0.25 if posterior else 0.45, rng.uniform(14, 28), 3.0, 1.4),
        (0.15, rng.uniform(3.5, 7.5), 1.0, 1.5),
        (0.04, rng.uniform(30, 70), 6.0, 0.7),
    ]
    for probability, frequency, width, strength in bands:
        if time.chance(probability):
            width *= time.log_uniform(0.4, 1.8)
            gain = time.envelope(
                time.log_uniform(0.3, 3) / width, rng.uniform(0.3, 0.9)
            )
            rhythm = time.noise(time.resonance(frequency, width)) * gain
            activity += strength * time.log_uniform(0.2, 1.5) * rhythm
    if time.chance(0.15):
        activity += time.log_uniform(0.3, 1.5) * slow_waves(time)
    return standardise(activity)


def slow_waves(time: Timeline) -> Array:
    """Return isolated large waves, like K-complexes and vertex waves."""
    waves = np.zeros(time.n_times)
    width = time.log_uniform(0.04, 0.3)
    for onset in time.onsets(time.log_uniform(3, 30)):
        window, lag = time.around(onset, 4 * width, 10 * width)
        rebound = time.rng.uniform(0.3, 1) * bell(lag, 2.6 * width, 1.6 * width)
        waves[window] += time.rng.normal(1, 0.6) * (bell(lag, 0, width) - rebound)
    return standardise(waves)


@pattern("mu", 0.12, (0.6, 0.0, 0.8))
def mu(time: Timeline) -> Array:
    """Return the arch-shaped sensorimotor rhythm."""
    phase = time.phase(time.rng.uniform(8, 13), 0.05)
    arch = np.cos(phase) + time.rng.uniform(0.2, 0.6) * np.cos(2 * phase)
    arch += time.rng.uniform(0, 0.2) * np.cos(3 * phase)
    return arch * time.envelope(time.log_uniform(0.5, 3), time.rng.uniform(0.4, 1))


@pattern("delta", 0.3, (0.3, 0.85, 0.25))
def delta(time: Timeline) -> Array:
    """Return runs of rhythmic delta, or the polymorphic kind."""
    frequency = time.rng.uniform(1.2, 3.5)
    if time.chance(0.35):
        waves = time.noise(time.resonance(frequency, time.rng.uniform(0.5, 1.5)))
        return waves * time.envelope(4, 0.5)
    phase = time.phase(frequency, 0.1)
    waves = np.sin(phase) + time.rng.uniform(0, 0.35) * np.sin(2 * phase)
    return waves * time.bursts(time.log_uniform(5, 20), time.rng.uniform(2, 5), "delta")


@pattern("spindles", 0.12, (0.3, 0.1, 0.95))
def spindles(time: Timeline) -> Array:
    """Return sleep spindles."""
    gain = time.bursts(time.log_uniform(4, 15), 1.1, "spindle")
    return gain * np.sin(time.phase(time.rng.uniform(11, 15.5), 0.03))


@pattern("k-complexes", 0, (0.2, 0.55, 0.8))
def k_complexes(time: Timeline) -> Array:
    """Return the lone, large waves of light sleep, some with a spindle after them."""
    rng, train = time.rng, np.zeros(time.n_times)
    width, rebound = rng.uniform(0.06, 0.16), rng.uniform(0.3, 0.9)
    for onset in time.onsets(time.log_uniform(4, 25), 0.7):
        window, lag = time.around(onset, 1, 2.5)
        lag = lag * rng.lognormal(0, 0.15)
        shape = bell(lag, 0, width) - rebound * bell(lag, 3 * width, 1.7 * width)
        shape -= rng.uniform(0, 0.3) * bell(lag, -2.2 * width, 0.5 * width)
        spindle = np.sin(2 * np.pi * rng.uniform(11, 15) * lag) * bell(lag, 1.1, 0.25)
        train[window] += rng.lognormal(0, 0.25) * (
            shape + 0.2 * time.chance(0.4) * spindle
        )
        time.note(onset - 2 * width, 8 * width, "k-complex")
    return train


@pattern("tremor", 0, (0.6, 0.0, 0.8))
def tremor(time: Timeline) -> Array:
    """Return the motor cortex in step with a tremor, and at twice its frequency."""
    rng = time.rng
    frequency = rng.uniform(3.5, 9)
    phase = time.phase(frequency, time.log_uniform(0.003, 0.05))
    heights = np.array([1, rng.uniform(0, 1.2), rng.uniform(0, 0.3)])
    swell = time.envelope(time.log_uniform(1, 10), rng.uniform(0.05, 0.7))
    return time.harmonics(phase, frequency, heights) * swell
