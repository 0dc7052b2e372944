"""The cortex's responses to stimuli."""

import numpy as np

from ..._types import Array
from ..catalogue import pattern
from ..timeline import Timeline, bell


@pattern("evoked", 0.2)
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


@pattern("steady state", 0.1)
def steady_state(time: Timeline) -> Array:
    """Return the response to flicker or to a modulated tone."""
    frequency = min(time.rng.uniform(6, 42), 0.4 * time.sfreq)
    gain = time.bursts(6, 5) if time.chance(0.5) else time.envelope(2, 0.3)
    return np.sin(time.phase(frequency, 0.0005)) * gain


@pattern("median nerve", 0.22, (0.6, 0.0, 0.8))
def median_nerve(time: Timeline) -> Array:
    """Return sharp, early responses to up to five stimuli a second."""
    rng = time.rng
    latencies = rng.uniform(0.016, 0.03) * np.cumprod([1, *rng.uniform(1.4, 2.1, 3)])
    widths = np.maximum(latencies * rng.uniform(0.1, 0.22, 4), 0.4 / time.sfreq)
    heights = rng.uniform(0.2, 1, 4) * [-1, 1, *rng.choice([-1, 0, 1], 2)]
    jitter = time.log_uniform(0.005, 0.25) if time.chance(0.4) else 1e-4
    spread, train = rng.uniform(0, 0.3), np.zeros(time.n_times)
    for onset in time.onsets(time.log_uniform(0.2, 1), jitter):
        window, lag = time.around(onset, 0, 0.45)
        shape = heights @ bell(lag, latencies[:, None], widths[:, None])
        train[window] += rng.lognormal(0, spread) * shape
        time.note(onset, 0, "stimulus")
    return train


@pattern("tagging", 0.25)
def tagging(time: Timeline) -> Array:
    """Return the response to a tag at any frequency, the mains' included."""
    rng = time.rng
    frequency = rng.uniform(1, 95) if time.chance(0.7) else rng.uniform(48, 68)
    frequency = min(frequency, rng.uniform(0.3, 0.47) * time.sfreq)
    heights = np.r_[1, rng.uniform(0, 0.6, 3) * time.chance(0.5) / [1, 2, 3]]
    wave = time.harmonics(2 * np.pi * frequency * time.times, frequency, heights)
    if time.chance(0.3):
        length = time.log_uniform(1, 10)
        return wave * time.bursts(1.6 * length, length, "tag", 0.1)
    time.note(0, time.duration, "tag")
    return wave * time.envelope(2, time.log_uniform(0.01, 0.4))
