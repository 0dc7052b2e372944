"""How peaked and how periodic a time course is, without detecting any beat."""

import numpy as np
from scipy import fft

from ..._types import Array
from ...components.waveforms import NETWORK_RATE
from ..beats import LONGEST_GAP
from .traces import standardised

# Shorter periods than this, in seconds, are an oscillation's rather than a heart's.
_SHORTEST_PERIOD = 0.35
# Half the rate is enough, and takes half the time.
_STEP = 2


def autocorrelation_peaks(values: Array) -> tuple[Array, Array]:
    """Return each row's highest autocorrelation at a heart's periods, and at shorter.

    Only lags after the first zero crossing count, so slow drift scores nothing.
    """
    length = values.shape[1] // _STEP
    rows = standardised(values[:, : length * _STEP].reshape(-1, length, _STEP).sum(2))
    shortest, longest = (
        int(seconds * NETWORK_RATE / _STEP)
        for seconds in (_SHORTEST_PERIOD, LONGEST_GAP)
    )
    size = fft.next_fast_len(length + longest, True)
    spectra = fft.rfft(rows, size)
    lagged = fft.irfft(spectra.real**2 + spectra.imag**2, size)[:, :longest] / length
    lagged *= np.logical_or.accumulate(lagged < 0, axis=1)
    return lagged[:, shortest:].max(axis=1), lagged[:, :shortest].max(axis=1)


def peakedness(values: Array) -> Array:
    """Return each row's mean square over its squared mean size: 1.57 for noise."""
    sizes = np.abs(values)
    return np.square(sizes).mean(axis=1) / np.maximum(sizes.mean(axis=1) ** 2, 1e-30)
