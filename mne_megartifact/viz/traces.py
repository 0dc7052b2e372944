"""Component time courses before and after cleaning, ready to be looked at."""

from dataclasses import dataclass

import numpy as np
from mne.preprocessing import ICA
from scipy import ndimage, signal

from .._types import Array
from ..components.decomposition import Instance
from ..components.spans import Recording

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

    @classmethod
    def read(cls, inst: Instance, ica: ICA, like: "Traces | None" = None) -> "Traces":
        """Unmix ``inst``; cleaned data are scaled ``like`` the uncleaned."""
        recording = Recording(inst, ica)
        sfreq = recording.sfreq
        if like is None:
            edge = float(ica.info["highpass"])
            highpass = edge if inst.info["highpass"] < 0.85 * edge < sfreq / 4 else None
        elif (like.values.shape[1], like.sfreq) == (recording.n_times, sfreq):
            highpass = like.highpass
        else:
            raise ValueError(
                f"The cleaned data have {recording.n_times} samples at {sfreq:g} Hz, "
                f"and the original {like.values.shape[1]} at {like.sfreq:g} Hz. "
                "Pass the same recording before and after cleaning."
            )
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
        fmax = min(1.25 * inst.info["lowpass"], sfreq / 2, _HIGHEST_SHOWN)
        return cls(values, sfreq, fmax, highpass, usable, level, scale)

    @property
    def duration(self) -> float:
        """The length in seconds; epochs count as laid end to end."""
        return self.values.shape[1] / self.sfreq

    def removed_share(self, after: "Traces", pick: int) -> float:
        """Return the share of a component's power that is gone after cleaning."""
        was, left = (traces.values[pick][self.usable].var() for traces in (self, after))
        return float(max(1 - left / was, 0)) if was else 0.0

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


def _unmix(recording: Recording, highpass: float | None) -> Array:
    values = np.zeros((recording.decomposition.n_components, recording.n_times), "f4")
    for piece in recording.pieces:
        for part in recording.chunks(piece):
            values[:, part.start : part.stop] = recording.sources(part)
    if highpass is None:
        return values
    sections = signal.butter(3, highpass / 2, "high", fs=recording.sfreq, output="sos")
    for piece in recording.pieces:
        padding = min(len(piece) - 1, round(3 * recording.sfreq / highpass))
        rows = values[:, piece.start : piece.stop]
        for block in np.array_split(rows, min(len(rows), len(recording.chunks(piece)))):
            # Mirrored at the edge, a slope would become a corner that passes.
            block[:] = signal.detrend(block)
            block[:] = signal.sosfiltfilt(
                sections, block, padtype="even", padlen=padding
            )
    return values
