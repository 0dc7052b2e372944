"""Find samples that no sensor can have measured, as a damaged file holds."""

import mne
import numpy as np

from .._types import Array
from .decomposition import Instance

# In median absolute deviations. One such sample outweighs hours of all other channels.
_LARGEST = 1e5
_SAMPLES_FOR_SPREAD = 200


def check_part(inst: Instance, channels: Array, start: int, data: Array) -> None:
    """Refuse ``data``, from sample ``start`` on, in which a few samples are huge."""
    for row, sample in _outliers(data, np.array(inst.get_channel_types())[channels]):
        if not _is_in_bad_span(inst, start + sample):
            place = _describe_time(inst, start + sample)
            raise ValueError(
                f"Channel {inst.ch_names[channels[row]]} has a sample of "
                f"{data[row, sample]:.3g} {place}, over {_LARGEST:,.0f} times its "
                "usual size. The data may be damaged. Cover it with a BAD_ "
                "annotation, or mark the channel as bad before the ICA is fitted."
            )


def _outliers(data: Array, kinds: Array) -> Array:
    """Return the rows and columns of outliers; none in a part that is mostly flat."""
    some = data[:, :: max(data.shape[1] // _SAMPLES_FOR_SPREAD, 1)]
    some = np.nan_to_num(some, nan=0, posinf=0, neginf=0)
    level = np.median(some, axis=1)
    spread = np.median(np.abs(some - level[:, None]), axis=1)
    for kind in set(kinds):
        # A channel that is nearly dead has no scale of its own.
        alike = kinds == kind
        spread[alike] = np.maximum(spread[alike], np.median(spread[alike]))
    limit = np.where(spread > 0, _LARGEST * spread, np.inf)
    lowest, highest = np.fmin.reduce(data, axis=1), np.fmax.reduce(data, axis=1)
    rows = np.flatnonzero(np.maximum(highest - level, level - lowest) > limit)
    sizes = np.abs(data[rows] - level[rows, None])
    beyond = np.isfinite(sizes) & (sizes > limit[rows, None])
    samples = np.flatnonzero(beyond.any(axis=0))
    if not len(samples):
        return np.empty((0, 2), int)
    return np.c_[rows[beyond[:, samples].argmax(axis=0)], samples]


def _is_in_bad_span(inst: Instance, sample: int) -> bool:
    if isinstance(inst, mne.BaseEpochs):
        return False
    notes, sfreq = inst.annotations, inst.info["sfreq"]
    onsets = notes.onset - inst.first_time
    starts, stops = np.round(sfreq * np.array([onsets, onsets + notes.duration]))
    around = (starts <= sample) & (sample < stops)
    return any(text.casefold().startswith("bad") for text in notes.description[around])


def _describe_time(inst: Instance, sample: int) -> str:
    if isinstance(inst, mne.BaseEpochs):
        return f"in epoch {sample // len(inst.times)}"
    return f"at {sample / inst.info['sfreq']:.3f} s"
