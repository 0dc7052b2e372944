"""The calibration's channels, and how those of a stream match them."""

from dataclasses import dataclass
from math import isclose


@dataclass(frozen=True)
class Channels:
    """All ``names`` of the calibration, the ``picks`` that the ICA has, their rate."""

    names: list[str]
    picks: list[int]
    sfreq: float

    def find(self, names: list[str], sfreq: float) -> list[int]:
        """Return where the ICA's channels are in a stream with these channels."""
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
        return [places[name] for name in wanted]


def listed(names: list[str]) -> str:
    """Return the first few names."""
    more = f" and {len(names) - 5} more" if len(names) > 5 else ""
    return ", ".join(names[:5]) + more
