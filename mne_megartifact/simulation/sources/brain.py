"""Cortical sources, and the ordinary noise of the sensors."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..._checks import check_option
from ..._types import Array
from ...components.sensors import unit
from ..catalogue import PATTERNS
from ..head import Head, oriented
from ..recorded import Leads, play_eeg
from ..timeline import Timeline, standardise
from .rhythms import ongoing

_N_PATCHES = 200
_CORTEX = np.array([0.066, 0.079, 0.071])
_OPM_COILS = range(8000, 9000)


def check_patterns(names: str | Iterable[str]) -> list[str]:
    """Return the names of one or more brain patterns as a list."""
    patterns = [names] if isinstance(names, str) else list(names)
    for pattern in patterns:
        check_option("A brain pattern", pattern, PATTERNS)
    return patterns


def brain_signal(
    head: Head, time: Timeline, patterns: Sequence[str], eeg: Leads | None = None
) -> Array:
    """Return the field of the cortex: a diffuse background and distinct patches."""
    rng = time.rng
    positions = _cortex(rng)
    gain = head.currents(positions, rng.uniform(0, 0.12))
    moments = unit(np.cross(positions, rng.normal(size=positions.shape)))
    maps = oriented(gain, moments)
    alpha = float(np.clip(rng.normal(9.8, 1.2), 6.5, 12.5))
    field = _background(time, maps, positions, alpha)

    def patch(centre: int) -> Array:
        """Return a focal or extended source, at times with a far or a mirror twin."""
        reach = time.log_uniform(0.004, 0.025)
        places = [positions[centre]]
        if time.chance(0.25):
            mirrored = positions[centre] * [-1, 1, 1]
            places.append(mirrored if time.chance(0.7) else rng.choice(positions))
        total = np.zeros(len(maps))
        for place, flip in zip(places, ([1, 1, 1], [-1, 1, 1]), strict=False):
            squared = ((positions - place) ** 2).sum(axis=1)
            weights = np.exp((squared.min() - squared) / (2 * reach**2))
            moment = moments[centre] * flip
            total += (gain @ moment) @ weights / np.linalg.norm(weights)
        return total

    strength = time.log_uniform(2e-9, 7e-9)
    centres = rng.choice(_N_PATCHES, rng.integers(12, 50), replace=False)
    patches = [patch(centre) * strength * rng.lognormal(0, 0.5) for centre in centres]
    activity = [ongoing(time, alpha, y < -0.02) for y in positions[centres, 1]]
    if eeg is not None:
        driven = play_eeg(eeg, time, len(centres) // 2)
        # An EEG's own filters must not leave the patch silent at high frequencies.
        for index, waveform in enumerate(driven):
            activity[index] = waveform + time.log_uniform(0.02, 0.4) * activity[index]
    field += np.column_stack(patches).astype(np.float32) @ np.array(
        activity, np.float32
    )
    # Patterns draw last, so that asking for one leaves the rest as it was.
    level = head.sensors.type_rms(field)
    for name in patterns:
        course, direction = PATTERNS[name].waveform, PATTERNS[name].direction
        aim = rng.normal(size=3) + [0, 0, 0.3]
        if direction is not None:
            aim = np.array(direction) * [rng.choice([-1, 1]), 1, 1] + 0.2 * aim
        pattern = patch(int((positions @ unit(aim)).argmax()))
        pattern *= time.log_uniform(0.15, 0.6) / np.sqrt(
            np.mean((pattern / level) ** 2)
        )
        own_noise = time.log_uniform(0.1, 0.8) * ongoing(time, alpha, False)
        field += np.outer(pattern, standardise(course(time)) + own_noise)
    return field.astype(float)


def _cortex(rng: np.random.Generator) -> Array:
    directions = unit(rng.normal(size=(4 * _N_PATCHES, 3)))
    # The skull base rises towards the front, above the eyes.
    base = np.where(directions[:, 1] > 0.55, -0.2, -0.5)
    directions = directions[directions[:, 2] > base][:_N_PATCHES]
    return directions * _CORTEX * (1 - 0.55 * rng.beta(1.2, 3, (_N_PATCHES, 1)))


def _background(time: Timeline, maps: Array, positions: Array, alpha: float) -> Array:
    rng = time.rng
    exponents = rng.normal(rng.uniform(0.9, 1.9), 0.2, (_N_PATCHES, 1))
    spectra = time.power_law(exponents, time.log_uniform(0.5, 5))
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True)
    backwards = np.clip(0.6 - positions[:, 1:2] / 0.1, 0.2, None)
    for peak, weights in (
        (time.resonance(alpha, rng.uniform(1, 2)), backwards),
        (time.resonance(rng.uniform(17, 23), 5), 0.5),
    ):
        weights = weights * rng.uniform(0, 1.2) * rng.random((_N_PATCHES, 1))
        spectra += (weights / np.linalg.norm(peak)).astype(np.float32) * peak
    strengths = time.log_uniform(1e-9, 2.2e-9) * rng.lognormal(0, 0.3, _N_PATCHES)
    return (maps * strengths).astype(np.float32) @ time.noise(spectra)


def sensor_noise(head: Head, time: Timeline) -> Array:
    """Return the noise floor of healthy sensors, which rises at low frequencies."""
    sensors = head.sensors
    density = time.log_uniform(2.5e-15, 9e-15) * np.where(sensors.planar, 90, 1)
    density *= np.where(np.isin(sensors.coil_types, _OPM_COILS), 4, 1)
    density *= time.rng.lognormal(0, 0.12, len(sensors))
    spectrum = np.sqrt(1 + time.log_uniform(0.2, 8) / (time.freqs + 0.1))
    rms = density * np.sqrt(np.mean(spectrum**2) * time.sfreq / 2)
    return time.noise(np.tile(spectrum, (len(sensors), 1))) * rms[:, None]
