"""The events: what repeats across trials, with a brain's field, is brain.

1. Odd and even trials are averaged apart, and whitened by what varies from trial to
   trial. Directions in which their sum beats their difference repeat.
2. The field witness finds the brain's fields among those directions.
3. A filter reads each field's waveform. It is blind to what varies across trials, so
   to blinks however closely they follow the stimulus. What is left of a pulse that
   never varies is regressed out.
4. Responses that overlap are told apart by least squares.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from ..._types import Array
from ...components.spans import Recording, Span
from .field import FieldWitness
from .scanning import whitening
from .trials import Trials

_MAX_TRIALS, _MAX_FIELDS = 300, 8
_BAND_EDGES = (6, 15, 30, 45, 60, 80, 120, 200)
_COVARIANCE_SAMPLES = 12_000
# A direction repeats if it has this much more power than the strongest that does not.
_REPEATS = 1.25
# An average this many times its spread over trials is a machine's.
_UNVARYING = 4.0
# What the eyes' components show in the average counts as this many times as much noise.
_BLINDING, _FASTEST_BLINK = 30, 10.0


@dataclass(frozen=True)
class Responses:
    """The brain's responses: ``fields`` (fit channel, k) times ``shapes``.

    ``shapes`` is (condition, k, lag), and is laid over each of the ``trials``.
    """

    fields: Array
    shapes: Array
    trials: Trials

    def over(self, span: Span) -> tuple[Array, Array]:
        """Return the fields, and their waveforms (k, time) over a span."""
        return self.fields, self.trials.lay_out(self.shapes, span)


def find_responses(
    recording: Recording, conditions: dict[str, Array], is_eye: Array | bool = True
) -> Responses:
    """Find what repeats after the events, and comes from the brain.

    ``is_eye`` flags the components that may be the eyes'; their field must agree.
    There may be nothing: then ``fields`` has no columns. Without MEG geometry no
    field can be vouched for, so there is nothing either.
    """
    trials = Trials.of(recording, conditions)
    shapes = np.zeros((len(trials.starts), 0, trials.length))
    nothing = Responses(np.zeros((len(recording.picks), 0)), shapes, trials)
    witness = FieldWitness.of(recording.decomposition)
    if not trials.starts or witness.silent:
        return nothing
    chosen = [_spread_evenly(starts) for starts in trials.whole]
    weights = witness.channel_weights[:, None]
    means, halves, covariance = _averages(recording, chosen, trials.length, weights)
    if not covariance.any():
        return nothing
    fit = recording.decomposition
    eyes = fit.unmixing[is_eye & witness.speaks_for_eyes(fit.mixing)] / weights.T
    counts = np.array([len(some) for some in chosen])
    covariance = _blinded(
        covariance, eyes, means * np.sqrt(counts)[:, None, None], recording.sfreq
    )
    whitener, colourer = whitening(covariance)
    means, halves = whitener.astype("f4") @ means, whitener.astype("f4") @ halves
    repeating, sizes = _repeating(means, halves, counts, recording.sfreq)
    noise = covariance / (weights * weights.T)
    fields = witness.brain_fields_within(
        colourer @ repeating / weights, noise, sizes**-2.0
    )
    if not fields.shape[1]:
        return nothing
    loads = whitener @ (fields * weights)
    sizes = np.linalg.norm(loads, axis=0)
    shapes = _read_waveforms(means, loads / sizes, repeating)
    shapes = trials.separate(shapes)
    if trials.before and recording.inst.info["highpass"] < 0.5:
        # Each trial was centred, but a response is zero until its event.
        shapes -= shapes[..., : trials.before].mean(axis=2, keepdims=True)
    return Responses(fields / sizes, shapes, trials)


def _spread_evenly(starts: Array) -> Array:
    """Return an even number of trials, and no more than it takes."""
    count = min(len(starts), _MAX_TRIALS) // 2 * 2
    return starts[np.linspace(0, len(starts) - 1, count).round().astype(int)]


def _averages(
    recording: Recording, trials: list[Array], length: int, weights: Array
) -> tuple[Array, Array, Array]:
    """Return the means, half of odd less even means, and the trials' covariance."""
    means, halves = np.zeros((2, len(trials), len(weights), length), "f4")
    covariance = np.zeros((len(weights), len(weights)))
    n_pairs = sum(map(len, trials)) // 2
    step, count = n_pairs * length // _COVARIANCE_SAMPLES + 1, 0

    def read(start: int) -> Array:
        data = recording.sensors(Span(start, start + length))
        data = (data - data.mean(axis=1, keepdims=True)).astype("f4")
        return np.nan_to_num(data * weights.astype("f4"), copy=False)

    for mean, half, starts in zip(means, halves, trials, strict=True):
        for odd, even in starts.reshape(-1, 2).tolist():
            first, second = read(odd), read(even)
            mean += (first + second) / len(starts)
            first -= second
            half += first / len(starts)
            some = first[:, count % step :: step].astype(float)
            covariance += some @ some.T
            count += 1
    return means, halves, covariance * step / (2 * n_pairs * length)


