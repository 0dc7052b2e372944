"""Frontal channels with known blinks, for training."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import signal

from ..._types import Array
from ...simulation.sources import eyes
from ...simulation.timeline import Timeline, bell, standardise
from .blink_backgrounds import SECONDS, SFREQ, background, simulate_parts

_MIXES = 24
# Times a third, in µV: sharp waves of the brain stay smaller than most blinks.
_TALLEST_WAVES = 160.0


def examples(
    seed: int, real: Sequence[Array] = ()
) -> Iterator[tuple[Array, float, int, Array]]:
    """Yield traces in µV, their rate, their blinks' polarity, and the blinks' spans.

    The brain is one simulated person's, or in two of five traces a ``real`` one's.
    """
    rng = np.random.default_rng(seed)
    parts = simulate_parts(rng)
    for _ in range(_MIXES):
        seconds = np.clip(rng.uniform(-20, 160), 10, SECONDS)
        time = Timeline(SFREQ, int(SFREQ * seconds), rng)
        is_real = real and time.chance(0.4)
        person = real[int(rng.integers(len(real)))] if is_real else None
        trace = background(time, parts, person)
        closure, spans = (
            _lids(time) if time.chance(0.6) else (0 * trace, np.empty((0, 2)))
        )
        height = max(time.log_uniform(50, 600), 4 * _in_band(trace).std())
        if len(spans):
            trace += _gaze(time, height, glancing=0.05)
            if time.chance(0.3):
                # Beside the eye, a change of gaze is larger than a blink.
                steps = standardise(eyes.saccades(time)[0])
                trace += height * time.log_uniform(0.4, 2) * steps
            trace += height * _bumps(time, closure) * (len(spans) > 1)
        else:
            size = time.log_uniform(60, 300)
            trace += _gaze(time, size, glancing=0.65, small_waves=True)
        polarity = int(rng.choice([-1, 1]))
        trace = polarity * _amplifier(time, trace, height * closure)
        down = int(rng.integers(2, 9)) if time.chance(0.15) else 1
        trace = signal.resample_poly(trace, 1, down, padtype="line")
        yield trace, SFREQ / down, polarity, spans


def _bumps(time: Timeline, closure: Array) -> Array:
    """Return what is far too small for a blink: twitches of the lids, or waves."""
    if time.chance(0.25):
        twitches = np.roll(closure, time.rng.integers(time.n_times))
        return time.rng.uniform(0.1, 0.3) * twitches
    return _waves(time) * time.chance(0.4)


def _waves(time: Timeline) -> Array:
    """Return lone waves of under about a third, which mostly point one way."""
    waves = np.zeros(time.n_times)
    typical, upright = time.log_uniform(0.1, 0.3), time.rng.uniform(0.6, 1.3)
    for peak in time.onsets(time.log_uniform(2, 30)):
        window, lag = time.around(peak, 0.6, 0.8)
        width = time.log_uniform(0.025, 0.11) * np.where(lag < 0, 1, 1.5)
        height = min(typical * time.rng.lognormal(0, 0.25), 0.36)
        waves[window] += (height if time.chance(upright) else -height) * bell(
            lag, 0, width
        )
    return waves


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
    """Return blinks unlike the simulator's, often few, and some held."""
    rng = time.rng
    interval = time.log_uniform(8, 80) if time.chance(0.6) else time.log_uniform(1, 8)
    peaks = time.onsets(interval, time.log_uniform(0.1, 1))
    peaks = peaks[np.diff(peaks, prepend=-1) > 0.7]
    # The exponent goes from a pointed peak, through a bell, to a rounded plateau.
    closing, exponent = time.log_uniform(0.035, 0.14), time.log_uniform(1.3, 3.5)
    opening = min(closing * max(rng.uniform(0.6, 2.2), 1), 0.19)
    tail = time.log_uniform(1, 2) if time.chance(0.4) else exponent
    closure, spread = np.zeros(time.n_times), rng.uniform(0, 0.3)
    holding = rng.uniform(0.05, 0.4) * time.chance(0.6)
    rebound = rng.uniform(0.2, 1) * time.chance(0.2)
    rebound_lag, rebound_width = opening * rng.uniform([2.3, 1], [4, 1.8])
    spans: list[tuple[float, float]] = []
    for peak in peaks:
        if spans and peak - 2 * closing < spans[-1][1]:
            continue
        hold = rng.uniform(0.2, 1.8) * time.chance(holding)
        window, lag = time.around(peak, 0.7, hold + 2)
        # Closed eyes roll up and settle, so the plateau sags or swells.
        level = np.interp(
            lag, [0, hold + 1e-9], [1, rng.uniform(0.65, 1.25) ** bool(hold)]
        )
        after = np.maximum(lag - hold, 0) / (
            opening * rng.uniform(1, 1.6) ** bool(hold)
        )
        shape = level * 0.5 ** np.where(
            lag < 0, np.abs(lag / closing) ** exponent, after**tail
        )
        shape -= rebound * bell(lag - hold, rebound_lag, rebound_width)
        closure[window] += rng.lognormal(0.1 * bool(hold), spread) * shape
        spans.append((peak - 2 * closing, peak + hold + 2 * opening))
    return closure, np.array(spans)


def _gaze(
    time: Timeline, blink_height: float, glancing: float, small_waves: bool = False
) -> Array:
    kind = time.rng.choice(3, p=[0.5, 0.38, 0.12])
    movement = (eyes.saccades, eyes.rapid_movements, eyes.rolling)[kind](time)
    gaze = blink_height * time.log_uniform(0.01, 0.5) * standardise(movement[0])
    if time.chance(glancing):
        gaze = time.rng.uniform(0.05, 0.5) * gaze + blink_height * time.rng.uniform(
            0.3, 1
        ) * _glances(time)
        if small_waves and time.chance(0.3):
            gaze += min(blink_height, _TALLEST_WAVES) * _waves(time)
    return gaze


def _glances(time: Timeline) -> Array:
    """Return clusters of looks away and back, more often to one side, as in dreams."""
    rng = time.rng
    onsets = time.onsets(time.log_uniform(0.8, 4))
    activity = np.interp(onsets, time.times, time.wander(time.log_uniform(3, 15)))
    onsets = onsets[activity >= np.quantile(activity, rng.uniform(0, 0.85))]
    sides = np.where(rng.random(len(onsets)) < rng.uniform(0.05, 0.95), 1, -1)
    sizes = sides * rng.lognormal(-0.2, 0.5, len(onsets))
    steps = time.impulses(onsets, sizes)
    # The way back takes one jump or two.
    first = np.minimum(rng.uniform(0.4, 2.2, len(onsets)), 1)
    dwell = np.log(time.log_uniform(0.2, 0.5))
    # One saccade cannot follow another at once.
    for share in (first, 1 - first):
        onsets = onsets + np.maximum(rng.lognormal(dwell, 0.55, len(onsets)), 0.18)
        steps -= time.impulses(onsets, share * sizes)
    lag = time.log_uniform(0.015, 0.09)
    return time.smooth(time.smooth(np.cumsum(steps), lag), lag)


def _amplifier(time: Timeline, rest: Array, blinks: Array) -> Array:
    """Filter as amplifiers and analysts do, and at times clip one electrode."""
    both = np.array([rest, blinks])
    if time.chance(0.6):
        # A short time constant gives a slow blink a rebound as large as itself.
        longest = 0.3 if time.chance(0.35) else 3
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
