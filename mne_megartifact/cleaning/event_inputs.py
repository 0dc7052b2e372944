"""The events and reference channels that a plan was given, for any data it cleans."""

import warnings
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._types import Array
from ..components.decomposition import Instance
from ..components.spans import Recording
from ..labeling.witnesses.events import MIN_TRIALS, Events, find_conditions
from ..labeling.witnesses.references import (
    ReferenceChannels,
    References,
    read_references,
)

REFERENCE_TYPES = ("ecg", "eog", "emg")


@dataclass(frozen=True)
class EventInputs:
    """``events`` and ``references`` as plain values: "auto", None or a list.

    An events array counts samples at ``sfreq``. A plan also cleans other data than it
    was made on, so what those lack is passed over.
    """

    events: Any = "auto"
    references: Any = "auto"
    sfreq: float = 1.0

    @classmethod
    def given(
        cls, inst: Instance, events: Events, references: References
    ) -> "EventInputs":
        """Keep checked arguments in a form that can be saved."""
        return cls(_plain(events), _plain(references), float(inst.info["sfreq"]))

    def events_in(self, inst: Instance) -> Events:
        """Return the events as an argument that suits these data."""
        if not isinstance(self.events, list):
            return self.events
        if not isinstance(inst, mne.io.BaseRaw):
            return "auto"
        if self.events and isinstance(self.events[0], str):
            known = set(inst.annotations.description)
            return [name for name in self.events if name in known] or None
        events = np.reshape(self.events, (-1, 3)).astype(int)
        events[:, 0] = np.round(events[:, 0] * inst.info["sfreq"] / self.sfreq)
        inside = (events[:, 0] >= inst.first_samp) & (events[:, 0] <= inst.last_samp)
        return events[inside] if inside.sum() >= MIN_TRIALS else None

    def references_in(self, inst: Instance) -> References:
        """Return the reference channels as an argument that suits these data."""
        if not isinstance(self.references, list):
            return self.references
        return [name for name in self.references if name in inst.ch_names] or None

    def channels(self, recording: Recording) -> ReferenceChannels:
        """Return what the reference channels show; planning has named the unsound."""
        with warnings.catch_warnings(), mne.use_log_level("error"):
            warnings.filterwarnings("ignore", ".* is not used")
            return read_references(recording, self.references_in(recording.inst))

    def conditions(self, inst: Instance) -> dict[str, Array]:
        """Return each condition's onsets in these data."""
        with mne.use_log_level("error"):
            return find_conditions(inst, self.events_in(inst))

    def untouchable(self, info: mne.Info) -> Array:
        """Flag the reference channels among those of ``info``."""
        named = self.references if isinstance(self.references, list) else []
        is_typed = np.isin(info.get_channel_types(), REFERENCE_TYPES)
        return is_typed | np.isin(info["ch_names"], named)


def _plain(value: Any) -> Any:
    if value is None or (isinstance(value, str) and value == "auto"):
        return value
    return np.asarray([value] if isinstance(value, str) else list(value)).tolist()
