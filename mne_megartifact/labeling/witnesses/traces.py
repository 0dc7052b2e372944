"""Time courses at the network's rate, with the good data laid end to end."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import signal

from ..._types import Array
from ...components.waveforms import NETWORK_RATE, Waveform, resampling_ratio


@cache
def _sections(low: float, high: float | None) -> Array:
    edges, kind = ((low, high), "bandpass") if high else (low, "highpass")
    return signal.butter(2, edges, kind, fs=NETWORK_RATE, output="sos")


def band(values: Array, low: float, high: float | None = None) -> Array:
    """Filter rows at the network's rate, without delay."""
    padding = min(values.shape[-1] - 1, int(NETWORK_RATE))
    sections = _sections(low, high)
    return signal.sosfiltfilt(sections, values, padtype="even", padlen=padding)


def standardised(values: Array) -> Array:
    """Centre rows and scale them to unit variance; a flat row becomes zero."""
    centred = values - values.mean(axis=-1, keepdims=True)
    return centred / np.maximum(centred.std(axis=-1, keepdims=True), 1e-30)


@dataclass(frozen=True)
class Traces:
    """``values`` (row, time), and the ``samples`` of the recording that they lie at.

    Positions are ``step`` samples apart, but for the ``joins``, where the data break.
    """

    values: Array
    samples: Array
    step: float
    joins: Array

    @classmethod
    def of(
        cls, waveforms: Sequence[Waveform], sfreq: float, seconds: float = np.inf
    ) -> "Traces":
        """Join the usable waveforms, up to a length in ``seconds``."""
        values, samples, room = [], [], seconds * NETWORK_RATE
        step = 1 / float(resampling_ratio(sfreq))
        for one in waveforms:
            if one.usable and room >= 1:
                count = int(min(one.values.shape[1], room))
                values.append(one.values[:, :count])
                samples.append(one.span.start + np.arange(count) * step)
                room -= count
        joins = np.cumsum([len(some) for some in samples])[:-1]
        return cls(np.hstack(values), np.concatenate(samples), step, joins)

    def to_samples(self, positions: Array) -> Array:
        """Return the recording's samples at positions, which may be fractional."""
        whole = np.clip(np.round(positions).astype(int), 0, len(self.samples) - 1)
        return np.round(self.samples[whole] + (positions - whole) * self.step).astype(
            int
        )

    def to_positions(self, samples: Array) -> Array:
        """Return the positions of those samples that the traces hold."""
        positions = np.searchsorted(self.samples, samples - self.step / 2)
        inside = positions < len(self.samples)
        positions, samples = positions[inside], samples[inside]
        return positions[np.abs(self.samples[positions] - samples) <= self.step]


def locked_share(values: Array, onsets: Array, before: float, after: float) -> Array:
    """Return the share of each row's power around ``onsets`` that repeats there.

    The means of the odd and of the even trials are multiplied, so noise counts for
    nothing, however few the trials.
    """
    first, last = round(before * NETWORK_RATE), round(after * NETWORK_RATE)
    onsets = onsets[(onsets >= first) & (onsets + last <= values.shape[1])]
    if len(onsets) < 3:
        return np.zeros(len(values))
    cuts = np.stack([values[:, at - first : at + last] for at in onsets])
    cuts -= cuts.mean(axis=2, keepdims=True)
    repeated = (cuts[::2].mean(axis=0) * cuts[1::2].mean(axis=0)).sum(axis=1)
    total = np.einsum("trl,trl->r", cuts, cuts) / len(cuts)
    return np.clip(repeated / np.maximum(total, 1e-30), 0, 1)
