"""Further components at no cost of an ICA: a fitted map with a fresh waveform.

A recording has one or two hearts and few telling brain patterns, and those are where
waveforms vary most between people.
"""

from dataclasses import replace

import mne
import numpy as np

from ..._classes import BRAIN, CLASSES, EYE, HEART
from ..._types import Array
from ...components.maps import DIPOLE_FIT
from ...components.waveforms import FRAME_SAMPLES, NETWORK_RATE
from ...simulation.catalogue import PATTERNS
from ...simulation.recorded import play_ecg, play_eeg
from ...simulation.sources import eyes
from ...simulation.sources.heart import Rhythm, heart_vector
from ...simulation.timeline import Timeline, standardise
from .dataset import LabelledRecording
from .people import People
from .scenarios import quick_filter


def with_twins(
    recording: LabelledRecording,
    info: mne.Info,
    people: People | None,
    rng: np.random.Generator,
) -> LabelledRecording:
    """Add hearts, eyes and brain patterns, each over a little of the brain's noise."""
    power, features = recording.frame_power, recording.map_features
    assert power is not None and features is not None
    shares = power.sum(axis=-1) / power.sum(axis=(1, 2))[:, None]
    brain, eye, heart = (
        np.flatnonzero(shares[:, CLASSES.index(label)] > 0.75)
        for label in (BRAIN, EYE, HEART)
    )
    time = Timeline(NETWORK_RATE, recording.sources.shape[1], rng)
    dipolar = brain[np.argsort(-features[0, brain, DIPOLE_FIT])[:5]]
    dipolar = dipolar[features[0, dipolar, DIPOLE_FIT] > 0]
    if not len(dipolar) or time.duration < 20:
        return recording
    twins = [(rng.choice(dipolar), _pattern(time)) for _ in range(3)]
    if people:
        played = play_eeg(people.eeg(rng), time, 2)
        twins += [(rng.choice(dipolar), played[0]), (rng.choice(brain), played[1])]
    if len(heart):
        twins += [(rng.choice(heart), _heart(time, people)) for _ in range(2)]
    if len(eye):
        twins.append((rng.choice(eye), _eye(time)))
    hosts = np.array([host for host, _ in twins])
    lowpass = info["lowpass"] if info["lowpass"] < 0.48 * NETWORK_RATE else None
    kernel = mne.filter.create_filter(
        None, NETWORK_RATE, max(info["highpass"], 1), lowpass
    )
    waves = standardise(quick_filter(np.array([wave for _, wave in twins]), kernel))
    noise = rng.choice(brain, len(hosts))
    levels = np.exp(rng.uniform(np.log(0.03), np.log(0.7), (len(hosts), 1)))
    sources = waves + levels * recording.sources[noise]
    added = power[noise] * levels[..., None] ** 2
    energy = (waves**2).reshape(len(hosts), -1, FRAME_SAMPLES).mean(axis=-1)
    added[np.arange(len(hosts)), recording.labels[hosts]] += energy
    return replace(
        recording,
        sources=np.vstack([recording.sources, standardise(sources)]),
        labels=np.r_[recording.labels, added.sum(axis=-1).argmax(axis=1)],
        maps=np.hstack([recording.maps, recording.maps[:, hosts]]),
        map_features=np.concatenate([features, features[:, hosts]], axis=1),
        frame_power=np.vstack([power, added / (1 + levels[..., None] ** 2)]),
    )


def _pattern(time: Timeline) -> Array:
    patterns = [PATTERNS[name] for name in sorted(PATTERNS)]
    odds = np.array([pattern.frequency for pattern in patterns])
    return patterns[time.rng.choice(len(odds), p=odds / odds.sum())].waveform(time)


def _heart(time: Timeline, people: People | None) -> Array:
    if people and time.chance(0.8):
        vector = play_ecg(people.ecg(time.rng), time)
    else:
        paced = time.chance(0.3)
        vector = heart_vector(
            time, Rhythm(broad=paced or time.chance(0.6), paced=paced)
        )
    wave = time.rng.normal([1, 0, 0], [0.5, 1, 1]) @ vector
    # A turning dipole shows in a second component as the slope of the first.
    return np.gradient(time.smooth(wave, 0.008)) if time.chance(0.1) else wave


def _eye(time: Timeline) -> Array:
    if time.chance(0.3):
        return eyes.blinks(time)
    kinds = (eyes.saccades, eyes.saccades, eyes.rapid_movements, eyes.rolling)
    return kinds[time.rng.integers(len(kinds))](time)[1]
