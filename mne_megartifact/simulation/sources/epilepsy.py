"""Epileptic activity, which is brain however sharp or regular."""

import numpy as np

from ..._types import Array
from ..catalogue import pattern
from ..timeline import Timeline, bell


@pattern("spikes", 0.4)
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


@pattern("seizure", 0.18)
def seizure(time: Timeline) -> Array:
    """Return rhythmic discharges that grow and slow down, sharp or smooth."""
    rng, train = time.rng, np.zeros(time.n_times)
    length = min(time.log_uniform(6, 60), time.duration)
    for onset in time.onsets(length * rng.uniform(1.5, 4), 0.3) - length / 3:
        window, lag = time.around(onset, 0, length)
        progress = np.clip(lag / length, 0, 1)
        first = time.log_uniform(2.5, 28)
        rate = first * (rng.uniform(1.5, min(first, 8)) / first) ** progress
        rate *= 1 + rng.uniform(0.01, 0.08) * time.wander(0.5)[window]
        cycle = np.cumsum(rate) / time.sfreq % 1
        wave = np.sin(2 * np.pi * cycle) + rng.uniform(0, 0.5) * np.cos(
            4 * np.pi * cycle
        )
        if time.chance(0.6):
            width = time.log_uniform(0.006, 0.025) * rate
            wave -= rng.uniform(1, 4) * bell(cycle, 0.8, np.minimum(width, 0.1))
        growth = progress ** rng.uniform(0.1, 1) * np.clip(20 * (1 - progress), 0, 1)
        train[window] += growth * wave
        time.note(onset, length, "seizure")
    return train * time.envelope(0.7, rng.uniform(0.05, 0.3))


@pattern("ripples", 0.12)
def ripples(time: Timeline) -> Array:
    """Return brief fast oscillations, alone or riding on spikes."""
    rng, train = time.rng, np.zeros(time.n_times)
    frequency = min(time.log_uniform(60, 200), rng.uniform(0.3, 0.45) * time.sfreq)
    spike = rng.uniform(0.5, 3) * time.chance(0.5)
    for onset in time.onsets(time.log_uniform(0.5, 6)):
        window, lag = time.around(onset, 0.4, 0.4)
        cycles = frequency * rng.normal(1, 0.03) * lag + rng.random()
        shape = np.sin(2 * np.pi * cycles) * bell(
            lag, 0, rng.uniform(1.5, 4) / frequency
        )
        shape += spike * (bell(lag, 0.01, 0.015) - 0.4 * bell(lag, 0.09, 0.05))
        train[window] += rng.lognormal(0, 0.3) * shape
        time.note(onset, 0, "ripple")
    return train


@pattern("periodic discharges", 0)
def periodic_discharges(time: Timeline) -> Array:
    """Return sharp, biphasic or triphasic waves that recur at a heart's rate."""
    rng, train = time.rng, np.zeros(time.n_times)
    width, spread = time.log_uniform(0.008, 0.06), time.log_uniform(0.05, 0.35)
    heights = rng.uniform([-0.5, 1, -0.9, 0], [0, 1, -0.1, 0.6])
    centres = np.c_[[-2.2 * width, 0, 2.6 * width, 5 * width + rng.uniform(0.05, 0.15)]]
    widths = np.c_[[0.9 * width, width, 1.6 * width, rng.uniform(0.04, 0.09)]]
    for onset in time.onsets(rng.uniform(0.45, 1.6), time.log_uniform(0.02, 0.25)):
        window, lag = time.around(onset, 0.4, 0.8)
        waves = bell(lag * rng.lognormal(0, spread / 3), centres, widths)
        train[window] += rng.lognormal(0, spread) * heights @ waves
        time.note(onset, 0, "spike")
    return train


@pattern("spike-wave", 0, (0.3, 0.7, 0.6))
def spike_wave(time: Timeline) -> Array:
    """Return runs of a spike and a slow wave at 1.5 to 4.5 Hz, as in an absence."""
    rng = time.rng
    rate = rng.uniform(1.5, 4.5)
    cycle = time.phase(rate, time.log_uniform(0.005, 0.08)) / (2 * np.pi) % 1
    width = rate * max(time.log_uniform(0.007, 0.025), 0.5 / time.sfreq)
    wave = bell(cycle, 0.2, width) - rng.uniform(0, 0.6) * bell(
        cycle, 0.2 + 2.5 * width, width
    )
    wave += rng.choice([-1, 1]) * rng.uniform(0.3, 0.9) * bell(cycle, 0.62, 0.13)
    length = time.log_uniform(2, 30)
    runs = time.bursts(length * rng.uniform(1.2, 5), length, "spike-wave", 0.5)
    return (wave - wave.mean()) * np.minimum(3 * runs, 1)
