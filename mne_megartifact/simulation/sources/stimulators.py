"""Implanted and peripheral stimulators."""

import numpy as np

from ..._classes import OTHER
from ..._types import Array
from ..catalogue import artifact
from ..head import Head
from ..timeline import Timeline, standardise
from ..truth import Source


def stimulator(head: Head, time: Timeline) -> Source:
    """Return the pulses of a vagus nerve, deep brain or peripheral stimulator."""
    rng = time.rng
    rate = time.log_uniform(2.5, 35)
    pulses = time.impulses(time.onsets(1 / rate, 0.001))
    pulses = time.smooth(pulses, time.log_uniform(0.001, 0.008))
    pulses -= rng.random() * np.roll(pulses, 1)
    if time.chance(0.5):
        pulses *= time.bursts(25, 10, "stimulator") > 0
    lead = rng.normal([0, 0, -0.15], [0.05, 0.03, 0.03])
    maps = head.normalised(head.magnets(lead[None])[:, 0] @ rng.normal(size=(3, 1)))
    return Source(maps, standardise(pulses)[None])


def _wire(head: Head, time: Timeline, place: list[float]) -> Array:
    rng = time.rng
    position = rng.normal(place, 0.012) * [rng.choice([-1, 1]), 1, 1]
    return head.normalised(head.magnets(position[None])[:, 0] @ rng.normal(size=(3, 1)))


@artifact("deep brain stimulator", OTHER, 0.05)
def deep_brain_stimulator(head: Head, time: Timeline) -> list[Source]:
    """Return pulses at 130 to 185 Hz, and the aliases that reach the data."""
    rng = time.rng
    rate = 130.0 if time.chance(0.6) else rng.uniform(130, 185)
    tones = rate * np.arange(1, 13)
    heights = np.where(tones < time.sfreq / 2, 1, 0.05 * rng.lognormal(0, 1, 12))
    # Clocks differ slightly, so no alias falls on a round frequency.
    tones = tones * (1 + rng.normal(0, 0.003) * (tones >= time.sfreq / 2))
    phases = 2 * np.pi * (np.outer(tones, time.times) + rng.random((12, 1)))
    wave = heights / np.arange(1, 13) ** 0.5 @ np.sin(phases)
    return [Source(_wire(head, time, [0.07, -0.03, -0.11]), standardise(wave)[None])]


@artifact("vagus stimulator", OTHER, 0.04)
def vagus_stimulator(head: Head, time: Timeline) -> list[Source]:
    """Return trains of pulses at 20 to 30 Hz in the neck, which ramp up and down."""
    rate = float(time.rng.choice([20, 25, 30])) * time.rng.normal(1, 0.003)
    phase = 2 * np.pi * rate * time.times
    orders = np.arange(1, max(time.sfreq / 2 / rate, 1.5))[:16, None]
    pulses = np.sin(orders * phase).T @ orders[:, 0] ** -time.rng.uniform(0, 1)
    on = time.bursts(45, 20, "stimulator", 0.05)
    return [
        Source(_wire(head, time, [0.035, 0.02, -0.17]), standardise(pulses * on)[None])
    ]
