"""Measure how much of a recording the cleaning took away."""

import mne
import numpy as np
from mne.preprocessing import ICA
from scipy import signal

from ..components.spans import Recording, Span

_BAND = (1.0, 100.0)
_WINDOW_SECONDS = 2.0


def power_removed(raw: mne.io.BaseRaw, cleaned: mne.io.BaseRaw, ica: ICA) -> float:
    """Return the share of 1-100 Hz power that is gone, averaged over channel types."""
    before, after = Recording(raw, ica), Recording(cleaned, ica)
    power = np.zeros((2, len(before.picks)))
    step = round(_WINDOW_SECONDS * before.sfreq)
    for span, usable in before.evidence():
        for start in range(span.start, span.stop, step) if usable else ():
            window = Span(start, min(start + step, span.stop))
            data = np.array([before.sensors(window), after.sensors(window)])
            freqs, density = signal.periodogram(data, before.sfreq, "hann")
            power += density[..., (freqs >= _BAND[0]) & (freqs <= _BAND[1])].sum(
                axis=-1
            )
    types = np.array(ica.info.get_channel_types())
    totals = np.array(
        [power[:, types == kind].sum(axis=1) for kind in np.unique(types)]
    )
    return float(
        np.mean((totals[:, 0] - totals[:, 1]) / np.maximum(totals[:, 0], 1e-300))
    )
