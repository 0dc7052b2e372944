"""Mains interference and its harmonics."""

import numpy as np

from ..head import Head
from ..timeline import Timeline
from ..truth import Source


def mains_sources(head: Head, time: Timeline, line_freq: float) -> list[Source]:
    """Return loads on one grid: they share its drifting frequency, not its phase."""
    rng = time.rng
    if line_freq >= time.sfreq / 2:
        return []
    drift = time.log_uniform(0.003, 0.04) * time.wander(time.log_uniform(5, 40))
    phase = 2 * np.pi * np.cumsum(line_freq + rng.normal(0, 0.02) + drift) / time.sfreq
    orders = np.arange(1, min(np.ceil(time.sfreq / 2 / (line_freq + 0.3)), 13))
    sources = []
    for load in range(rng.integers(1, 4)):
        maps = head.distant(2, rng)
        if time.chance(0.25):
            maps = head.speckle(2, rng) + rng.normal(0, 0.7) * np.abs(maps)
        elif time.chance(0.2):
            cable = rng.normal([0, 0, -0.5], [0.3, 0.3, 0.08])
            maps = head.normalised(head.magnets(cable[None])[:, 0, :2])
        heights = rng.lognormal(-1, 0.7, len(orders)) / orders
        heights *= np.where(orders % 2, 1.5, 0.6)
        heights[:1] = 1
        wave = np.zeros(time.n_times, complex)
        for order, height in zip(orders, heights, strict=True):
            wave += height * np.exp(1j * (order * phase + rng.uniform(0, 2 * np.pi)))
        wave *= time.envelope(time.log_uniform(1, 30), time.log_uniform(0.01, 0.35))
        if load and time.chance(0.3):
            wave *= 0.2 + np.minimum(time.bursts(30, 15), 1)
        strengths = np.array([1, time.log_uniform(0.03, 1)]) * 0.4**load
        sources.append(Source(maps * strengths, np.array([wave.real, wave.imag])))
    return sources
