"""Other artifacts: the room, movement, dental work and implants."""

import numpy as np

from ..._types import Array
from ..head import Head
from ..timeline import Timeline, bell, standardise
from ..truth import Source


def other_sources(head: Head, time: Timeline) -> list[Source]:
    """Return one to three disturbances of different kinds."""
    kinds = (_room, _vibration, _movement, _dental_work, _breathing, _stimulator)
    shares = np.array([6, 3, 3, 3, 1.5, 1.5])
    count = time.rng.integers(1, 4)
    chosen = time.rng.choice(len(kinds), count, replace=False, p=shares / shares.sum())
    return [kinds[index](head, time) for index in chosen]


def _magnet(head: Head, time: Timeline, position: Array, count: int) -> Array:
    """Return the maps of a magnetised object that moves in ``count`` ways."""
    rng = time.rng
    gain = head.magnets(
        position + np.vstack([[0, 0, 0], rng.normal(0, 0.003, (count, 3))])
    )
    fields = gain @ rng.normal(size=3)
    turned = gain[:, 0] @ rng.normal(0, 0.05, (3, count))
    return head.normalised(fields[:, 1:] - fields[:, :1] + turned) * 0.4 ** np.arange(
        count
    )


def _transients(time: Timeline, count: int, width: float, name: str) -> Array:
    """Return irregular swings of about ``width`` seconds, now and then."""
    gain = time.bursts(time.log_uniform(5, 50), 5 * width, name)
    spectrum = time.power_law(time.rng.uniform(3, 6), 0.4 / width)
    return standardise(time.noise(np.tile(spectrum, (count, 1))) * gain)


def _room(head: Head, time: Timeline) -> Source:
    """Return drifting fields, with vehicles, lifts and machines that switch."""
    rng = time.rng
    count = int(rng.integers(1, 9) if time.chance(0.4) else rng.integers(1, 4))
    exponents = rng.uniform(rng.uniform(0.7, 2), 4.5, (count, 1))
    spectra = time.power_law(exponents, time.log_uniform(0.1, 2))
    waveforms = time.noise(spectra) * time.envelope(8, rng.uniform(0, 0.7))
    if time.chance(0.35):
        waveforms += 2 * _transients(time, count, time.log_uniform(0.2, 2), "room")
    for row in np.flatnonzero(rng.random(count) < 0.25):
        length = time.log_uniform(0.08, 5)
        running = time.bursts(length + time.log_uniform(1.5, 20), length, "room")
        if time.chance(0.5):
            running = time.smooth(1.0 * (running > 0), time.log_uniform(0.003, 0.1))
        waveforms[row] = time.log_uniform(0.05, 1) * waveforms[row] + standardise(
            running
        )
    falloff = rng.uniform(0.55, 0.9) ** np.arange(count)
    return Source(head.distant(count, rng) * falloff, waveforms)


def _vibration(head: Head, time: Timeline) -> Source:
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


def _movement(head: Head, time: Timeline) -> Source:
    """Return shifts of the head or body, and knocks that ring on."""
    rng = time.rng
    count = int(rng.integers(1, 4))
    body = rng.normal([0, 0.03, -0.25], [0.12, 0.1, 0.05])
    maps = (
        head.distant(count, rng)
        if time.chance(0.5)
        else _magnet(head, time, body, count)
    )
    if time.chance(0.65):
        return Source(
            maps, _transients(time, count, time.log_uniform(0.05, 0.8), "movement")
        )
    waveforms = np.zeros((count, time.n_times))
    frequency, decay = time.log_uniform(2, 30), time.log_uniform(0.05, 0.8)
    for onset in time.onsets(time.log_uniform(5, 50)):
        window, lag = time.around(onset, 0, 6 * decay)
        ring = np.sin(2 * np.pi * frequency * lag) * np.exp(-lag / decay)
        waveforms[:, window] += np.outer(rng.normal(size=count), ring)
        time.note(onset, 4 * decay, "movement")
    return Source(maps, standardise(waveforms))


def _breath(time: Timeline) -> Array:
    rate = time.rng.uniform(0.17, 0.45) * (1 + 0.15 * time.wander(8))
    cycle = np.cumsum(rate) / time.sfreq % 1
    depth = time.envelope(6, 0.25)
    return standardise(bell(cycle, 0.5, time.rng.uniform(0.07, 0.16)) * depth)


def _dental_work(head: Head, time: Timeline) -> Source:
    """Return metal in the mouth or on the skull, moved by jaw, breath and tremor."""
    rng = time.rng
    place = rng.normal([0, 0.055, -0.105], [0.025, 0.012, 0.012])
    if time.chance(0.08):
        direction = rng.normal(size=3)
        place = 0.085 * direction / np.linalg.norm(direction)
    count = int(rng.integers(1, 4))
    tremor = time.noise(
        time.power_law(rng.uniform(2, 4, (count, 1)), rng.uniform(0.3, 2))
    )
    waveforms = time.log_uniform(0.1, 1) * tremor
    waveforms += _transients(time, count, time.log_uniform(0.08, 0.6), "jaw movement")
    waveforms[0] += rng.uniform(0, 3) * _breath(time)
    return Source(_magnet(head, time, place, count), waveforms)


def _breathing(head: Head, time: Timeline) -> Source:
    """Return metal on the chest that rises and falls."""
    place = time.rng.normal([0, 0.08, -0.3], [0.08, 0.04, 0.05])
    sway = time.log_uniform(0.02, 0.3) * time.noise(time.power_law(2.5))
    return Source(_magnet(head, time, place, 1), (_breath(time) + sway)[None])


def _stimulator(head: Head, time: Timeline) -> Source:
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