def _blinded(covariance: Array, filters: Array, means: Array, sfreq: float) -> Array:
    """Count as noise what the filters read of slow waves in the scaled ``means``."""
    fields, length = covariance @ filters.T, means.shape[2]
    cosines = fft.dct(filters @ means, norm="ortho")
    slow = np.hstack(list(cosines[..., : int(2 * _FASTEST_BLINK * length / sfreq)]))
    locked = fields @ np.linalg.pinv(filters @ fields) @ slow
    return covariance + _BLINDING * locked @ locked.T / length


def _repeating(
    means: Array, halves: Array, counts: Array, sfreq: float
) -> tuple[Array, Array]:
    """Return the directions (channel, k) that stand above the noise, and how far."""
    scale = np.sqrt(counts, dtype="f4")[:, None, None]
    signal, noise = fft.rfft(means * scale), fft.rfft(halves * scale)
    edges = np.searchsorted(fft.rfftfreq(means.shape[2], 1 / sfreq), _BAND_EDGES)
    bounds = np.unique([0, *edges, signal.shape[2]])
    found = [np.zeros((means.shape[1], 0))]
    # Band by band, or the noise of all others would hide a slow wave or a tone.
    for band in [*map(slice, bounds[:-1], bounds[1:]), slice(bounds[1], None)]:
        if not noise[..., band].any():
            continue
        chance = _principal(noise[..., band])[0][-1]
        power, axes = _principal(signal[..., band])
        found.append((axes * np.sqrt(power / chance))[:, power > _REPEATS * chance])
    axes, sizes, _ = np.linalg.svd(np.hstack(found), full_matrices=False)
    count = min(np.sum(sizes > 1), _MAX_FIELDS)
    return axes[:, :count], sizes[:count]


def _principal(spectra: Array) -> tuple[Array, Array]:
    """Return the rising powers, and the axes, of (condition, channel, frequency)."""
    values = np.hstack([*spectra.real, *spectra.imag]).astype(float)
    if values.shape[1] >= len(values):
        power, axes = np.linalg.eigh(values @ values.T)
        return np.maximum(power, 0), axes
    axes, sizes, _ = np.linalg.svd(values, full_matrices=False)
    return sizes[::-1] ** 2, axes[:, ::-1]


def _read_waveforms(means: Array, brain: Array, repeating: Array) -> Array:
    """Return the waveforms (condition, k, lag) of the whitened fields ``brain``."""
    values, filters = np.hstack(list(means)), np.linalg.pinv(brain, 0.1)
    waveforms = filters @ values
    rest = repeating.T @ values - repeating.T @ brain @ waveforms
    axes = np.linalg.svd(rest, full_matrices=False)[0]
    rest = axes.T @ rest
    # What lies along the brain's fields there is the error of their models.
    apart = np.linalg.norm(linalg.orth(brain).T @ repeating @ axes, axis=0) < 0.8
    pulses = rest[apart & (np.abs(rest).max(axis=1) > _UNVARYING)]
    for waveform in waveforms if len(pulses) else ():
        waveform -= _least_deviations(waveform, pulses) @ pulses
    return np.stack(np.split(waveforms, len(means), axis=1))


def _least_deviations(values: Array, causes: Array) -> Array:
    """Regress by least absolute deviations, so a response beside a pulse is spared."""
    weights, floor = np.ones(len(values)), 0.01 * np.abs(values).mean() + 1e-12
    for _ in range(15):
        slopes = np.linalg.lstsq((causes * weights).T, values * weights)[0]
        weights = 1 / np.sqrt(np.abs(values - slopes @ causes) + floor)
    return slopes
