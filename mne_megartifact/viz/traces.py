"""Component time courses before and after cleaning, ready to be looked at."""

from dataclasses import dataclass

import numpy as np
from mne.preprocessing import ICA
from scipy import ndimage, signal

from .._types import Array
from ..components.decomposition import Instance
from ..components.spans import Recording
from .measures import spectrum
from .power import removed_share

_HIGHEST_SHOWN = 150.0


@dataclass(frozen=True)
class Traces:
    """All sources, (component, time), in standard deviations of the uncleaned ones.

    Data that drift more slowly than the ICA's were high-passed to match, as drift would
    hide all else; ``highpass`` then gives the edge. Gaps in the recording are zero.
    """

    values: Array
    sfreq: float
    fmax: float
    highpass: float | None
    usable: Array
    level: Array
    scale: Array
    fitted_band: tuple[float, float] = (0.0, np.inf)

    @classmethod
    def read(cls, inst: Instance, ica: ICA, like: "Traces | None" = None) -> "Traces":
        """Unmix ``inst``; cleaned data are scaled ``like`` the uncleaned."""
        recording = Recording(inst, ica)
        sfreq = recording.sfreq
        highpass, fmax = display_band(recording)
        if like is not None:
            check_same_length(like.values.shape[1], like.sfreq, recording)
            highpass = like.highpass
        values = _unmix(recording, highpass)
        present = np.zeros(recording.n_times, dtype=bool)
        for piece in recording.pieces:
            present[piece.start : piece.stop] = True
        usable = recording.usable if recording.usable.any() else present
        if like is None:
            level = np.array([row[usable].mean() for row in values])
            scale = np.array([row[usable].std() or 1.0 for row in values])
        else:
            level, scale = like.level, like.scale
        values -= level[:, None]
        values /= scale[:, None]
        values[:, ~present] = 0
        band = ica.info["highpass"], ica.info["lowpass"]
        return cls(values, sfreq, fmax, highpass, usable, level, scale, band)

    @property
    def duration(self) -> float:
        """The length in seconds; epochs count as laid end to end."""
        return self.values.shape[1] / self.sfreq

    def removed_share(self, after: "Traces", pick: int) -> float:
        """Return the share that a component lost of its power in the ICA's band."""
        (freqs, was), (_, left) = (
            spectrum(traces.values[pick][self.usable], self.sfreq)
            for traces in (self, after)
        )
        return max(removed_share(freqs, was, left, self.fitted_band), 0.0)

    def busiest_start(self, after: "Traces", pick: int, seconds: float) -> float:
        """Return where a window shows most of what was removed, or else most power."""
        change = self.values[pick] - after.values[pick]
        if change.var() < 1e-3:
            change = self.values[pick]
        # Half a window, so that a lone event ends up near the middle.
        width = max(round(seconds * self.sfreq / 2), 1)
        power = ndimage.uniform_filter1d(
            change**2 * self.usable, width, mode="constant"
        )
        middle = np.mean(np.flatnonzero(power >= 0.999 * power.max())[:width])
        start = round(middle / self.sfreq - seconds / 2)
        return float(np.clip(start, 0, max(self.duration - seconds, 0)))


def display_band(recording: Recording) -> tuple[float | None, float]:
    """Return the edge under which drift is hidden, if any, and the top frequency."""
    info, sfreq = recording.inst.info, recording.sfreq
    edge = float(recording.decomposition.info["highpass"])
    highpass = edge if info["highpass"] < 0.85 * edge < sfreq / 4 else None
    return highpass, min(1.25 * info["lowpass"], sfreq / 2, _HIGHEST_SHOWN)


def check_same_length(n_times: int, sfreq: float, cleaned: Recording) -> None:
    """Raise unless the cleaned data lie on the original's time line."""
    if (n_times, sfreq) != (cleaned.n_times, cleaned.sfreq):
        raise ValueError(
            f"The cleaned data have {cleaned.n_times} samples at {cleaned.sfreq:g} Hz, "
            f"and the original {n_times} at {sfreq:g} Hz. "
            "Pass the same recording before and after cleaning."
        )


def without_drift(rows: Array, sfreq: float, highpass: float) -> Array:
    """Return continuous rows without what lies well under ``highpass``."""
    sections = signal.butter(3, highpass / 2, "high", fs=sfreq, output="sos")
    padding = min(rows.shape[1] - 1, round(3 * sfreq / highpass))
    # Mirrored at the edge, a slope would become a corner that passes.
    rows = signal.detrend(rows)
    return signal.sosfiltfilt(sections, rows, padtype="even", padlen=padding)


def _unmix(recording: Recording, highpass: float | None) -> Array:
    values = np.zeros((recording.decomposition.n_components, recording.n_times), "f4")
    for piece in recording.pieces:
        for part in recording.chunks(piece):
            values[:, part.start : part.stop] = recording.sources(part)
    if highpass is None:
        return values
    for piece in recording.pieces:
        rows = values[:, piece.start : piece.stop]
        for block in np.array_split(rows, min(len(rows), len(recording.chunks(piece)))):
            block[:] = without_drift(block, recording.sfreq, highpass)
    return values
