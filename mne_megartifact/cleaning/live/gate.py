"""How much of each course is artifact now: a Wiener filter for a changing strength.

A window of a course is ``y = sqrt(v) s + n``, with the spectra that the artifact s and
the rest n had in the calibration, and an unknown strength v. In coordinates z where n
is white and s has the variances l, each v on a grid has the likelihood and the estimate

    log p(z | v) = -sum(z^2 / (1 + v l) + log(1 + v l)) / 2
    s(v) = B (z v l / (1 + v l))

and the estimates are averaged under the posterior (the Gaussian scale mixture of
Portilla et al., 2003). Nothing is periodic here, so a heart may beat at any rate.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft, linalg

from ..._types import Array
from ..lowrank import TINY

_PAST, _GROWTH = 0.3, 1.3
_STRENGTHS = np.logspace(-4, 3, 15)
# Of the rest's power. Without it, a band that a filter has emptied would rule.
_FLOOR = 1e-4


@dataclass
class Gate:
    """``summary`` (time, m) shortens a window, and ``analysis`` (k, m, m) gives z.

    ``variances`` (k, m) are l, ``synthesis`` (k, m, hop) is B, and ``priors``
    (k, strength) holds the log of how often each strength came.
    """

    summary: Array
    analysis: Array
    variances: Array
    synthesis: Array
    priors: Array

    @classmethod
    def learn(
        cls,
        artifact: Array,
        rest: Array,
        sfreq: float,
        hop: int,
        ahead: int,
        caution: float,
    ) -> Self:
        """Learn to give the ``hop`` samples that end ``ahead`` before a window does.

        ``caution`` is a factor on the power of the rest.
        """
        summary = _summary(ahead + 2 * hop, round(_PAST * sfreq))
        length, size = summary.shape
        wanted = slice(size - ahead - hop, size - ahead)
        found = []
        for own, other in zip(artifact, rest, strict=True):
            theirs, noise = (_covariance(x, summary) for x in (own, other))
            floor = _FLOOR * noise[-1, -1] + 1e-9 * theirs[-1, -1] + TINY
            noise = caution * noise + floor * summary.T @ summary
            variances, axes = linalg.eigh(theirs, noise)
            found.append((axes, np.maximum(variances, 0), (noise @ axes)[wanted].T))
        flat = np.zeros((len(artifact), len(_STRENGTHS)))
        analysis, variances, synthesis = map(np.array, zip(*found, strict=True))
        gate = cls(summary, analysis, variances, synthesis, flat)
        gate.reset()
        windows = np.lib.stride_tricks.sliding_window_view(artifact + rest, length, 1)
        windows = windows[:, :: max(windows.shape[1] // 1000, 1)]
        beliefs = gate._beliefs(np.ascontiguousarray(windows) @ summary @ analysis)
        # Expectation and maximisation; no strength is ever ruled out.
        shares = np.ones_like(flat)[:, None]
        for _ in range(10):
            weighted = beliefs * shares
            shares = (weighted / weighted.sum(2, keepdims=True)).mean(1, keepdims=True)
            shares += 1e-3
        gate.priors = np.log(shares[:, 0])
        return gate

    def reset(self) -> None:
        """Forget the data so far."""
        # Reading these is most of a step's time, which single precision halves.
        self._summary, self._analysis, self._synthesis = (
            x.astype(np.float32) for x in (self.summary, self.analysis, self.synthesis)
        )
        self._window = np.zeros((len(self.analysis), len(self.summary)), np.float32)
        ratios = (self.variances[..., None] * _STRENGTHS).astype(np.float32)
        self._costs = -0.5 / (1 + ratios)
        self._bases = self.priors.astype(np.float32) - 0.5 * np.log1p(ratios).sum(
            axis=1
        )
        self._gains = (ratios / (1 + ratios)).transpose(0, 2, 1).copy()

    def step(self, courses: Array) -> Array:
        """Take the next samples, and return the artifact in as many earlier ones."""
        past = self._window[:, courses.shape[1] :]
        self._window = np.concatenate([past, courses], axis=1, dtype=np.float32)
        values = (self._window @ self._summary)[:, None] @ self._analysis
        return ((self._beliefs(values) @ self._gains * values) @ self._synthesis)[:, 0]

    def _beliefs(self, values: Array) -> Array:
        """Return the posterior (k, window, strength) for z (k, window, m)."""
        logs = values**2 @ self._costs + self._bases[:, None]
        # The bound keeps out subnormal numbers, which are slow.
        beliefs = np.exp(np.maximum(logs - logs.max(axis=2, keepdims=True), -30))
        return beliefs / beliefs.sum(axis=2, keepdims=True)


def _summary(recent: int, past: int) -> Array:
    """Return means over ever longer spans of the past, then the ``recent`` samples."""
    widths, width = [1] * recent, max(past / 75, 1)
    while sum(widths) < recent + past:
        widths.append(round(width := width * _GROWTH))
    sizes = np.array(widths[::-1])
    return np.repeat(np.diag(1 / sizes), sizes, axis=0)


def _covariance(values: Array, summary: Array) -> Array:
    """Return that of a window's summary, for a signal taken to be stationary."""
    # Untapered ends would fill a band that a filter has emptied.
    ramp = np.sin(np.linspace(0, np.pi / 2, min(len(summary), len(values) // 2))) ** 2
    tapered = values * np.r_[ramp, np.ones(len(values) - 2 * len(ramp)), ramp[::-1]]
    size = fft.next_fast_len(len(values) + len(summary), True)
    lagged = fft.irfft(np.abs(fft.rfft(tapered, size)) ** 2, size)[: len(summary)]
    return summary.T @ linalg.toeplitz(lagged / len(values)) @ summary
