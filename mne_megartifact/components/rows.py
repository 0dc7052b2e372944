"""Read some channels of a Raw as quickly as all of them."""

import mne
import numpy as np

from .._types import Array


def read_rows(raw: mne.io.BaseRaw, picks: Array, start: int, stop: int) -> Array:
    """Return ``raw.get_data(picks, start, stop)``.

    MNE reads adjacent channels from a file twice as fast as others, and one bad channel
    breaks the row. So the channels between are read too, and then dropped.
    """
    covered = np.arange(picks[0], picks[-1] + 1)
    if raw.preload or np.any(np.diff(picks) < 1) or 2 * len(picks) < len(covered):
        return raw.get_data(picks, start, stop, verbose="error")
    data = raw.get_data(covered, start, stop, verbose="error")
    for row, source in enumerate(picks - picks[0]):
        if row != source:
            data[row] = data[source]
    return data[: len(picks)]
