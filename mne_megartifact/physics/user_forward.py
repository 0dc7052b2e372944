"""The brain's lead field from a user's forward solution."""

import mne
import numpy as np
from mne.io.constants import FIFF

from .._types import Array

# More sources than this add time and no detail.
_MOST_SOURCES = 1500


def read_forward(
    forward: mne.Forward, names: list[str], *, most: int | None = _MOST_SOURCES
) -> tuple[Array, Array, Array]:
    """Return the gains (source, axis, channel), head coordinates and directions.

    Of more than ``most`` sources an even sample is taken.
    """
    if not isinstance(forward, mne.Forward):
        raise TypeError(
            f"forward must be an mne.Forward, got {type(forward).__name__}. Read a "
            "file with mne.read_forward_solution."
        )
    rows = {name: row for row, name in enumerate(forward["sol"]["row_names"])}
    if missing := [name for name in names if name not in rows]:
        raise ValueError(
            f"forward lacks {len(missing)} of the channels in use "
            f"({', '.join(missing[:5])}{', ...' * (len(missing) > 5)}). Compute it "
            "from this recording's info, or leave forward= out."
        )
    if forward["coord_frame"] != FIFF.FIFFV_COORD_HEAD:
        raise ValueError(
            "forward is not in head coordinates. Compute it with "
            "mne.make_forward_solution."
        )
    count = forward["nsource"]
    gain = forward["sol"]["data"].reshape(len(rows), count, -1)
    picks = np.linspace(0, count - 1, min(count, most or count)).round().astype(int)
    gain = gain[np.ix_(np.array([rows[name] for name in names]), picks)].transpose(
        1, 2, 0
    )
    if not np.isfinite(gain).all() or not gain.any():
        raise ValueError(
            "forward holds NaN, infinite or only zero gains. Compute it again, with "
            "all sources inside the head."
        )
    directions = forward["source_nn"].reshape(count, -1, 3)[picks]
    return gain.astype("f4"), forward["source_rr"][picks], directions
