"""The heart: a dipole in the chest that turns through each beat."""

from dataclasses import dataclass

import numpy as np

from ..._classes import HEART
from ..._types import Array
from ...components.sensors import unit
from ..catalogue import artifact
from ..head import Head
from ..recorded import Leads, play_ecg
from ..timeline import Timeline, bell
from ..truth import Source


@dataclass(frozen=True)
class Rhythm:
    """How a heart differs from the usual adult's."""

    #: Ranges of the beats a minute, and of the share by which intervals scatter.
    rates: tuple[float, float] | None = None
    scatter: tuple[float, float] | None = None
    broad: bool = False
    paced: bool = False
    #: The factor on the T wave's height.
    t_wave: float = 1.0
    #: The factor on the durations of a beat's waves.
    size: float = 1.0
    event: str = "heartbeat"


_USUAL = Rhythm()


def heart_sources(head: Head, time: Timeline) -> list[Source]:
    """Return an adult's heart."""
    return [Source(_heart_maps(head, time), heart_vector(time))]


def recorded_heart(head: Head, time: Timeline, ecg: Leads) -> list[Source]:
    """Return a heart whose moment follows a person's leads."""
    return _seen_in_a_lab(head, time, play_ecg(ecg, time))


@artifact("broad heart", HEART, 0.07)
def broad_heart(head: Head, time: Timeline) -> list[Source]:
    """Return the wide, notched beats of a bundle-branch block."""
    return _seen_in_a_lab(head, time, heart_vector(time, Rhythm(broad=True)))


@artifact("heart without t wave", HEART, 0)
def heart_without_t_wave(head: Head, time: Timeline) -> list[Source]:
    """Return narrow or broad beats that no T wave follows."""
    rhythm = Rhythm(broad=time.chance(0.5), t_wave=0.0)
    return _seen_in_a_lab(head, time, heart_vector(time, rhythm))


@artifact("paced heart", HEART, 0.06)
def paced_heart(head: Head, time: Timeline) -> list[Source]:
    """Return wide beats at a fixed rate, each after the pacemaker's pulse."""
    rhythm = Rhythm(rates=(55, 90), scatter=(0, 0.004), broad=True, paced=True)
    return _seen_in_a_lab(head, time, heart_vector(time, rhythm))


@artifact("fibrillating heart", HEART, 0.04)
def fibrillating_heart(head: Head, time: Timeline) -> list[Source]:
    """Return the irregular beats and the restless baseline of atrial fibrillation."""
    vector = heart_vector(time, Rhythm(rates=(60, 150), scatter=(0.15, 0.3)))
    waves = time.noise(time.resonance(time.rng.uniform(4, 9), 0.7))
    vector += np.outer(time.rng.normal(0, 0.04, 3), waves)
    return _seen_in_a_lab(head, time, vector)


@artifact("infant heart", HEART, 0.06)
def infant_heart(head: Head, time: Timeline) -> list[Source]:
    """Return narrow beats at 110 to 200 a minute, from close below the helmet."""
    vector = heart_vector(time, Rhythm(rates=(110, 200), size=0.7))
    return _seen_in_a_lab(head, time, vector, distance=0.65)


@artifact("fetal heart", HEART, 0.03)
def fetal_heart(head: Head, time: Timeline) -> list[Source]:
    """Return a second, faster heart, to go beside the mother's."""
    rhythm = Rhythm(rates=(120, 165), size=0.55, event="fetal heartbeat")
    return _seen_in_a_lab(head, time, heart_vector(time, rhythm), distance=1.7)


def _seen_in_a_lab(
    head: Head, time: Timeline, vector: Array, distance: float = 1.0
) -> list[Source]:
    maps = _heart_maps(head, time, distance)
    return [
        Source(head.distorted(maps, time.rng) if time.chance(0.7) else maps, vector)
    ]


def _heart_maps(head: Head, time: Timeline, distance: float = 1.0) -> Array:
    """Return the heart's field, with that of the currents it drives up the neck."""
    rng = time.rng
    chest = rng.normal([-0.02, 0.04, -0.29], [0.025, 0.04, 0.035]) * distance
    neck = rng.normal([0, -0.01, -0.14], [0.02, 0.025, 0.015])
    routes = [
        (head.sensors.current_dipoles(chest[None] * head.size), 1.0),
        (head.magnets(chest[None]), time.log_uniform(0.1, 2)),
        (head.sensors.current_dipoles(neck[None] * head.size), rng.uniform(0, 0.7)),
        (head.magnets(neck[None]), time.log_uniform(0.02, 0.5)),
    ]
    maps = sum(
        weight * head.normalised(gain[:, 0] @ np.linalg.qr(rng.normal(size=(3, 3)))[0])
        for gain, weight in routes
    )
    return maps + time.log_uniform(0.003, 0.12) * head.speckle(3, rng)


def beat_times(time: Timeline, rhythm: Rhythm = _USUAL) -> tuple[Array, Array]:
    """Return the R peaks, and which of them are ectopic."""
    rng = time.rng
    rate = rng.uniform(40, 160) if time.chance(0.35) else rng.uniform(52, 95)
    if rhythm.rates:
        rate = rng.uniform(*rhythm.rates)
    count = int(time.duration * rate / 60 * 1.6) + 6
    nominal = np.arange(count) * 60 / rate
    breathing = np.sin(2 * np.pi * (rng.uniform(0.15, 0.35) * nominal + rng.random()))
    trend = np.sin(2 * np.pi * (rng.uniform(0.01, 0.1) * nominal + rng.random()))
    scatter = rng.uniform(0.1, 0.25) if time.chance(0.07) else rng.uniform(0.003, 0.03)
    change = rng.uniform(0, 0.09) * breathing + rng.uniform(0, 0.07) * trend
    if rhythm.scatter:
        scatter = rng.uniform(*rhythm.scatter)
    gaps = (
        60 / rate * np.exp(change * (not rhythm.paced) + rng.normal(0, scatter, count))
    )
    times = (
        np.cumsum(np.maximum(gaps, 0.3 * rhythm.size)) - rng.uniform(1, 2) * 60 / rate
    )
    ectopic = rng.random(count) < (time.log_uniform(0.01, 0.2) * time.chance(0.15))
    return times - 0.3 * gaps * ectopic, ectopic


