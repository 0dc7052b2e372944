"""An ICA's components, completed by the principal components that it left out."""

from dataclasses import dataclass

import numpy as np
from mne.preprocessing import ICA

from .._mne_compat import active_projector
from .._types import Array
from .decomposition import Decomposition

# Against the weakest fitted direction; below this, SSS or SSP has left only rounding.
_EMPTY = 1e-8


@dataclass(frozen=True)
class Basis:
    """``rows = filters @ data`` and ``data = fields @ rows``, within the data's rank.

    The ICA's components come first. ``whitened`` is ``fields`` with the channel types
    scaled alike.
    """

    filters: Array
    fields: Array
    whitened: Array

    @classmethod
    def of(cls, ica: ICA, fit: Decomposition) -> "Basis":
        """Complete the decomposition ``fit`` of this ICA."""
        count, variances = fit.n_components, ica.pca_explained_variance_
        present = variances[count:] > _EMPTY * variances[:count].min()
        rest = ica.pca_components_[count : len(variances)][present]
        whitener = ica.pre_whitener_
        if ica.noise_cov is None:
            filters = (rest / whitener.T) @ active_projector(ica.info)
            fields = whitener * rest.T
        else:
            filters = rest @ whitener
            fields = np.linalg.pinv(whitener, rcond=1e-14) @ rest.T
        return cls(
            np.vstack([fit.unmixing, filters]),
            np.hstack([fit.mixing, fields]),
            np.hstack([fit.whitened_mixing, rest.T]),
        )
