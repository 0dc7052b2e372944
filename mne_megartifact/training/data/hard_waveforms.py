"""Time courses that pass for those of another class."""

import numpy as np
from scipy import ndimage, signal

from ..._classes import BRAIN, EYE, HEART
from ..._types import Array
from ...simulation.catalogue import PATTERNS
from ...simulation.recorded import Leads, play_ecg, play_eeg
from ...simulation.sources import eyes
from ...simulation.sources.heart import Rhythm, heart_vector
from ...simulation.sources.rhythms import ongoing
from ...simulation.timeline import Timeline
from .people import People

_DECEPTIVE = ("periodic discharges", "spike-wave", "k-complexes", "tremor", "seizure")


def hard_waveform(label: str, time: Timeline, people: People | None) -> Array:
    """Return a waveform of the brain, the eyes, the heart, or else of interference."""
    rng = time.rng
    if label == BRAIN:
        if people and time.chance(0.12):
            return play_eeg(people.eeg(rng), time, 1)[0]
        if time.chance(0.15):
            return ongoing(time, rng.uniform(8, 12), time.chance(0.5))
        if time.chance(0.12):
            return _induced_gamma(time)
        names = [*sorted(PATTERNS), *2 * _DECEPTIVE, *2 * _DECEPTIVE[:1]]
        names += 2 * ["delta"]
        return PATTERNS[names[rng.integers(len(names))]].waveform(time)
    if label == EYE:
        if time.chance(0.3):
            return eyes.blinks(time)
        if time.chance(0.2):
            return _restless(time)
        kinds = (eyes.saccades, eyes.saccades, eyes.rapid_movements, eyes.rolling)
        return kinds[rng.integers(len(kinds))](time)[1]
    if label == HEART:
        return _heart(time, people)
    if time.chance(0.2):
        return _stimulator(time)
    if time.chance(0.35):
        return _restless(time)
    # Only its topography tells such noise from the brain's.
    return ongoing(time, rng.uniform(3, 25), False) * time.envelope(
        4, rng.uniform(0, 1)
    )


def _restless(time: Timeline) -> Array:
    """Return slow noise that comes and goes, as from roving eyes or a moving head."""
    rng = time.rng
    spectrum = time.power_law(rng.uniform(1.5, 4), time.log_uniform(0.3, 3))
    return time.noise(spectrum) * time.envelope(
        time.log_uniform(0.3, 5), rng.uniform(0.3, 1.3)
    )


def _induced_gamma(time: Timeline) -> Array:
    """Return bursts of fast activity, as brief and nearly as broad as a muscle's."""
    low = time.rng.uniform(25, 60)
    band = (time.freqs > low) & (time.freqs < low + time.rng.uniform(10, 50))
    bursts = time.bursts(time.log_uniform(0.8, 4), time.log_uniform(0.2, 1), jitter=0.5)
    return time.noise(1.0 * band) * bursts


def _stimulator(time: Timeline) -> Array:
    """Return equal pulses at a heart's pace, each briefer than a QRS complex."""
    onsets = time.onsets(time.log_uniform(0.4, 2), time.log_uniform(0.005, 0.4))
    width = time.log_uniform(0.001, 0.005) * time.sfreq
    return ndimage.gaussian_filter1d(time.impulses(onsets), width)


def _heart(time: Timeline, people: People | None) -> Array:
    rng = time.rng
    if people and time.chance(0.85):
        ecg = people.ecg(rng)
        speed = rng.uniform(0.5, 0.8) if time.chance(0.3) else 1.0
        lead = play_ecg(Leads(ecg.values[:1], ecg.sfreq * speed), time)[0]
    else:
        rhythm = Rhythm(broad=time.chance(0.6), t_wave=rng.choice([0, 1]))
        lead = rng.normal([1, 0, 0], [0.5, 1, 1]) @ heart_vector(time, rhythm)
    return altered_beats(lead, time, rng.choice(ALTERATIONS))


ALTERATIONS = ("plain", "broadened", "notched", "without T wave")


def altered_beats(lead: Array, time: Timeline, how: str) -> Array:
    """Return an ECG lead with its beats changed in one of the ``ALTERATIONS``."""
    rng, sfreq = time.rng, time.sfreq
    if how == "broadened":
        return ndimage.gaussian_filter1d(lead, rng.uniform(0.01, 0.03) * sfreq)
    if how == "notched":
        echo = np.roll(lead, round(rng.uniform(0.03, 0.07) * sfreq))
        return lead + rng.uniform(0.5, 1) * echo
    if how == "without T wave":
        strength = np.abs(Leads(lead, sfreq).band(8, 30))
        height = 0.4 * np.quantile(strength, 0.99)
        beats = signal.find_peaks(strength, height, distance=0.3 * sfreq)[0]
        near = ndimage.maximum_filter1d(time.impulses(beats / sfreq), int(0.18 * sfreq))
        return (lead - np.median(lead)) * ndimage.gaussian_filter1d(near, 0.015 * sfreq)
    return lead
