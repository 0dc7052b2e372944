"""Time courses of brain sources: rhythms, and patterns that mimic artifacts."""

import numpy as np

from ..._types import Array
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


def _phase(time: Timeline, frequency: float, spread: float) -> Array:
    rate = frequency * (1 + spread * time.wander(3 / frequency))
    return 2 * np.pi * (np.cumsum(rate) / time.sfreq + time.rng.random())


def mu(time: Timeline) -> Array:
    """Return the arch-shaped sensorimotor rhythm."""
    phase = _phase(time, time.rng.uniform(8, 13), 0.05)
    arch = np.cos(phase) + time.rng.uniform(0.2, 0.6) * np.cos(2 * phase)
    arch += time.rng.uniform(0, 0.2) * np.cos(3 * phase)
    return arch * time.envelope(time.log_uniform(0.5, 3), time.rng.uniform(0.4, 1))


def delta(time: Timeline) -> Array:
    """Return runs of rhythmic delta, or the polymorphic kind."""
    frequency = time.rng.uniform(1.2, 3.5)
    if time.chance(0.35):
        waves = time.noise(time.resonance(frequency, time.rng.uniform(0.5, 1.5)))
        return waves * time.envelope(4, 0.5)
    phase = _phase(time, frequency, 0.1)
    waves = np.sin(phase) + time.rng.uniform(0, 0.35) * np.sin(2 * phase)
    return waves * time.bursts(time.log_uniform(5, 20), time.rng.uniform(2, 5), "delta")


def spindles(time: Timeline) -> Array:
    """Return sleep spindles."""
    gain = time.bursts(time.log_uniform(4, 15), 1.1, "spindle")
    return gain * np.sin(_phase(time, time.rng.uniform(11, 15.5), 0.03))


def spikes(time: Timeline) -> Array:
    """Return epileptic discharges: isolated, periodic, or in spike-and-wave runs."""
    rng = time.rng
    style = rng.choice(["isolated", "periodic", "runs"], p=[0.6, 0.2, 0.2])
    if style == "isolated":
        onsets = time.onsets(time.log_uniform(1, 20))
    elif style == "periodic":
        onsets = time.onsets(rng.uniform(0.5, 2), rng.uniform(0.08, 0.35))
    else:
        run = np.arange(rng.integers(3, 14)) / rng.uniform(2.5, 4.5)
        onsets = (time.onsets(time.log_uniform(8, 25))[:, None] + run).ravel()
    width, lead = time.log_uniform(0.006, 0.035), rng.uniform(0, 0.4)
    trough, wave = rng.uniform(0.15, 0.8), rng.uniform(0, 0.7)
    delay = rng.uniform(0.11, 0.2) + 2 * width
    repeats = rng.integers(2, 5) if time.chance(0.15) else 1
    train = np.zeros(time.n_times)
    for onset in onsets:
        window, lag = time.around(onset, 0.7, 0.7)
        lag = lag * rng.lognormal(0, 0.1)
        shape = wave * bell(lag, delay, 0.35 * delay)
        for peak in -5 * width * np.arange(repeats):
            shape += bell(lag, peak, width) - lead * bell(lag, peak - 2 * width, width)
            shape -= trough * bell(lag, peak + 2.6 * width, 1.7 * width)
        train[window] += rng.lognormal(0, 0.3) * shape
        time.note(onset, 0, "spike")
    return train


def evoked(time: Timeline) -> Array:
    """Return responses to a regular stimulus, which can pass for a pulse."""
    rng = time.rng
    first = time.log_uniform(0.02, 0.09)
    latencies = first * np.cumprod([1, *rng.uniform(1.5, 2, 3)])[:, None]
    heights = rng.uniform(0.2, 1, 4) * [1, -1, 1, -1]
    widths = latencies * rng.uniform(0.12, 0.22)
    train = np.zeros(time.n_times)
    for onset in time.onsets(time.log_uniform(0.4, 2), time.log_uniform(0.003, 0.2)):
        window, lag = time.around(onset, 0, 1.2)
        train[window] += rng.lognormal(0, 0.25) * heights @ bell(lag, latencies, widths)
        time.note(onset, 0, "stimulus")
    return train


def steady_state(time: Timeline) -> Array:
    """Return the response to flicker or to a modulated tone."""
    frequency = min(time.rng.uniform(6, 42), 0.4 * time.sfreq)
    gain = time.bursts(6, 5) if time.chance(0.5) else time.envelope(2, 0.3)
    return np.sin(_phase(time, frequency, 0.0005)) * gain
