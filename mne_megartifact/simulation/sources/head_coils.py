"""The coils that track the head's position (cHPI)."""

import numpy as np

from ..._classes import OTHER
from ...components.sensors import unit
from ..catalogue import artifact
from ..head import Head, oriented
from ..timeline import Timeline
from ..truth import Source

_PLACES = [
    [-0.04, 0.075, 0.02],
    [0.04, 0.075, 0.02],
    [-0.075, -0.04, 0],
    [0.075, -0.04, 0],
]


@artifact("chpi", OTHER, 0.03)
def head_coils(head: Head, time: Timeline) -> list[Source]:
    """Return four coils on the scalp, less those above the Nyquist frequency."""
    rng = time.rng
    tones = [293, 307, 314, 321] if time.sfreq > 700 else [83, 143, 203, 263]
    places = 0.088 * unit(rng.normal(_PLACES, 0.008))
    maps = head.normalised(oriented(head.magnets(places), unit(places)))
    sources = []
    for field, tone in zip(maps.T, tones, strict=True):
        if tone < time.sfreq / 2:
            wave = np.sin(2 * np.pi * (tone * time.times + rng.random()))
            sources.append(
                Source(field[:, None], (wave * time.envelope(10, 0.02))[None])
            )
    return sources
