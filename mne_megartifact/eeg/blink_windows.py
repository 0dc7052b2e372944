"""The published description of a 10 s window: six statistics at 250 Hz."""

import mne
import numpy as np

from .._types import Array

WINDOW = 10.0
_RATE = 250


def window_statistics(microvolts: Array, sfreq: float) -> tuple[Array, Array]:
    """Return the windows' edges in seconds, and the statistics of each window.

    A remainder under 2 s joins the last window.
    """
    values = microvolts - np.median(microvolts)
    duration = len(values) / sfreq
    if sfreq != _RATE:
        values = mne.filter.resample(values, _RATE, sfreq, npad="auto", verbose="error")
    # Without a high-pass filter the statistics would measure the amplifier's drift.
    values = mne.filter.filter_data(
        values, _RATE, 0.5, 30, method="iir", verbose="error"
    )
    starts = np.arange(0, max(duration - 2, 1e-3), WINDOW)
    rows = []
    for window in np.split(values, (starts[1:] * _RATE).astype(int)):
        # Of the two extremes only the minimum is an input, so it must hold the blink.
        window = -window if np.mean((window - window.mean()) ** 3) > 0 else window
        levels, counts = np.unique(np.round(window), return_counts=True)
        spread = [window.std(), window.var(), levels[counts.argmax()]]
        rows.append([*spread, window.min(), window.mean(), np.median(window)])
    return np.r_[starts, duration], np.arcsinh(rows)
