"""Seconds from all over a recording: enough to judge its sensors, and quick to read."""

from collections.abc import Iterator
from functools import lru_cache

import mne
import numpy as np
from scipy import fft, signal

from .._types import Array
from .decomposition import Instance
from .sampling import read_span, time_line
from .spans import Span, runs

_MOST_EXCERPTS = 120
# The first bin of a second holds the drift that leaks through the taper.
_BAND = (2.0, 100.0)


def read_excerpts(inst: Instance, channels: Array) -> Iterator[Array]:
    """Yield evenly spread seconds (channel, time) from outside the ``BAD_`` spans.

    Those in which most channels stand still or have no value are gaps, and left out.
    A single channel that lacks a value is NaN throughout that second.
    """
    length = round(inst.info["sfreq"])
    usable, pieces = time_line(inst)
    starts = [
        piece.start + start
        for piece in pieces
        for good in runs(usable[piece.start : piece.stop])
        for start in range(good.start, good.stop - length + 1, length)
    ]
    count = min(len(starts), _MOST_EXCERPTS)
    for index in np.linspace(0, len(starts) - 1, count).round().astype(int):
        data = read_span(inst, channels, Span(starts[index], starts[index] + length))
        finite = np.array(np.isfinite(data).all(axis=1))
        data = data if finite.all() else np.where(finite[:, None], data, np.nan)
        if np.mean(np.ptp(data, axis=1) > 0) > 0.5:
            yield data


def fourier_samples(excerpt: Array, info: mne.Info) -> Array:
    """Return (channel, 2 x frequency): the cosine and sine parts from 2 Hz upwards.

    They are nearly independent samples, and the first ``2 n`` cover ``n`` Hz.
    """
    line, taper = _line_and_taper(excerpt.shape[1])
    tapered = excerpt - excerpt @ line @ line.T
    tapered *= taper
    low = max(_BAND[0], np.ceil(info["highpass"] or 0))
    high = max(min(_BAND[1], info["lowpass"], 0.45 * info["sfreq"]), low)
    spectrum = fft.rfft(tapered)[:, int(low) : int(high) + 1]
    return np.ascontiguousarray(spectrum).view(float)


@lru_cache(1)
def _line_and_taper(n_times: int) -> tuple[Array, Array]:
    line = np.linalg.qr(np.vander(np.arange(n_times), 2))[0]
    return np.asfortranarray(line), signal.windows.tukey(n_times, 0.3)
