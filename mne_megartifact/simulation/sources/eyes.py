"""The eyes: blinks, saccades, and slow and rapid movements under closed lids."""

import numpy as np

from ..._classes import EYE
from ..._types import Array
from ...components.sensors import unit
from ..catalogue import artifact
from ..head import Head
from ..timeline import Timeline, bell, standardise
from ..truth import Source


def eye_sources(head: Head, time: Timeline) -> list[Source]:
    """Return the fields of lid movement and of vertical and horizontal gaze."""
    rng = time.rng
    right = rng.normal([0.032, 0.072, -0.036], [0.003, 0.005, 0.01])
    gain = head.currents(np.array([right * [-1, 1, 1], right]), rng.uniform(0, 0.5))
    lid = np.array([rng.normal(0, 0.3), rng.normal(0.3, 0.4), 1])
    moments = [
        [lid * [-1, 1, 1], lid],
        [[0, 0, 1], [0, 0, 1]] + rng.normal(0, 0.15, 3),
        [[1, 0.25, 0], [1, -0.25, 0]] + rng.normal(0, 0.15, 3),
    ]
    uneven = rng.lognormal(0, 0.5 if time.chance(0.15) else 0.15, (2, 1))
    vectors = unit(np.array(moments) + rng.normal(0, 0.08, (3, 2, 3))) * uneven
    maps = head.normalised(np.einsum("cek,mek->cm", gain, vectors))
    maps += time.log_uniform(0.005, 0.08) * head.speckle(3, rng)

    if time.chance(0.06):
        # Some people's eyes turn sideways with each blink.
        maps[:, 0] += rng.normal(0, 1.5) * maps[:, 2]

    closed = time.chance(0.22)
    movement = (
        (rapid_movements if time.chance(0.55) else rolling) if closed else saccades
    )
    lids = np.zeros(time.n_times) if closed and time.chance(0.7) else blinks(time)
    gaze = movement(time) * (1 if closed else time.log_uniform(0.08, 1.5))
    gaze[0] *= time.log_uniform(0.2, 1)
    waveforms = np.vstack([standardise(lids), gaze])
    if time.chance(0.3):
        # The high-pass filter of an amplifier turns steps into decays and rebounds.
        waveforms -= time.smooth(waveforms, time.log_uniform(0.08, 2))
    if time.chance(0.35):
        # The muscles around the eye share its place.
        twitch = time.noise(np.tile(time.resonance(rng.uniform(30, 90), 40), (3, 1)))
        gain = time.envelope(time.log_uniform(0.2, 2), rng.uniform(0.3, 1.5))
        waveforms += (
            time.log_uniform(0.03, 0.3) * waveforms.std(1)[:, None] * (twitch * gain)
        )
    return [Source(maps, waveforms)]


@artifact("distorted eyes", EYE, 0.18)
def distorted_eyes(head: Head, time: Timeline) -> list[Source]:
    """Return eyes whose maps have gained lobes, as after a lab's noise reduction."""
    (eyes,) = eye_sources(head, time)
    assert eyes.maps is not None
    share = time.rng.uniform(0.3, 0.7)
    maps = (1 - share) * eyes.maps + share * head.distorted(eyes.maps, time.rng)
    return [Source(maps, eyes.waveforms)]


def blinks(time: Timeline) -> Array:
    """Return lid closure over time, about one at the peak of a blink."""
    rng = time.rng
    interval = time.log_uniform(0.8, 25) if time.chance(0.4) else rng.uniform(2, 7)
    onsets = time.onsets(interval, rng.uniform(0.3, 1.1))
    doubles = onsets[rng.random(len(onsets)) < rng.uniform(0, 0.25)]
    onsets = np.sort([*onsets, *(doubles + rng.uniform(0.3, 0.6, len(doubles)))])
    closing = time.log_uniform(0.028, 0.085)
    opening = closing * rng.uniform(1.1, 2.4)
    tail, spread = rng.uniform(-0.15, 0.25), rng.uniform(0.08, 0.4)
    held = rng.uniform(0, 0.15) * time.chance(0.4)
    # The eye rolls back as the lid opens, and may overshoot.
    rebound = rng.uniform(0, 0.8) * time.chance(0.2)
    closure = np.zeros(time.n_times)
    for peak in onsets[np.diff(onsets, prepend=-1) > 0.25]:
        pace = rng.lognormal(0, 0.15)
        hold = time.log_uniform(0.1, 1.5) if time.chance(held) else 0
        window, lag = time.around(peak, 0.5, hold + 3)
        after = np.maximum(lag - hold, 0) / (opening * pace)
        reopening = (1 - tail) * bell(after, 0, 1) + tail / np.cosh(after / 2)
        shape = np.where(lag < 0, bell(lag, 0, closing * pace), reopening)
        shape -= rebound * bell(lag - hold, 2.5 * opening * pace, 1.3 * opening * pace)
        closure[window] += rng.lognormal(0, spread) * shape
        length = (2.5 * closing + 2.5 * opening) * pace + hold
        time.note(peak - 2.5 * closing * pace, length, "blink")
    return closure


def _jump_between(time: Timeline, onsets: Array, targets: Array, lag: float) -> Array:
    for onset in onsets:
        time.note(onset, 6 * lag, "saccade")
    gaze = targets[:, np.searchsorted(onsets, time.times)]
    return time.smooth(time.smooth(gaze, lag), lag)


def saccades(time: Timeline) -> Array:
    """Return vertical and horizontal gaze that jumps between fixations."""
    rng = time.rng
    onsets = time.onsets(time.log_uniform(0.3, 5), rng.uniform(0.4, 1.2))
    targets = rng.standard_t(rng.uniform(3, 10), (2, len(onsets) + 1))
    if time.chance(0.15):
        # Reading: small steps along a line, then one sweep back.
        targets[1] = np.arange(len(onsets) + 1) % rng.integers(4, 10) / 2
        targets[1] -= targets[1].mean()
    elif time.chance(0.3):
        targets[:, ::2] *= 0.1
    gaze = _jump_between(time, onsets, targets, time.log_uniform(0.006, 0.025))
    return 1.5 * gaze + rng.uniform(0, 0.3) * time.wander(1.5)


def rapid_movements(time: Timeline) -> Array:
    """Return the clusters of rounded, sagging jumps of REM sleep or drowsiness."""
    rng = time.rng
    onsets = time.onsets(time.log_uniform(0.4, 2), 0.8)
    activity = np.interp(onsets, time.times, time.wander(time.log_uniform(2, 12)))
    onsets = onsets[activity >= np.quantile(activity, rng.uniform(0, 0.8))]
    targets = rng.standard_t(5, (2, len(onsets) + 1))
    gaze = _jump_between(time, onsets, targets, time.log_uniform(0.015, 0.09))
    gaze -= time.smooth(gaze, time.log_uniform(0.3, 3))
    restless = time.noise(np.tile(time.power_law(rng.uniform(1.5, 3)), (2, 1)))
    return standardise(gaze) + time.log_uniform(0.05, 0.6) * restless


def rolling(time: Timeline) -> Array:
    """Return slow eye movements under closed lids."""
    spectrum = time.power_law(time.rng.uniform(3, 5), time.rng.uniform(0.2, 0.8))
    gain = time.envelope(time.log_uniform(2, 10), time.rng.uniform(0.3, 0.9))
    return time.noise(np.tile(spectrum, (2, 1))) * gain
