"""What repeats after the events, be it the brain's response or an artifact.

Odd and even trials are averaged apart, and whitened by what varies from trial to trial.
Directions in which their sum beats their difference repeat. Responses that overlap are
told apart by least squares.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import fft

from .._types import Array
from ..components.spans import Recording, Span
from .trials import Trials

_MAX_TRIALS, _MAX_FIELDS = 300, 12
_BAND_EDGES = (6, 15, 30, 45, 60, 80, 120, 200)
_COVARIANCE_SAMPLES = 12_000
# A direction repeats if it has this much more power than the strongest that does not.
_REPEATS = 1.25


@dataclass(frozen=True)
class Responses:
    """The responses: ``fields`` (fit channel, k) times ``shapes``.

    ``shapes`` is (condition, k, lag), and is laid over each of the ``trials``.
    """

    fields: Array
    shapes: Array
    trials: Trials

    def differences(self) -> Self:
        """Return how each condition's response differs from the mean of all."""
        return replace(self, shapes=self.shapes - self.shapes.mean(axis=0))

    def over(self, spans: list[Span]) -> Array:
        """Return the waveforms (k, time) over spans that are laid end to end."""
        laid = [self.trials.lay_out(self.shapes, span) for span in spans]
        return np.hstack(laid).astype(np.float32)


def find_responses(
    recording: Recording, conditions: dict[str, Array]
) -> Responses | None:
    """Return what repeats after the events of each condition, if anything does."""
    trials = Trials.of(recording, conditions)
    if not trials.starts:
        return None
    chosen = [_spread_evenly(starts) for starts in trials.whole]
    scales = recording.space.scales
    means, halves, covariance = _averages(recording, chosen, trials.length, 1 / scales)
    if not covariance.any():
        return None
    power, axes = np.linalg.eigh(covariance)
    # The weak directions stay weak, or their rounding errors would count as much.
    sizes = np.sqrt(np.maximum(power, 0) + np.median(power[power > 1e-9 * power[-1]]))
    means, halves = ((axes / sizes).T.astype("f4") @ x for x in (means, halves))
    counts = np.array([len(some) for some in chosen])
    repeating = _repeating(means, halves, counts, recording.sfreq)
    if not repeating.size:
        return None
    shapes = trials.separate(repeating.T @ means)
    if trials.before and recording.inst.info["highpass"] < 0.5:
        # Each trial was centred, but a response is zero until its event.
        shapes -= shapes[..., : trials.before].mean(axis=2, keepdims=True)
    return Responses(scales * (axes * sizes @ repeating), shapes, trials)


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


def _repeating(means: Array, halves: Array, counts: Array, sfreq: float) -> Array:
    """Return the orthonormal directions (channel, k) that stand above the noise."""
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
    return axes[:, :count]


def _principal(spectra: Array) -> tuple[Array, Array]:
    """Return the rising powers, and the axes, of (condition, channel, frequency)."""
    values = np.hstack([*spectra.real, *spectra.imag]).astype(float)
    if values.shape[1] >= len(values):
        power, axes = np.linalg.eigh(values @ values.T)
        return np.maximum(power, 0), axes
    axes, sizes, _ = np.linalg.svd(values, full_matrices=False)
    return sizes[::-1] ** 2, axes[:, ::-1]
