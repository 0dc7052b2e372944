"""A flow as the callback of an LSL stream: samples in rows, with their timestamps."""

from typing import Any

import mne
import numpy as np

from ..._types import Array
from .chain import Chain
from .channels import Channels
from .flow import Flow

# In seconds. Timestamps jitter by less than this.
_GAP = 0.25
_LARGEST_SWING = 10.0


class Callback:
    """Cleans a stream that has this ``info``, and delays its timestamps too."""

    def __init__(
        self, channels: Channels, chain: Chain, info: mne.Info, sinfo: Any
    ) -> None:
        picks, factors = channels.find(info, sinfo)
        swings = chain.watch.limits * 10.0 ** np.array(channels.exponents)
        # No sensor swings by volts or teslas. The calibration holds the stream's own
        # numbers, as mne-lsl records them where it does not know their unit.
        if np.median(swings) > _LARGEST_SWING:
            factors = np.ones_like(factors)
        self.flow = Flow(chain, picks, [info["ch_names"][p] for p in picks], factors)
        self._count, self._sfreq = info["nchan"], info["sfreq"]
        self._held = np.zeros(0)
        self._last = np.nan

    def __call__(
        self, data: Array, timestamps: Array, info: Any = None
    ) -> tuple[Array, Array]:
        """Return the cleaned (time, channel), and when each sample was recorded."""
        if data.shape[1] != self._count:
            raise ValueError(
                f"The stream had {self._count} channels when the cleaner was attached, "
                f"and has {data.shape[1]} now. Pick its channels before attaching."
            )
        if not len(timestamps):
            return data, timestamps
        if np.isnan(self._last):
            self._held = timestamps[0] + np.arange(-self.flow.delay, 0) / self._sfreq
        steps = np.diff(timestamps, prepend=self._last)
        gaps = np.flatnonzero(np.abs(steps) > _GAP + 1 / self._sfreq)
        line = np.concatenate([self._held, timestamps])
        self._held, self._last = line[len(timestamps) :], timestamps[-1]
        parts = []
        for number, part in enumerate(np.split(data, gaps)):
            if number:
                self.flow.note_gap()
            parts.append(self.flow.process(part.T).T)
        cleaned = np.concatenate(parts)
        if data.dtype.kind == "f":
            cleaned = cleaned.astype(data.dtype, copy=False)
        return cleaned, line[: len(timestamps)]
