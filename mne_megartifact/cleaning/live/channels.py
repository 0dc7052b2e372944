"""The calibration's channels, and how those of a stream match them."""

from dataclasses import dataclass
from math import isclose
from typing import Self

import mne
import numpy as np

from ..._types import Array


@dataclass(frozen=True)
class Channels:
    """All ``names`` of the calibration, the ``picks`` that the ICA has, their rate.

    ``exponents`` are the powers of ten of the picks' units: -6 for microvolts.
    """

    names: list[str]
    picks: list[int]
    exponents: list[int]
    sfreq: float

    @classmethod
    def of(cls, info: mne.Info, picks: list[int]) -> Self:
        """Describe a calibration."""
        exponents = [int(info["chs"][pick]["unit_mul"]) for pick in picks]
        return cls(list(info["ch_names"]), picks, exponents, float(info["sfreq"]))

    def find(self, info: mne.Info) -> tuple[list[int], Array]:
        """Return where the picks are in a stream, and the factors to their units."""
        names, sfreq = info["ch_names"], info["sfreq"]
        # Amplifiers round their nominal rate, and FIF keeps it in single precision.
        if not isclose(sfreq, self.sfreq, rel_tol=1e-4):
            raise ValueError(
                f"The stream runs at {sfreq:g} Hz, and the calibration at "
                f"{self.sfreq:g} Hz. Calibrate on data at the stream's rate."
            )
        wanted = [self.names[pick] for pick in self.picks]
        places = {name: place for place, name in enumerate(names)}
        if lacking := [name for name in wanted if name not in places]:
            raise ValueError(
                f"The stream lacks {len(lacking)} of the channels that the cleaner "
                f"reads: {listed(lacking)}. It has {listed(names)}. Give its channels "
                "the calibration's names, or calibrate without those that it lacks."
            )
        theirs = self.of(info, [places[name] for name in wanted])
        return theirs.picks, 10.0 ** np.subtract(theirs.exponents, self.exponents)


def listed(names: list[str]) -> str:
    """Return the first few names."""
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return ", ".join(names[:5]) + more
