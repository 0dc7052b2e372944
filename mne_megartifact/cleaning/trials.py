"""The trials of a recording, and the part of a waveform that is locked to them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator, cg

from .._types import Array
from ..components.spans import Recording, Span
from ..labeling.witnesses.events import MIN_TRIALS

_BEFORE, _SHORTEST, _LONGEST = 0.2, 0.9, 3.0


@dataclass(frozen=True)
class Trials:
    """Where each condition's trials start; all have ``length`` samples.

    ``before`` of those precede the event. ``whole`` are the trials that lie in one
    stretch of good data, and a condition with too few of them is left out.
    """

    starts: list[Array]
    whole: list[Array]
    length: int
    before: int = 0

    @classmethod
    def of(cls, recording: Recording, conditions: dict[str, Array]) -> "Trials":
        """Take epochs as they are, and cut trials that reach to the next event."""
        if not conditions:
            return cls([], [], 1)
        if (length := recording.epoch_length) is not None:
            starts = [onsets // length * length for onsets in conditions.values()]
            before = int(next(iter(conditions.values()))[0] % length)
        else:
            gaps = np.diff(np.unique(np.concatenate([*conditions.values()])))
            after = np.median(gaps) / recording.sfreq - _BEFORE
            before = round(_BEFORE * recording.sfreq)
            length = before + round(
                np.clip(after, _SHORTEST, _LONGEST) * recording.sfreq
            )
            starts = [onsets - before for onsets in conditions.values()]
        good = [(s.start, s.stop) for s, usable in recording.evidence() if usable]
        firsts, lasts = np.array([(0, 0), *good]).T
        whole = []
        for some in starts:
            owners = np.maximum(np.searchsorted(firsts, some, "right") - 1, 0)
            whole.append(some[(some >= 0) & (some + length <= lasts[owners])])
        enough = [index for index, some in enumerate(whole) if len(some) >= MIN_TRIALS]
        starts, whole = ([some[i] for i in enough] for some in (starts, whole))
        return cls(starts, whole, length, before)

    def lay_out(self, shapes: Array, span: Span) -> Array:
        """Return (k, time): the sum of ``shapes`` (condition, k, lag) over a span."""
        waveforms = np.zeros((shapes.shape[1], len(span)))
        for shape, starts in zip(shapes, self.starts, strict=True):
            near = (starts > span.start - self.length) & (starts < span.stop)
            for start in starts[near] - span.start:
                part = shape[:, max(-start, 0) : len(span) - start]
                waveforms[:, max(start, 0) : start + self.length] += part
        return waveforms

    @cached_property
    def _neighbours(self) -> Array:
        """The counts (condition, condition, lag) of trials that overlap each other."""
        size = fft.next_fast_len(2 * self.length)
        neighbours = np.zeros((len(self.starts), len(self.starts), size))
        for row, own in zip(neighbours, self.starts, strict=True):
            for counts, others in zip(row, self.starts, strict=True):
                reach = [own - self.length + 1, own + self.length]
                first, last = np.searchsorted(others, reach)
                for ahead in range((last - first).max()):
                    near = first + ahead < last
                    np.add.at(counts, others[first[near] + ahead] - own[near], 1)
        return neighbours

    def separate(self, means: Array) -> Array:
        """Return the shapes whose overlapping sum has these means (condition, k, lag).

        The normal equations convolve the shapes with the counts of trials at each lag
        from one another (Smith and Kutas 2015).
        """
        n_trials = np.array([len(starts) for starts in self.starts])[:, None, None]
        if not means.any() or self._neighbours.sum() == n_trials.sum():
            return means
        size, spectra = self._neighbours.shape[2], fft.rfft(self._neighbours)

        def overlap(flat: Array) -> Array:
            shapes = flat.reshape(means.shape)
            summed = np.einsum("abf,bkf->akf", spectra, fft.rfft(shapes, size))
            # The ridge settles what a strictly regular stimulus leaves open.
            ridge = 0.01 * n_trials * shapes
            return (fft.irfft(summed, size)[..., : self.length] + ridge).ravel()

        sizes = np.maximum(np.abs(means).max(axis=(0, 2), keepdims=True), 1e-300)
        operator = LinearOperator((means.size,) * 2, overlap, dtype=float)
        shapes = cg(
            operator, (n_trials * means / sizes).ravel(), rtol=1e-3, maxiter=100
        )
        return shapes[0].reshape(means.shape) * sizes
