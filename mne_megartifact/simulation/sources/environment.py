"""The class ``other``: a few of the commoner disturbances, drawn at random."""

import numpy as np

from ..head import Head
from ..timeline import Timeline
from ..truth import Source
from .machines import vibration
from .metal import breathing, dental_work
from .movement import movement
from .room import room
from .stimulators import stimulator


def other_sources(head: Head, time: Timeline) -> list[Source]:
    """Return one to three disturbances of different kinds."""
    kinds = (room, vibration, movement, dental_work, breathing, stimulator)
    shares = np.array([6, 3, 3, 3, 1.5, 1.5])
    count = time.rng.integers(1, 4)
    chosen = time.rng.choice(len(kinds), count, replace=False, p=shares / shares.sum())
    return [kinds[index](head, time) for index in chosen]
