"""Movement of the head and body."""

import numpy as np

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
