"""The one definition of the power that cleaning removed, and the bands' changes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._types import Array

WINDOW_SECONDS = 2.0
BAND = (1.0, 100.0)
# Each band reaches up to the next one's lower edge, in Hz.
BANDS = {
    "Drift": 0.0,
    "Delta": 1.0,
    "Theta": 4.0,
    "Alpha": 8.0,
    "Beta": 13.0,
    "Gamma": 30.0,
    "High": 100.0,
}
_TYPE_NAMES = {"mag": "MEG", "grad": "Planar gradiometers", "eeg": "EEG"}


def band_limits(name: str) -> str:
    """Say which frequencies a band holds."""
    low = BANDS[name]
    high = min((edge for edge in BANDS.values() if edge > low), default=None)
    if high is None:
        return f"from {low:g} Hz"
    return f"{low:g}–{high:g} Hz" if low else f"under {high:g} Hz"


def removed_share(
    freqs: Array, before: Array, after: Array, band: tuple[float, float] = BAND
) -> float:
    """Return the share of a band's power that is gone; added power is negative."""
    inside = (freqs >= band[0]) & (freqs <= band[1])
    total = before[inside].sum()
    return float(1 - after[inside].sum() / total) if total > 0 else 0.0


@dataclass(frozen=True)
class SensorSpectra:
    """The mean power density of one channel type, before and after."""

    ch_type: str
    name: str
    freqs: Array
    before: Array
    after: Array

    @property
    def removed(self) -> float:
        """The share of the power at 1-100 Hz that is gone."""
        return removed_share(self.freqs, self.before, self.after)

    def band_changes(self, lowpass: float) -> dict[str, float]:
        """Return the relative change in each band that starts under ``lowpass``."""
        bands = np.searchsorted(list(BANDS.values()), self.freqs, "right") - 1
        return {
            name: -removed_share(self.freqs, self.before, self.after, (f[0], f[-1]))
            for place, (name, low) in enumerate(BANDS.items())
            if low < lowpass and len(f := self.freqs[bands == place])
        }


def spectra_by_type(
    types: Sequence[str], freqs: Array, before: Array, after: Array
) -> list[SensorSpectra]:
    """Average (channel, frequency) densities per type, without 0 Hz and the last."""
    names = _TYPE_NAMES | ({"mag": "Magnetometers"} if "grad" in types else {})
    return [
        SensorSpectra(
            kind,
            names.get(kind, kind),
            freqs[1:-1],
            *(p[np.array(types) == kind, 1:-1].mean(axis=0) for p in (before, after)),
        )
        for kind in dict.fromkeys(types)
    ]