def _beat_shape(time: Timeline, interval: float, wide: bool) -> tuple[Array, ...]:
    """Return the centre, width and vector of the P, Q, R, S and T waves."""
    rng = time.rng
    qrs = rng.uniform(0.015, 0.028) if wide else rng.uniform(0.0055, 0.013)
    t_peak = rng.uniform(0.24, 0.33) * np.sqrt(interval)
    t_width = rng.uniform(0.03, 0.055) * np.sqrt(interval)
    p_peak = -rng.uniform(0.12, 0.19)
    centres = [p_peak, -2.2 * qrs, 0, rng.uniform(1.8, 3) * qrs, t_peak - 1.3 * t_width]
    widths = [0.022, 0.8 * qrs, qrs, rng.uniform(0.8, 1.4) * qrs, 1.4 * t_width]
    t_height = time.log_uniform(0.09, 0.55) * (-1 if wide or time.chance(0.2) else 1)
    heights = [rng.uniform(0.02, 0.15), -rng.uniform(0, 0.35), 1]
    heights += [-time.log_uniform(0.1, 1.2), 0.35 * t_height, t_height]
    axes = [1, 0, 0] + rng.normal(0, time.log_uniform(0.07, 0.5), (6, 3))
    axes[4] = axes[5]
    vectors = unit(axes) * np.array(heights)[:, None]
    return np.c_[[*centres, t_peak]], np.c_[[*widths, t_width]], vectors.T


def _broad_shape(time: Timeline, interval: float, paced: bool) -> tuple[Array, ...]:
    """Return six waves of a beat that spreads through muscle, slurred and slow."""
    rng = time.rng
    qrs, t_peak = rng.uniform(0.016, 0.04), rng.uniform(0.26, 0.38) * np.sqrt(interval)
    first = (
        (-2.5 * qrs, 0.6 / time.sfreq, rng.uniform(0, 1.5))
        if paced
        else (-0.2, 0.025, 0.08)
    )
    waves = [
        first,
        (-rng.uniform(0.8, 1.8) * qrs, 0.7 * qrs, rng.uniform(-0.4, 0.9)),
        (0, qrs, 1),
        (rng.uniform(1, 2.5) * qrs, qrs, rng.uniform(-0.9, 0.7)),
        (0.65 * t_peak, 0.06, -rng.uniform(0, 0.3)),
        (t_peak, rng.uniform(0.04, 0.075), -rng.uniform(0.15, 0.8)),
    ]
    centres, widths, heights = np.array(waves).T[..., None]
    axes = [1, 0, 0] + rng.normal(0, time.log_uniform(0.07, 0.5), (6, 3))
    return centres, widths, (unit(axes) * heights).T


def heart_vector(time: Timeline, rhythm: Rhythm = _USUAL) -> Array:
    """Return the heart's moment over time, as (3, n_times); the first row leads."""
    rng = time.rng
    beats, ectopic = beat_times(time, rhythm)
    interval = float(np.median(np.diff(beats)))
    shapes = [_beat_shape(time, interval, wide) for wide in (time.chance(0.1), True)]
    if rhythm.broad:
        shapes[0] = _broad_shape(time, interval, rhythm.paced)
    for _, _, directions in shapes:
        directions[:, -2:] *= rhythm.t_wave
    vector = np.zeros((3, time.n_times))
    for beat, early in zip(beats, ectopic, strict=True):
        centres, widths, directions = shapes[int(early)]
        window, lag = time.around(beat, 0.3, 0.65)
        waves = bell(lag / rhythm.size, centres, widths) * rng.normal(1, 0.03, (6, 1))
        vector[:, window] += directions @ waves
        time.note(beat, 0, rhythm.event)
    # Breathing lifts and turns the heart.
    breath = time.noise(time.resonance(rng.uniform(0.15, 0.35), 0.02))
    vector[1] += rng.uniform(0, 0.08) * breath * vector[0]
    vector *= 1 + rng.uniform(0, 0.1) * breath
    if time.chance(0.3):
        # The pulse shakes the body a moment after each beat.
        lag = np.arange(0, 0.8, 1 / time.sfreq)
        recoil = np.sin(2 * np.pi * rng.uniform(2, 7) * lag) * bell(lag, 0.3, 0.13)
        pulses = time.impulses(beats[(beats > 0) & (beats < time.duration)])
        shake = np.convolve(pulses, recoil)[: time.n_times]
        vector += np.outer(rng.normal(0, 0.1, 3), shake)
    if time.chance(0.3):
        # Chest movement and chest muscle reach the sensors by the same route.
        drift = time.noise(time.power_law(rng.uniform(1, 3)) + rng.uniform(0, 0.05))
        level = time.log_uniform(0.1, 0.8) * vector[0].std()
        vector[0] += level * drift * time.envelope(2, rng.uniform(0, 1))
    return vector
