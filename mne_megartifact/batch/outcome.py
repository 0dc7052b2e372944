"""How the cleaning of one recording went."""

from collections import Counter
from dataclasses import dataclass, field

import mne
import numpy as np
from mne.preprocessing import ICA
from scipy import signal

from .._classes import CLASSES
from ..components.spans import Recording, Span
from .jobs import Job

_BAND = (1.0, 100.0)
_WINDOW_SECONDS = 2.0


@dataclass(frozen=True)
class Findings:
    """The figures that summarise a cleaned recording."""

    duration: float
    modality: str
    n_channels: int
    labels: list[str]
    doubtful: list[int]
    power_removed: float
    model: str
    edited: bool
    n_eeg_left: int = 0

    @property
    def counts(self) -> dict[str, int]:
        """The number of components in each class."""
        found = Counter(self.labels)
        return {label: found[label] for label in CLASSES}


@dataclass(frozen=True)
class Outcome:
    """Either ``findings`` or an ``error``; ``written`` names this run's new outputs."""

    job: Job
    findings: Findings | None = None
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    written: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)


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
