"""Movement of the head and body."""

import numpy as np

from ..._classes import OTHER
from ..catalogue import artifact
from ..head import Head
from ..timeline import Timeline, standardise
from ..truth import Source


def movement(head: Head, time: Timeline) -> Source:
    """Return shifts of the head or body, and knocks that ring on."""
    rng = time.rng
    count = int(rng.integers(1, 4))
    body = rng.normal([0, 0.03, -0.25], [0.12, 0.1, 0.05])
    maps = (
        head.distant(count, rng)
        if time.chance(0.5)
        else head.moving_magnet(body, count, time.rng)
    )
    if time.chance(0.65):
        return Source(maps, time.swings(count, time.log_uniform(0.05, 0.8), "movement"))
    waveforms = np.zeros((count, time.n_times))
    frequency, decay = time.log_uniform(2, 30), time.log_uniform(0.05, 0.8)
    for onset in time.onsets(time.log_uniform(5, 50)):
        window, lag = time.around(onset, 0, 6 * decay)
        ring = np.sin(2 * np.pi * frequency * lag) * np.exp(-lag / decay)
        waveforms[:, window] += np.outer(rng.normal(size=count), ring)
        time.note(onset, 4 * decay, "movement")
    return Source(maps, standardise(waveforms))


@artifact("opm motion", OTHER, 0, level=15)
def opm_motion(head: Head, time: Timeline) -> list[Source]:
    """Return what worn sensors read as the head turns and sways in the room's field."""
    rng = time.rng
    gradient = time.log_uniform(0.02, 0.4)
    mixtures = rng.normal(size=(8, 6)) * np.repeat([1, gradient], [3, 5])[:, None]
    # A turn shows the field itself, and a shift only its gradient.
    mixtures *= np.repeat([1, gradient], 3)
    maps = head.sensors.distant_fields(2) @ mixtures
    # Gradiometers see a uniform field by their imbalance alone.
    imbalance = time.log_uniform(0.003, 0.03) * head.speckle(6, rng)
    maps = maps + imbalance * np.linalg.norm(mixtures, axis=0)
    spectra = time.power_law(rng.uniform(2.5, 5, (6, 1)), time.log_uniform(0.7, 4))
    spectra += rng.uniform(0, 0.1) * time.resonance(rng.uniform(5, 11), 1.5)
    restlessness = time.envelope(time.log_uniform(1, 8), rng.uniform(0.2, 1))
    return [Source(maps, time.noise(spectra) * restlessness)]
