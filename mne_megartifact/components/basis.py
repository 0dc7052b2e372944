"""An ICA's components, completed by the rest of the sensors' space."""

from dataclasses import dataclass

import numpy as np
from mne.preprocessing import ICA
from scipy import linalg

from .._types import Array
from .decomposition import Decomposition

# Against the weakest fitted direction; below this, SSS or SSP has left only rounding.
_EMPTY = 1e-8
# The same for amplitudes against the strongest, in data that were single precision.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class FitSpace:
    """The fit's principal ``axes`` (channel, k) and their ``variances``.

    The axes are on channels that were divided by ``scales``, so that types are alike.
    """

    axes: Array
    variances: Array
    scales: Array

    @classmethod
    def of(cls, ica: ICA, fit: Decomposition) -> "FitSpace":
        """Return the directions that the data of this fit held."""
        count, variances = fit.n_components, ica.pca_explained_variance_
        present = variances > _EMPTY * variances[: fit.rank].min()
        present[:count] = np.arange(count) < (fit.rank or count)
        axes, whitener = (
            ica.pca_components_[: len(present)][present].T,
            ica.pre_whitener_,
        )
        if ica.noise_cov is None:
            return cls(axes, variances[present], whitener)
        axes = np.linalg.pinv(whitener, rcond=1e-14) @ axes
        types, scales = np.array(fit.info.get_channel_types()), np.ones((len(axes), 1))
        for kind in set(types):
            scales[types == kind] = np.sqrt(np.mean(axes[types == kind] ** 2)) or 1.0
        return cls(axes / scales, variances[present], scales)

    def restoring(self, lost: Array) -> Array:
        """Return the matrix that predicts the directions ``lost`` from all others.

        They are (channel, k) in the data's units: dead channels, or projectors.
        """
        covariance = (self.axes * self.variances) @ self.axes.T
        covariance += _ROUNDING * self.variances.mean() * np.eye(len(covariance))
        lost = linalg.orth(
            lost / self.scales / np.linalg.norm(lost / self.scales, axis=0)
        )
        solved = np.linalg.solve(covariance, lost)
        change = lost @ np.linalg.solve(lost.T @ solved, solved.T)
        return np.eye(len(change)) - self.scales * change / self.scales.T


@dataclass(frozen=True)
class Basis:
    """``rows = filters @ data`` and ``data = fields @ rows``, within the data's rank.

    The ICA's components come first, and then the rest, the strongest first. ``axes``
    are orthonormal, and span the fields once these are divided by their scales.
    """

    filters: Array
    fields: Array
    axes: Array

    @classmethod
    def of(cls, fit: Decomposition, space: FitSpace, samples: Array) -> "Basis":
        """Complete ``fit`` within what both it and these centred ``samples`` hold."""
        scales, axes = space.scales, linalg.orth(space.axes)
        samples = samples / scales
        if samples.shape[1] > 2 * len(samples) and samples.any():
            # A covariance would lose the precision that a rank is judged at.
            own, sizes, _ = np.linalg.svd(np.asarray(np.linalg.qr(samples.T, "r")).T)
            usual = sizes[min(fit.n_components, axes.shape[1]) // 2]
            own = own[:, sizes > max(10 * _ROUNDING * usual, 1e-12 * sizes[0])]
            turn, shared, _ = np.linalg.svd(own.T @ axes, full_matrices=False)
            axes = own @ turn[:, shared > 0.5]
        unmixing = fit.unmixing * scales.T @ axes
        rest = linalg.null_space((fit.mixing / scales).T @ axes)
        courses = (axes @ rest).T @ samples
        rest = rest @ np.linalg.eigh(courses @ courses.T)[1][:, ::-1]
        filters = np.vstack([unmixing, rest.T])
        sizes = np.linalg.norm(filters, axis=1) + 1e-300
        fields = np.linalg.pinv(filters / sizes[:, None], rcond=1e-8) / sizes
        return cls(filters @ axes.T / scales.T, scales * (axes @ fields), axes)
