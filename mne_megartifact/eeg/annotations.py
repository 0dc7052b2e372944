"""Annotations that land where they should on a cropped or dated recording."""

import mne

from .._types import Array


def annotations_for(
    raw: mne.io.BaseRaw, onsets: Array, durations: Array, description: str
) -> mne.Annotations:
    """Return Annotations for ``raw.set_annotations``, from times in ``raw.times``."""
    date = raw.info["meas_date"]
    offset = 0.0 if date is None else raw.first_time
    return mne.Annotations(
        onsets + offset, durations, [description] * len(onsets), date
    )
