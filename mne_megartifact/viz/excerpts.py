"""For each component, the ten seconds in which cleaning removed most."""

from collections import deque
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..components.spans import Span
from .traces import without_drift

SECONDS = 10.0
# Where next to nothing was removed, the component's own power decides.
_OWN_WEIGHT = 1e-3


class _Window(NamedTuple):
    span: Span
    values: Array
    opens: bool


class Excerpts:
    """Watches windows of sources go by until sample ``stop``, and keeps the best."""

    def __init__(self, n_components: int, sfreq: float, stop: int) -> None:
        self._sfreq, self._stop = sfreq, stop
        self._length = round(SECONDS * sfreq)
        self._recent: deque[tuple[_Window, Array]] = deque()
        self._scores = np.full(n_components, -1.0)
        self._best: list[list[_Window]] = [[] for _ in range(n_components)]

    def add(self, span: Span, sources: Array, opens: bool) -> None:
        """Take in (before/after, component, time); a break precedes if ``opens``."""
        power = (sources[0] - sources[1]).var(axis=1)
        power += _OWN_WEIGHT * sources[0].var(axis=1)
        self._recent.append((_Window(span, sources, opens), len(span) * power))
        # Rounding can make five windows a few samples longer than ten seconds.
        while self._recent[0][0].span.start < span.stop - 1.01 * self._length:
            self._recent.popleft()
        if span.stop < min(0.99 * self._length, self._stop):
            return
        windows, energies = zip(*self._recent, strict=True)
        middles = np.array([(one.span.start + one.span.stop) / 2 for one in windows])
        # The middle counts most, so that a lone event ends up there.
        scores = (1 - np.abs((span.stop - middles) / self._length - 0.5)) @ energies
        for pick in np.flatnonzero(scores > self._scores):
            self._scores[pick] = scores[pick]
            self._best[pick] = [
                one._replace(values=one.values[:, pick].copy()) for one in windows
            ]

    def read(self, pick: int, highpass: float | None) -> tuple[int, Array]:
        """Return the first sample, and (before and after, time) with zeros in gaps."""
        windows = self._best[pick]
        first = windows[0].span.start
        values = np.zeros((2, windows[-1].span.stop - first))
        stretches: list[slice] = []
        for span, part, opens in windows:
            values[:, span.start - first : span.stop - first] = part
            start = span.start - first
            start = stretches.pop().start if stretches and not opens else start
            stretches.append(slice(start, span.stop - first))
        for where in stretches:
            values[:, where] -= np.median(values[:, where], axis=1, keepdims=True)
            if highpass is not None:
                values[:, where] = without_drift(
                    values[:, where], self._sfreq, highpass
                )
        return first, values
