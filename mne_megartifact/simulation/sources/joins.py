"""The seam between two runs that were joined into one recording."""

import numpy as np

from ..._classes import OTHER
from ..catalogue import artifact
from ..head import Head
from ..timeline import Timeline
from ..truth import Source


@artifact("joined runs", OTHER, 0.03)
def joined_runs(head: Head, time: Timeline) -> list[Source]:
    """Return the jump of every sensor's offset, marked as MNE marks a join."""
    join = int(time.rng.uniform(0.3, 0.7) * time.n_times)
    for name in ("BAD boundary", "EDGE boundary"):
        time.note(time.times[join], 0, name)
    offsets = head.speckle(1, time.rng) + time.rng.random() * head.distant(1, time.rng)
    return [Source(offsets, 1.0 * (np.arange(time.n_times) >= join)[None])]
