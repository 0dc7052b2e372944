"""Simulated frontal channels with known blinks, for training."""

from collections.abc import Iterator

import numpy as np
from scipy import signal

from ..._classes import ARTIFACTS, BRAIN, EYE
from ..._types import Array
from ...simulation import simulate_eeg
from ...simulation.sources import eyes
from ...simulation.timeline import Timeline, standardise

SFREQ = 250.0
_DERIVATIONS = ("Fp1-F7", "Fp2-F8", "Fp1-F3", "Fp1", "Fp2", "AF3", "Fz", "F7")
_PATTERNS = ((), (), ("delta",), ("spikes",), ("delta", "spikes"), ("spindles",))
_MIXES = 24


def examples(seed: int) -> Iterator[tuple[Array, int, Array]]:
    """Yield traces in µV from one simulated person, their polarity and blink spans."""
    rng = np.random.default_rng(seed)
    others = [label for label in ARTIFACTS if label != EYE]
    patterns = _PATTERNS[rng.integers(len(_PATTERNS))]
    raw, truth = simulate_eeg(
        "biosemi32", 80, artifacts=others, brain=patterns, seed=rng, verbose=False
    )
    parts = {label: 1e6 * truth[label] for label in (BRAIN, *others)}
    for _ in range(_MIXES):
        weights = np.zeros(len(raw.ch_names))
        for name, weight in zip(
            rng.choice(_DERIVATIONS).split("-"), (1, -1), strict=False
        ):
            weights[raw.ch_names.index(name)] = weight
        time = Timeline(SFREQ, int(SFREQ * np.clip(rng.uniform(-30, 150), 10, 80)), rng)
        trace = weights @ parts[BRAIN] * time.log_uniform(0.25, 3)
        for label in others:
            trace += (
                time.chance(0.3) * time.log_uniform(0.3, 2) * weights @ parts[label]
            )
        trace = trace[: time.n_times]
        closure, spans = (
            _lids(time) if time.chance(0.6) else (0 * trace, np.empty((0, 2)))
        )
        height = max(time.log_uniform(50, 600), 4 * _in_band(trace).std())
        if len(spans):
            trace += _gaze(time, height, glancing=0.08)
        else:
            trace += _gaze(time, time.log_uniform(60, 300), glancing=0.45)
        polarity = int(rng.choice([-1, 1]))
        yield polarity * _amplifier(time, trace, height * closure), polarity, spans


def _in_band(trace: Array) -> Array:
    return signal.sosfiltfilt(
        signal.butter(2, (1, 10), "band", fs=SFREQ, output="sos"), trace
    )


def _lids(time: Timeline) -> tuple[Array, Array]:
    """Return lid closure, which at times stops for good, and each blink's span."""
    if time.chance(0.55):
        return _other_lids(time)
    count = (
        int(time.n_times * time.rng.uniform(0.2, 1))
        if time.chance(0.25)
        else time.n_times
    )
    own = Timeline(SFREQ, count, time.rng)
    closure = eyes.blinks(own)
    spans = np.array([(onset, onset + length) for onset, length, _ in own.log])
    return np.pad(closure, (0, time.n_times - count), "edge"), spans.reshape(-1, 2)


def _other_lids(time: Timeline) -> tuple[Array, Array]:
    """Return blinks of other forms than the simulator's, and often very few of them."""
    rng = time.rng
    interval = time.log_uniform(8, 80) if time.chance(0.6) else time.log_uniform(1, 8)
    peaks = time.onsets(interval, time.log_uniform(0.1, 1))
    peaks = peaks[np.diff(peaks, prepend=-1) > 0.7]
    # The exponent goes from a pointed peak, through a bell, to a rounded plateau.
    closing, exponent = time.log_uniform(0.035, 0.14), time.log_uniform(1.3, 3.5)
    opening = min(closing * max(rng.uniform(0.6, 2.2), 1), 0.19)
    tail = time.log_uniform(1, 2) if time.chance(0.4) else exponent
    closure, spread = np.zeros(time.n_times), rng.uniform(0, 0.3)
    for peak in peaks:
        window, lag = time.around(peak, 0.7, 1.5)
        away = np.where(
            lag < 0, np.abs(lag / closing) ** exponent, np.abs(lag / opening) ** tail
        )
        closure[window] += rng.lognormal(0, spread) * 0.5**away
    return closure, np.c_[peaks - 2 * closing, peaks + 2 * opening]


def _gaze(time: Timeline, blink_height: float, glancing: float) -> Array:
    kind = time.rng.choice(3, p=[0.5, 0.38, 0.12])
    movement = (eyes.saccades, eyes.rapid_movements, eyes.rolling)[kind](time)
    gaze = blink_height * time.log_uniform(0.01, 0.5) * standardise(movement[0])
    if time.chance(glancing):
        gaze = 0.4 * gaze + blink_height * time.rng.uniform(0.3, 1) * _glances(time)
    return gaze


def _glances(time: Timeline) -> Array:
    """Return clusters of looks away and back, more often to one side, as in dreams."""
    rng = time.rng
    onsets = time.onsets(time.log_uniform(0.7, 2.5))
    activity = np.interp(onsets, time.times, time.wander(time.log_uniform(3, 15)))
    onsets = onsets[activity >= np.quantile(activity, rng.uniform(0, 0.7))]
    sides = np.where(rng.random(len(onsets)) < rng.uniform(0.25, 0.75), 1, -1)
    sizes = sides * rng.lognormal(-0.2, 0.5, len(onsets))
    steps = time.impulses(onsets, sizes)
    # The way back takes one jump or two.
    first = np.minimum(rng.uniform(0.4, 1.6, len(onsets)), 1)
    for share in (first, 1 - first):
        onsets = onsets + rng.lognormal(np.log(0.35), 0.55, len(onsets))
        steps -= time.impulses(onsets, share * sizes)
    lag = time.log_uniform(0.015, 0.06)
    return time.smooth(time.smooth(np.cumsum(steps), lag), lag)


def _amplifier(time: Timeline, rest: Array, blinks: Array) -> Array:
    """Filter as amplifiers and analysts do, and at times clip one electrode."""
    both = np.array([rest, blinks])
    if time.chance(0.6):
        # A short time constant gives a slow blink a rebound as large as itself.
        longest = 0.3 if blinks.any() and time.chance(0.45) else 3
        both = both - time.smooth(both, time.log_uniform(0.08, longest))
    if time.chance(0.12) and blinks.any():
        limit = time.rng.uniform(0.6, 1) * both[1].max()
        both[1] = (np.minimum(both[1], limit) - 0.4 * both[1]) / 0.6
    trace = both.sum(axis=0)
    for edge, kind in (
        (time.rng.uniform(0.3, 1.5), "high"),
        (time.rng.uniform(12, 45), "low"),
    ):
        if time.chance(0.3):
            sections = signal.butter(3, edge, kind, fs=SFREQ, output="sos")
            trace = signal.sosfiltfilt(sections, trace)
    return trace
