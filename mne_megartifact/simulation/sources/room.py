"""Fields from outside the shielded room: traffic, lifts and railways."""

import numpy as np

from ..._classes import OTHER
from ..catalogue import artifact
from ..head import Head
from ..timeline import Timeline, standardise
from ..truth import Source


def room(head: Head, time: Timeline) -> Source:
    """Return drifting fields, with vehicles, lifts and machines that switch."""
    rng = time.rng
    count = int(rng.integers(1, 9) if time.chance(0.4) else rng.integers(1, 4))
    exponents = rng.uniform(rng.uniform(0.7, 2), 4.5, (count, 1))
    spectra = time.power_law(exponents, time.log_uniform(0.1, 2))
    waveforms = time.noise(spectra) * time.envelope(8, rng.uniform(0, 0.7))
    if time.chance(0.35):
        waveforms += 2 * time.swings(count, time.log_uniform(0.2, 2), "room")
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


@artifact("railway", OTHER, 0.06)
def railway(head: Head, time: Timeline) -> list[Source]:
    """Return a 16.7 Hz traction supply, which swells and fades as trains pass."""
    rng = time.rng
    heights = np.array([1, 0, rng.uniform(0, 0.15)])
    wave = time.harmonics(time.phase(rng.normal(16.7, 0.03), 3e-4), 16.7, heights)
    load = time.envelope(time.log_uniform(3, 30), rng.uniform(0.2, 1))
    return [Source(head.far_or_near(rng), (wave * load)[None])]


@artifact("passing noise", OTHER, 0, level=2)
def passing_noise(head: Head, time: Timeline) -> list[Source]:
    """Return room noise that comes and goes, in any band, the brain's included."""
    rng, sources = time.rng, []
    for _ in range(rng.integers(1, 3)):
        centre = min(time.log_uniform(1.5, 40), 0.4 * time.sfreq)
        spectrum = time.resonance(centre, centre * time.log_uniform(0.05, 1))
        length = time.log_uniform(1, 15)
        present = time.bursts(length * rng.uniform(2, 6), length, "room", 0.6)
        sources.append(
            Source(head.far_or_near(rng), (time.noise(spectrum) * present)[None])
        )
    return sources
