"""Chunks of any size through a chain of fixed steps, with every channel delayed."""

import warnings
from copy import deepcopy

import numpy as np

from ..._types import Array
from .chain import Chain
from .channels import listed


class Flow:
    """One run of data, whose rows ``picks`` are the sensors called ``names``.

    The chain's steps lie on a grid that starts with the first sample, so how the data
    are cut into chunks changes nothing. ``missing`` flags the sensors that now pass
    through. ``factors`` bring the sensors to the calibration's units.
    """

    def __init__(
        self,
        chain: Chain,
        picks: list[int],
        names: list[str],
        factors: Array | float = 1.0,
    ) -> None:
        self._factors = np.reshape(factors, (-1, 1))
        self._chain, self._names = deepcopy(chain), names
        self._chain.reset()
        self.delay = chain.ahead + chain.hop - 1
        in_order = picks == list(range(picks[0], picks[0] + len(picks)))
        self._picks = slice(picks[0], picks[-1] + 1) if in_order else np.array(picks)
        self._held: Array | None = None
        self._waiting = 0
        self.missing = np.zeros(len(picks), bool)
        self._named, self._had_gap = self.missing.copy(), False
        self._notes: list[str] = []

    def process(self, data: Array) -> Array:
        """Return as many samples as were given, ``delay`` samples late."""
        n_times, hop, delay = data.shape[1], self._chain.hop, self.delay
        if not n_times:
            return np.empty(data.shape)
        if self._held is None:
            self._held = np.repeat(data[:, :1].astype(float), delay, axis=1)
        line = np.concatenate([self._held, data], axis=1, dtype=float)
        # The chain reads the newest samples, and changes only older ones.
        first = delay - self._waiting
        count, self._waiting = divmod(self._waiting + n_times, hop)
        for start in range(first, first + count * hop, hop):
            step = np.multiply(
                line[self._picks, start : start + hop], self._factors, order="C"
            )
            removed, self.missing = self._chain.step(step)
            start -= self._chain.ahead
            line[self._picks, start : start + hop] -= removed / self._factors
            if self.missing.any():
                self._note()
        self._held = line[:, n_times:].copy()
        # Only now, so that a warning turned into an error leaves the state whole.
        while self._notes:
            warnings.warn(self._notes.pop(0), RuntimeWarning, stacklevel=3)
        return line[:, :n_times]

    def note_gap(self) -> None:
        """Expect data that do not join those so far."""
        self._chain.watch.forget_level()
        self._say_gap()

    def _say_gap(self) -> None:
        if not self._had_gap:
            self._had_gap = True
            self._notes.append(
                "The data have a gap, or most sensors are not finite, flat or far out "
                "of the calibration's range. Such samples pass through, and cleaning "
                "goes on after them. If it does not, check the data's units."
            )

    def _note(self) -> None:
        if self.missing.all():
            self._say_gap()
        elif (new := np.flatnonzero(self.missing & ~self._named)).size:
            self._named[new] = True
            self._notes.append(
                f"Not finite, flat or far out of range: "
                f"{listed([self._names[pick] for pick in new])}. Such samples pass "
                "through, and the other sensors are still cleaned."
            )
