"""Steady tones, followed in amplitude, phase and frequency.

A tone is ``Re(a exp(i p))``. In each step, what its course holds beyond the predicted
tones is demodulated to an error e, and ``a += g e``. The turn ``Im(e / a)`` corrects
the frequency, as in a phase-locked loop. The mains' harmonics share one such loop, so
the strong ones lead the weak. Errors are differenced first, which keeps slow waves out.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._types import Array
from ..lowrank import TINY
from ..stages.tones.stage import Tones

# In Hz. A tone that stands further over the noise is followed in a wider band.
_WIDTH, _WIDTHS = 0.12, (0.05, 2.5)
_LOOP_TIME, _SETTLING_STEPS = 2.0, 50
# As a share of the frequency. The loop must not wander off to a rhythm of the brain.
_MOST_DRIFT = 0.01


@dataclass
class ToneFollower:
    """Tones with ``fields`` (sensor, k), ``filters`` (k, sensor) and ``turns``.

    A turn is radians per sample. ``gains`` are per step, and ``coupling`` says how each
    tone shows in each course. ``loops`` (k, k) turns the errors into changes of turn,
    against the ``floors`` of the tones' power.
    """

    fields: Array
    filters: Array
    turns: Array
    gains: Array
    coupling: Array
    loops: Array
    floors: Array

    @classmethod
    def learn(
        cls, tones: Tones, fields: Array, filters: Array, sfreq: float, hop: int
    ) -> Self:
        """Take the stage's tones to the sensors, by the rows' fields and filters."""
        frequencies, is_mains = tones.frequencies, tones.harmonics > 0
        widths = np.clip(_WIDTH * (tones.noise + TINY) ** (-1 / 3), *_WIDTHS)
        widths = np.minimum(widths, frequencies / 20)
        gains = 1 - np.exp(-2 * np.pi * widths * hop / sfreq)
        apart = np.abs(frequencies[:, None] - frequencies)
        # Only stronger tones are taken from a course, so no error can run in a circle.
        sizes = np.linalg.norm(tones.fields, axis=0)
        coupling = (tones.filters @ tones.fields) * (sizes > sizes[:, None])
        coupling += np.eye(len(sizes))
        together = (apart < 0.2 * tones.width) | np.outer(is_mains, is_mains)
        # A tone's say in its loop grows with how clearly it shows a drift.
        trust = together * frequencies**2 / (tones.noise + 1e-4)
        trust /= trust.sum(axis=1, keepdims=True)
        loops = trust * frequencies[:, None] / frequencies * gains
        return cls(
            fields @ tones.fields,
            tones.filters @ filters,
            2 * np.pi * frequencies / sfreq,
            gains,
            coupling,
            loops / (_LOOP_TIME * sfreq),
            # The stage scales a tone to unit power in cells of this many samples.
            np.full(len(gains), 0.5 * tones.width / sfreq),
        )

    def reset(self) -> None:
        """Forget the data so far."""
        self._turns = self.turns.copy()
        self.restart()

    def restart(self) -> None:
        """Find the tones' phases anew, as after a gap."""
        self._amplitudes = np.zeros(len(self.turns), complex)
        self._last: Array | None = None
        self._steps = 0

    def step(self, courses: Array) -> Array:
        """Return the tones (k, time) in the next samples of their courses."""
        size = courses.shape[1]
        waves = np.exp(1j * self._turns[:, None] * np.arange(1, size + 1))
        errors = courses - self.coupling @ (self._amplitudes[:, None] * waves).real
        changes = errors.copy()
        changes[:, 1:] -= errors[:, :-1]
        changes[:, 0] -= errors[:, 0] if self._last is None else self._last
        error = np.einsum("kt,kt->k", changes, waves.conj())
        error *= 2 / size / (1 - waves[:, 0].conj())
        self._steps += 1
        # At first the amplitude is a plain mean, which settles sooner.
        settling = 1 / (self._steps + 4)
        change = np.maximum(self.gains, settling) * error
        if self._steps > _SETTLING_STEPS:
            powers = np.abs(self._amplitudes) ** 2 + np.abs(change) ** 2 + self.floors
            self._turns += self.loops @ (
                (error * self._amplitudes.conj()).imag / powers
            )
            reach = _MOST_DRIFT * self.turns
            self._turns = self._turns.clip(self.turns - reach, self.turns + reach)
        found = (self._amplitudes + change)[:, None] * waves
        self._amplitudes = found[:, -1]
        self._last = courses[:, -1] - self.coupling @ self._amplitudes.real
        return found.real
