"""Find which of many candidate sources explains a field best."""

from dataclasses import dataclass

import numpy as np

from ..._types import Array


def whitening(covariance: Array) -> tuple[Array, Array]:
    """Return a whitener that leaves the weak directions weak, and its inverse."""
    power, axes = np.linalg.eigh(covariance)
    rank = np.sum(power > 1e-9 * power[-1])
    # Directions without variance were projected out, and say nothing of any source.
    axes[:, : len(power) - rank] = 0
    sizes = np.sqrt(np.maximum(power, 0) + power[-min(50, (rank + 1) // 2)])
    return (axes / sizes).T, axes * sizes


@dataclass(frozen=True)
class Family:
    """Candidate sources, each an orthonormal basis: (source, axis, channel)."""

    bases: Array

    @classmethod
    def of(cls, gain: Array) -> "Family":
        """Orthonormalise gains of (source, axis, channel); silent axes become zero."""
        gain = gain / np.maximum(np.abs(gain).max(axis=(1, 2), keepdims=True), 1e-30)
        power, axes = np.linalg.eigh((gain @ gain.transpose(0, 2, 1)).astype(float))
        heard = power > np.maximum(1e-4 * power[:, -1:], 1e-12)
        scaled = axes * (heard / np.sqrt(np.maximum(power, 1e-12)))[:, None]
        return cls(scaled.transpose(0, 2, 1).astype("f4") @ gain.astype("f4"))

    def through(self, matrix: Array) -> "Family":
        """Return the same sources after the channels were multiplied by a matrix."""
        scaled = (matrix / np.abs(matrix).max()).astype("f4")
        gain = self.bases.reshape(-1, self.bases.shape[2]) @ scaled.T
        return Family.of(gain.reshape(self.bases.shape))

    def fits(self, fields: Array) -> Array:
        """Return the power (source, k) explained of ``fields`` (k, part, channel)."""
        count, n_axes, n_channels = self.bases.shape
        loads = self.bases.reshape(-1, n_channels) @ fields.reshape(-1, n_channels).T
        power = np.square(loads).reshape(count, n_axes, -1).sum(axis=1)
        return power.reshape(count, *fields.shape[:2]) @ np.ones(fields.shape[1], "f4")

    def best_within(self, space: Array, found: Array) -> tuple[float, Array]:
        """Return the source that lies best in a subspace: its fit and its field.

        ``space`` and ``found`` are orthonormal rows, at right angles to each other.
        What ``found`` holds counts neither for nor against a source, as in RAP-MUSIC
        (Mosher and Leahy 1999).
        """
        loads, known = self.bases @ space.T, self.bases @ found.T
        gram = 1.001 * np.eye(loads.shape[1]) - known @ known.transpose(0, 2, 1)
        moments = np.linalg.solve(gram, loads)
        fits, directions = np.linalg.eigh(loads.transpose(0, 2, 1) @ moments)
        best = fits[:, -1].argmax()
        return fits[best, -1], moments[best] @ directions[best, :, -1] @ self.bases[
            best
        ]

    def best_partner(self, fields: Array, chosen: Array) -> Array:
        """Return for each field the source that adds most to its ``chosen`` one."""
        count, n_axes, n_channels = self.bases.shape
        given, flat = self.bases[chosen], self.bases.reshape(-1, n_channels)
        rest = fields - fields @ given.transpose(0, 2, 1) @ given

        def power(rows: Array) -> Array:
            loads = rows.reshape(-1, n_channels) @ flat.T
            return np.square(loads).reshape(len(rows), -1, len(flat)).sum(axis=1)

        # The 0.1 keeps two neighbours from passing as a source of higher order.
        gains = power(rest) / (1.1 - power(given))
        return (gains.reshape(-1, count, n_axes) @ np.ones(n_axes, "f4")).argmax(axis=1)


def explained(bases: Array, fields: Array) -> Array:
    """Return the power of each field (k, part, channel) in the span of its bases."""
    loads = bases @ fields.transpose(0, 2, 1)
    gram = bases @ bases.transpose(0, 2, 1) + 1e-3 * np.eye(bases.shape[1])
    return (loads * np.linalg.solve(gram, loads)).sum(axis=(1, 2))


@dataclass(frozen=True)
class Region:
    """The dipoles of one region, alone and with their mirror images."""

    singles: Family
    mirrored: Family

    @classmethod
    def of(cls, gain: Array) -> "Region":
        """Take gains whose second half mirrors the first."""
        singles = Family.of(gain)
        pairs = np.concatenate(np.split(singles.bases, 2), axis=1)
        return cls(singles, Family.of(pairs[::2]))

    @property
    def n_axes(self) -> int:
        """The number of directions in which each dipole is heard."""
        return self.singles.bases.shape[1]

    def fit(self, fields: Array) -> tuple[Array, Array]:
        """Return the share of each field that one dipole, and two, can explain."""
        fits, bases = self.singles.fits(fields), self.singles.bases
        starts = np.r_[fits.argmax(0), 2 * self.mirrored.fits(fields).argmax(0)]
        twice, first = np.concatenate([fields, fields]), starts
        second = self.singles.best_partner(twice, first)
        for _ in range(2):
            first, second = second, self.singles.best_partner(twice, second)
        pairs = explained(np.concatenate([bases[first], bases[second]], axis=1), twice)
        return fits.max(axis=0), pairs.reshape(2, -1).max(axis=0)
