"""Implanted and peripheral stimulators."""

import numpy as np

from ..._classes import OTHER
from ..._types import Array
from ...components.sensors import unit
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


@artifact("tacs", OTHER, 0, level=100)
def alternating_current(head: Head, time: Timeline) -> list[Source]:
    """Return a current between two scalp electrodes, whose leads move with the body."""
    rng = time.rng
    electrodes = 0.092 * unit(
        rng.normal([0, 0, 0.6], 1, (2, 3)) * [1, 1, 0.5] + [0, 0, 0.3]
    )
    joint = rng.normal([0, -0.08, -0.07], 0.015)
    corners = np.vstack([electrodes, joint])
    moves = [0, *rng.normal(0, 1e-4, (2, 3, 3))]
    maps = np.column_stack([_loop(head, corners + move) for move in moves])
    maps[:, 1:] -= maps[:, :1]
    frequency = min(time.log_uniform(4, 45), 0.4 * time.sfreq)
    start, stop = rng.uniform([0, 0.65], [0.35, 1.1]) * time.duration
    ramp = np.minimum(time.times - start, stop - time.times) / (0.04 * time.duration)
    time.note(start, stop - start, "stimulator")
    wave = np.clip(ramp, 0, 1) * np.sin(2 * np.pi * frequency * time.times)
    body = [
        np.sin(time.phase(rng.uniform(*hz), 0.05)) for hz in ((0.2, 0.3), (0.9, 1.4))
    ]
    return [Source(maps, wave * np.vstack([np.ones(time.n_times), body]))]


def _loop(head: Head, corners: Array) -> Array:
    """Return the field of a current that runs through the head and back over it."""
    steps = np.linspace(0, 1, 12, endpoint=False)[:, None]
    sides = zip(corners, np.roll(corners, -1, axis=0), strict=True)
    path = np.vstack([start + steps * (stop - start) for start, stop in sides])
    leads = path[len(steps) :]
    leads[:] = unit(leads) * np.maximum(
        np.linalg.norm(leads, axis=1, keepdims=True), 0.09
    )
    pieces = np.roll(path, -1, axis=0) - path
    gain = head.sensors.current_dipoles(head.size * (path + pieces / 2))
    return np.einsum("csk,sk->c", gain, pieces)
