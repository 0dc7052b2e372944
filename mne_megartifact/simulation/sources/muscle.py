"""Jaw, neck, forehead and ear muscles."""

import numpy as np

from ..._classes import MUSCLE
from ..._types import Array
from ...components.sensors import unit
from ..catalogue import artifact
from ..head import Head, oriented
from ..timeline import Timeline, standardise
from ..truth import Source

_RIGHT_SIDE = {
    "temple": (0.077, 0.03, -0.012),
    "jaw": (0.066, 0.035, -0.07),
    "neck": (0.035, -0.07, -0.065),
    "side of the neck": (0.06, -0.03, -0.075),
    "forehead": (0.03, 0.084, 0.005),
    "ear": (0.08, -0.02, -0.02),
}


def muscle_sources(head: Head, time: Timeline) -> list[Source]:
    """Return groups of fibres that contract together but fire independently."""
    rng = time.rng
    places = np.array(list(_RIGHT_SIDE.values()))
    sources = []
    for place in rng.choice(places, rng.integers(1, 4), p=np.r_[5, 4, 5, 2, 2, 2] / 20):
        count = int(rng.integers(1, 4))
        sides = np.c_[rng.choice([-1, 1], count), np.ones((count, 2))]
        positions = np.repeat(place * sides + rng.normal(0, 0.008, (count, 3)), 2, 0)
        positions += rng.normal(0, 0.004, positions.shape)
        # A travelling action potential is two dipoles that nearly cancel.
        moments = np.repeat(rng.normal(size=(count, 3)) + [0, 0, 1], 2, axis=0)
        fields = oriented(head.currents(positions, rng.uniform(0.1, 0.9)), moments)
        maps = head.normalised(fields[:, ::2] - rng.random(count) * fields[:, 1::2])
        tension = contraction(time)
        waveforms = np.array([firing(time) * tension for _ in range(count)])
        sources.append(Source(maps * rng.lognormal(0, 0.4, count), waveforms))
    return sources


def contraction(time: Timeline) -> Array:
    """Return muscle tension: steady, in bursts, or rhythmic as in chewing."""
    rng = time.rng
    if time.chance(0.22):
        time.note(0, time.duration, "muscle")
        return time.envelope(time.log_uniform(1, 15), rng.uniform(0.1, 0.8))
    if time.chance(0.12):
        tension = time.bursts(rng.uniform(0.6, 1.2), 0.3, jitter=0.12)
        tension *= time.bursts(20, 8, "muscle")
    else:
        length = time.log_uniform(0.15, 4)
        tension = time.bursts(length + time.log_uniform(2, 25), length, "muscle")
    tension *= time.envelope(0.15, rng.uniform(0, 0.4))
    return standardise(tension) + time.log_uniform(0.01, 0.3) * time.chance(0.6)


def firing(time: Timeline) -> Array:
    """Return an interference pattern, or the spikes of a few motor units."""
    rng = time.rng
    if time.chance(0.2):
        units = np.zeros(time.n_times)
        lag = (
            np.arange(-int(0.03 * time.sfreq), int(0.03 * time.sfreq) + 1) / time.sfreq
        )
        for _ in range(rng.integers(1, 5)):
            width = max(time.log_uniform(0.0015, 0.005), 0.5 / time.sfreq)
            shape = np.gradient(np.exp(-0.5 * (lag / width) ** 2))
            train = time.impulses(time.onsets(1 / rng.uniform(7, 25), 0.15))
            units += rng.normal() * np.convolve(train, shape, "same")
        return standardise(units)
    rise = (time.freqs / time.log_uniform(18, 80)) ** rng.uniform(1, 2.5)
    fall = 1 + (time.freqs / time.log_uniform(70, 250)) ** 2
    spectrum = (rise / np.sqrt(1 + rise**2) + rng.uniform(0, 0.1)) / fall
    # The skin moves as the muscle tightens.
    spectrum += time.power_law(3, 2) * time.log_uniform(0.1, 2) * time.chance(0.3)
    return time.noise(spectrum)


def _fibres(
    head: Head, time: Timeline, place: Array, tension: Array, count: int
) -> Source:
    """Return parallel fibres, spread over some centimetres, that fire apart."""
    rng = time.rng
    along = unit(rng.normal([0, 0, 1], 0.4))
    positions = place + rng.normal(0, time.log_uniform(0.005, 0.015), (count, 3))
    # The fibres keep their distance from the head's centre, as on a skull.
    positions = (
        unit(positions) * np.linalg.norm(place) * rng.normal(1, 0.02, (count, 1))
    )
    gain = head.currents(positions, rng.uniform(0.1, 0.9))
    maps = head.normalised(oriented(gain, along + rng.normal(0, 0.25, (count, 3))))
    waveforms = np.array([firing(time) * tension for _ in range(count)])
    return Source(maps * rng.lognormal(0, 0.4, count), waveforms)


@artifact("many fibres", MUSCLE, 0, level=1.5)
def many_fibres(head: Head, time: Timeline) -> list[Source]:
    """Return one muscle of so many fibres that no few topographies hold it."""
    rng = time.rng
    place = rng.choice(list(_RIGHT_SIDE.values())) * [rng.choice([-1, 1]), 1, 1]
    return [_fibres(head, time, place, contraction(time), int(rng.integers(12, 30)))]


@artifact("speech", MUSCLE, 0, level=2)
def speech(head: Head, time: Timeline) -> list[Source]:
    """Return the jaw, lips and tongue in utterances of a few syllables a second."""
    rng = time.rng
    length = time.log_uniform(0.5, 3)
    speaking = time.bursts(length + time.log_uniform(1.5, 8), length, "speech", 0.5)
    syllables = np.sin(time.phase(rng.uniform(3, 6), 0.2))
    tension = standardise(speaking * (1 + rng.uniform(0.4, 0.9) * syllables))
    places = [np.multiply(_RIGHT_SIDE["jaw"], [side, 1, 1]) for side in (-1, 1)]
    places.append(np.array([0, 0.085, -0.095]))
    muscles = [_fibres(head, time, place, tension, 4) for place in places]
    # The tongue is polarised, so its movement alone makes a slow field.
    tongue = head.currents(rng.normal([0, 0.05, -0.095], 0.005, (1, 3)), 0.7)[:, 0]
    swings = time.noise(np.tile(time.power_law(4, 3), (3, 1))) + 0.5 * syllables
    return [*muscles, Source(head.normalised(tongue), swings * speaking)]
