"""Scale and whiten samples as MNE's ICA does, from their covariance alone."""

import mne
import numpy as np
from mne.preprocessing import ICA

from .._mne_compat import active_projector
from .._types import Array
from .arrays import assemble_ica

_SAMPLES_PER_PART = 5000


def _parts(samples: Array) -> list[Array]:
    return np.array_split(samples, -(-samples.shape[1] // _SAMPLES_PER_PART), axis=1)


class PrincipalSpace:
    """The principal axes (rows of ``basis``) of band-passed samples, by variance."""

    def __init__(self, samples: Array, info: mne.Info) -> None:
        self.info, self.projector = info, active_projector(info)
        covariance = np.zeros((len(samples),) * 2)
        for part in _parts(samples):
            part = part.astype(float)
            covariance += part @ part.T / samples.shape[1]
        covariance = self.projector @ covariance @ self.projector.T
        types = np.array(info.get_channel_types())
        self.scales = np.ones((len(samples), 1))
        for kind in set(types):
            power = np.diag(covariance)[types == kind].mean()
            self.scales[types == kind] = np.sqrt(power) or 1.0
        variances, axes = np.linalg.eigh(covariance / (self.scales * self.scales.T))
        self.variances, self.basis = np.maximum(variances[::-1], 0), axes.T[::-1].copy()

    def whiten(self, samples: Array, count: int) -> Array:
        """Return the first principal components, each with variance one."""
        axes = self.basis[:count] / np.sqrt(self.variances[:count, None])
        whitener = (axes / self.scales.T) @ self.projector
        return np.hstack([whitener @ part for part in _parts(samples)])

    def to_ica(self, rotation: Array, n_iter: int) -> ICA:
        """Return the ICA that applies ``rotation`` to the whitened components."""
        unmixing = rotation / np.sqrt(self.variances[: len(rotation)])
        explained = np.sum(np.linalg.inv(unmixing) ** 2, 0) * np.sum(rotation**2, 1)
        stand_in = mne.io.RawArray(0 * self.scales, self.info, verbose="error")
        ica = assemble_ica(
            stand_in,
            self.scales,
            self.basis,
            self.variances,
            unmixing[np.argsort(-explained)],
        )
        ica.method, ica.n_iter_ = "picard", n_iter
        ica.fit_params = {"extended": True, "ortho": False}
        return ica
