"""The last guard: a result that cleaning has made worse is an error."""

import numpy as np

from .._types import Array
from ..components.spans import Recording, Span

#: Cleaning may not raise the data's power by more than this factor.
MOST_GROWTH = 2.0
_MOST_SAMPLES = 5000


class Guard:
    """Compares the fit's channels before and after cleaning, stretch by stretch."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._step = recording.n_times // _MOST_SAMPLES + 1
        self._count = 0
        self._powers = np.zeros((2, len(recording.picks)))

    def samples_of(self, span: Span) -> slice:
        """Return which of a span's samples are compared."""
        return slice(-span.start % self._step, None, self._step)

    def add(self, span: Span, before: Array, after: Array) -> None:
        """Take in a stretch of the time line, by its :meth:`samples_of` alone."""
        some, both = self.samples_of(span), np.array([before, after])
        both[:, self._recording.unused] = 0
        is_finite = np.isfinite(both).all(axis=1)
        if (is_finite[0] & ~is_finite[1]).any():
            raise _failure("made values that are NaN or infinite")
        usable = self._recording.usable[span.start : span.stop][some] & is_finite[0]
        if usable.sum() > 1:
            scaled = both[..., usable] / self._recording.space.scales
            self._powers += scaled.var(axis=2) * usable.sum()
            self._count += usable.sum()

    def check(self) -> None:
        """Raise if the result has clearly more power than the input."""
        before, after = self._powers
        # An empty room is all sensor noise, which the filter may well double.
        is_loud = after.mean() > self._count
        if is_loud and after.sum() > MOST_GROWTH * before.sum() > 0:
            names = self._recording.decomposition.info["ch_names"]
            odd = np.abs(np.log(before / np.median(before) + 1e-30))
            odd[self._recording.unused] = 0
            growth = after.sum() / before.sum()
            raise _failure(
                f"would multiply the power of the data by {growth:.3g}"
                f" (the channel least like the others is {names[odd.argmax()]})"
            )


def _failure(what: str) -> ValueError:
    return ValueError(
        f"Cleaning {what}, so it has no result. These data do not suit the ICA, or "
        "what was learnt with it: a sensor has failed, or their units, projectors or "
        "Maxwell filtering differ. Mark failed sensors bad, or fit the ICA on these "
        "data."
    )
