"""The causal form of the offline cleaning: one linear filter, the same at every moment.

The offline cleaner splits the calibration into what it removes and the rest. At the
frequency f these have the covariances T(f) and C(f). With short kernels h_m, which look
no further ahead than the delay, the filter that reads what is to be removed is

    G(f) = sum_m h_m(f) W_m

and W minimises, over all frequencies,

    e |(G - I) T^(1/2)|^2 + |G C^(1/2)|^2

As the emphasis e grows, G T = T: an artifact is removed whole however weak it is, as by
the offline projections, and the other sensors give back the brain signal. Heartbeats,
tones and rare events go by their topographies too, in the bands where they live.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg, signal

from ..._types import Array
from ...components.spans import Span
from ..context import Context
from .spectra import Spectra

# With much less, a decoder or a beamformer finds what is left of a weak artifact.
_EMPHASIS = 30.0
# Shares of the rest's power that are added as dipoles all over a brain, since a
# response may not have begun in the calibration, and as sensor noise.
_MODEL_BRAIN, _MODEL_NOISE = 1.5, 0.01
# Of the usual power. A band that a filter has emptied must not be amplified.
_FLOOR = 1e-3
# In seconds: the narrowest kernel, and how far back the last reaches.
_FINEST, _PAST = 0.004, 0.25
_TONE_TIME = 0.03


@dataclass
class CausalFilter:
    """``weights`` (kernel, k, sensor) read the courses of ``fields`` (sensor, k).

    Each is followed by one of the ``kernels`` (kernel, lag), which begin in the future.
    """

    fields: Array
    weights: Array
    kernels: Array

    @classmethod
    def none(cls, n_sensors: int) -> Self:
        """Return the filter that removes nothing."""
        return cls(
            np.zeros((n_sensors, 0)), np.zeros((1, 0, n_sensors)), np.ones((1, 1))
        )

    @classmethod
    def learn(
        cls, context: Context, pieces: list[Span], ahead: int, notches: Array
    ) -> Self:
        """Imitate ``context`` over ``pieces``, looking ``ahead`` by so many samples.

        The courses will pass through the second-order sections ``notches``.
        """
        spectra, scales = Spectra.of(context, pieces), context.recording.space.scales
        if not spectra.fields.size:
            return cls.none(len(scales))
        kernels = _kernels(spectra.sfreq, ahead, spectra.tones)
        gains = _gains(kernels, ahead, notches, spectra.edges / spectra.sfreq)
        weights = _solve(spectra, gains) @ (spectra.axes / scales).T
        # Dropped components are removed exactly, apart from this filter.
        fields = context.steering() @ (scales * spectra.fields)
        return cls(fields * ~context.untouched[:, None], weights, kernels)

    def reset(self, hop: int) -> None:
        """Forget the data so far, and prepare for steps of ``hop`` samples."""
        shifted = [np.pad(self.kernels, ((0, 0), (k, hop - k))) for k in range(hop)]
        self._responses = np.vstack(list(np.stack(shifted, axis=1)))
        self._flat = self.weights.swapaxes(0, 1).reshape(-1, len(self.fields))
        self._pending = np.zeros((self.fields.shape[1], self._responses.shape[1]))

    def step(self, data: Array) -> Array:
        """Take the next samples, and return as many earlier ones of the courses."""
        hop, pending = data.shape[1], self._pending
        read = (self._flat @ data).reshape(len(pending), len(self._responses))
        pending += read @ self._responses
        self._pending = np.zeros_like(pending)
        self._pending[:, :-hop] = pending[:, hop:]
        return pending[:, :hop]


def _solve(spectra: Spectra, gains: Array) -> Array:
    """Return W (kernel, k, axis) for kernels with these ``gains``."""
    loads, widths = spectra.axes.T @ spectra.fields, np.diff(spectra.edges)
    densities = np.trace(spectra.rest, axis1=1, axis2=2) / widths
    densities += _FLOOR * np.median(densities)
    noise = np.eye(len(loads)) / len(loads)
    unseen = _MODEL_BRAIN * spectra.brain + _MODEL_NOISE * noise
    wanted = _EMPHASIS * loads @ spectra.removed
    whole = (
        wanted @ loads.T + spectra.rest + (densities * widths)[:, None, None] * unseen
    )
    products = (gains @ gains.conj().swapaxes(1, 2)).real
    cross = np.tensordot(gains.real.sum(axis=2), wanted, (0, 0))
    size = len(cross) * len(loads)
    normal = np.tensordot(products, whole, (0, 0)).swapaxes(1, 2).reshape(size, size)
    weights = linalg.cho_solve(linalg.cho_factor(normal), cross.reshape(size, -1))
    return weights.reshape(cross.shape).swapaxes(1, 2)


def _kernels(sfreq: float, ahead: int, tones: Array) -> Array:
    """Return a basis of triangles that widen away from now, and of tones' waves."""
    finest = max(_FINEST * sfreq, 1)
    steps = finest * 2.0 ** np.arange(np.log2(_PAST * sfreq / finest) + 1)
    # The sample itself is a triangle, so a purely spatial filter is met exactly.
    past = np.unique(np.r_[1, steps.round().astype(int)])
    corners = np.r_[-ahead - 1, -past[past <= ahead][::-1], 0, past]
    lags = np.arange(-ahead, corners[-1])
    kernels = [np.interp(lags, corners, peak) for peak in np.eye(len(corners))[1:-1]]
    # These let a tone's topography be removed from a narrow band alone.
    window = np.interp(lags, [-ahead - 1, 0, _TONE_TIME * sfreq + 1], [0, 1, 0])
    kernels += [window * np.cos(2 * np.pi * tone * lags / sfreq) for tone in tones]
    return linalg.orth(np.transpose(kernels), 1e-3).T


def _gains(kernels: Array, ahead: int, notches: Array, edges: Array) -> Array:
    """Return (band, kernel, frequency), between ``edges`` in cycles per sample."""
    turns = 2 * np.pi * np.linspace(edges[:-1], edges[1:], 32, axis=1)
    lags = np.arange(kernels.shape[1]) - ahead
    gains = np.array([kernels @ np.exp(-1j * np.outer(lags, band)) for band in turns])
    for section in notches:
        gain = signal.freqz(section[:3], section[3:], turns.ravel())[1]
        gains *= gain.reshape(turns.shape)[:, None]
    return gains
