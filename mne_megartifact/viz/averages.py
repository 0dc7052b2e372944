"""Each condition's average before and after cleaning, summed block by block."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from .._types import Array
from ..components.spans import Recording

# In seconds from an event in continuous data. Epochs keep their own times.
TMIN, TMAX = -0.1, 0.5


@dataclass(frozen=True)
class Average:
    """A condition's mean, (channel, time), less its level before the event."""

    name: str
    n_trials: int
    times: Array
    before: Array
    after: Array


class Averages:
    """Averages of the fit's channels around the samples that each condition lists.

    For Epochs, a sample stands for the epoch that holds it. Trials that touch a
    ``BAD_`` span, a gap or a join are left out.
    """

    def __init__(self, recording: Recording, conditions: Mapping[str, Array]) -> None:
        if (length := recording.epoch_length) is None:
            lags = np.arange(
                *np.round(np.array([TMIN, TMAX]) * recording.sfreq) + [0, 1]
            )
            self._times = lags / recording.sfreq
            starts = {name: at + int(lags[0]) for name, at in conditions.items()}
        else:
            self._times = recording.inst.times
            starts = {name: at // length * length for name, at in conditions.items()}
        self._starts = {
            name: found
            for name, at in starts.items()
            if len(found := _whole_trials(recording, np.unique(at), len(self._times)))
        }
        shape = (2, len(recording.picks), len(self._times))
        self._sums = {name: np.zeros(shape) for name in self._starts}

    def add(self, start: int, before: Array, after: Array) -> None:
        """Take in a block that begins at sample ``start``."""
        length, count = len(self._times), before.shape[1]
        for name, starts in self._starts.items():
            near = slice(*np.searchsorted(starts, [start - length + 1, start + count]))
            for offset in (starts[near] - start).tolist():
                first, last = max(offset, 0), min(offset + length, count)
                for total, data in zip(self._sums[name], (before, after), strict=True):
                    total[:, first - offset : last - offset] += data[:, first:last]

    def __iter__(self) -> Iterator[Average]:
        early = self._times < 0
        early = early if early.any() else ~early
        for name, starts in self._starts.items():
            means = self._sums[name] / len(starts)
            means -= means[..., early].mean(axis=-1, keepdims=True)
            yield Average(name, len(starts), self._times, *means)


def _whole_trials(recording: Recording, starts: Array, length: int) -> Array:
    good = [span for span, usable in recording.evidence() if usable]
    first, last = np.array([(0, 0), *((span.start, span.stop) for span in good)]).T
    within = np.searchsorted(first, starts, "right") - 1
    return starts[(starts >= 0) & (starts + length <= last[within])]
