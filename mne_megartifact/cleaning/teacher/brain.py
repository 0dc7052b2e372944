"""What covariance the brain gives the sensors in a band, along the artifacts too.

While an artifact is loud, the data cannot show which brain signal lies along its
topography. But that signal also shows in z, the directions that no artifact reaches,
and physics says how a dipole's field goes on from there. So dipoles all over the brain,
with the gain G in z, get the variances g that explain z's covariance C:

    S = G diag(g) G' + s I,    g_i <- g_i  (G_i' S^-1 C S^-1 G_i) / (G_i' S^-1 G_i)

This is sparse Bayesian learning (Wipf and Nagarajan 2009), and s is the sensors' noise.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import linalg

from ..._types import Array
from ..lowrank import TINY

_STEPS = 12
# A noise floor under this share of the power would only fit rounding errors.
_LEAST_NOISE = 1e-6


@dataclass(frozen=True)
class Dipoles:
    """The brain's ``gain`` (row, axis, place), with a variance for each place.

    ``noise`` is each row's variance besides. Both are in the units of the last fit.
    """

    gain: Array
    variances: Array | None = None
    noise: float = 0.0

    def covariance(self) -> Array:
        """Return the covariance of the rows, as fitted."""
        assert self.variances is not None
        scaled = (self.gain * np.sqrt(self.variances)).reshape(len(self.gain), -1)
        return (scaled @ scaled.T).astype(float) + self.noise * np.eye(len(scaled))

    def seen_in(self, axes: Array) -> Self:
        """Return the same dipoles along orthonormal ``axes`` (row, axis)."""
        return replace(self, gain=np.tensordot(axes.T.astype("f4"), self.gain, 1))

    def started(self, covariance: Array) -> Self:
        """Return even variances that have the power of ``covariance``."""
        power = np.trace(covariance) + TINY
        even = np.full(self.gain.shape[2], power / np.sum(self.gain**2), "f4")
        floor = np.quantile(np.linalg.eigvalsh(covariance), 0.25)
        return replace(self, variances=even, noise=max(floor, _LEAST_NOISE * power))

    def improved(self, covariance: Array, besides: Array | float = 0.0) -> Self:
        """Take a step towards ``covariance``, which holds ``besides`` as well."""
        inverse = np.linalg.inv(self.covariance() + besides)
        flat = self.gain.reshape(len(self.gain), -1)
        read = inverse.astype("f4") @ flat

        def by_place(values: Array) -> Array:
            return values.reshape(-1, self.gain.shape[2]).sum(axis=0)

        seen = by_place(read * (covariance.astype("f4") @ read))
        variances = self.variances * np.abs(seen / (by_place(read * flat) + TINY))
        noise = self.noise * np.sum(inverse @ covariance * inverse) / np.trace(inverse)
        least = _LEAST_NOISE * np.trace(covariance) + TINY
        return replace(self, variances=variances, noise=max(noise, least))

    def fitted(self, covariance: Array, topographies: Array) -> Self:
        """Fit the variances to what the ``topographies`` do not reach."""
        free = linalg.null_space(topographies.T)
        target, fit = free.T @ covariance @ free, self.seen_in(free)
        is_new = self.variances is None
        fit = fit.started(target) if is_new else fit
        for _ in range(_STEPS if is_new else 1):
            fit = fit.improved(target)
        return replace(fit, gain=self.gain)

    def fitted_beside(
        self, covariance: Array, topographies: Array, filters: Array
    ) -> Self:
        """Fit anew, where the ``topographies`` hold at most what ``filters`` read."""
        free = linalg.null_space(topographies.T)
        start = self.seen_in(free).started(free.T @ covariance @ free)
        fit = replace(start, gain=self.gain)
        removed = topographies @ filters
        for _ in range(_STEPS):
            fit = fit.improved(covariance, removed @ covariance @ removed.T)
        return fit


def independent_rows(
    covariance: Array, maps: Array, filters: Array, topographies: Array
) -> Array:
    """Return the brain's covariance where physics cannot speak.

    The ICA's brain components, with their ``maps`` and ``filters``, are uncorrelated,
    and each artifact's topography holds as much brain signal as a usual one of them.
    """
    powers = np.sum(filters @ covariance * filters, axis=1)
    sizes = powers * np.sum(maps**2, axis=0)
    usual = np.median(sizes) if sizes.size else 0.0
    units = topographies / np.linalg.norm(topographies, axis=0)
    rest = linalg.null_space(np.c_[maps, topographies].T)
    rest = rest @ (rest.T @ covariance @ rest) @ rest.T
    floor = (_LEAST_NOISE * np.trace(covariance) + TINY) * np.eye(len(covariance))
    return (maps * powers) @ maps.T + usual * units @ units.T + rest + floor
