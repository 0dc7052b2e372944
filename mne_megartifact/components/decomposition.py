"""A fitted ICA as two physical matrices, matched to data by channel name."""

from dataclasses import dataclass
from hashlib import sha256
from typing import TypeAlias

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import warn

from .._limits import check_limit, check_size
from .._mne_compat import active_projector
from .._types import Array
from .maps import map_features
from .sensors import Sensors, meg_picks

Instance: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs

# A principal variance under this share of the largest is rounding noise.
EMPTY_VARIANCE = 1e-10


@dataclass(frozen=True)
class Decomposition:
    """``sources = unmixing @ data - offset``, and ``mixing`` leads back to the data.

    The sources are those of ``ICA.get_sources``; the maps are in the data's units.
    Where the fit has more components than its data's ``rank``, the directions that
    held only rounding are left out of the sources.
    """

    info: mne.Info
    unmixing: Array
    mixing: Array
    offset: Array
    whitened_unmixing: Array
    whitened_mixing: Array
    rank: int | None = None

    @classmethod
    def from_ica(cls, ica: ICA) -> "Decomposition":
        """Undo the pre-whitening and the PCA of a fitted ICA."""
        if not isinstance(ica, ICA):
            raise TypeError(
                f"ica must be an mne.preprocessing.ICA, got {type(ica).__name__}."
            )
        if ica.current_fit == "unfitted":
            raise RuntimeError("The ICA is not fitted. Call ica.fit(raw) first.")
        check_limit("components", ica.n_components_)
        if not np.isfinite(ica.unmixing_matrix_).all():
            raise ValueError(
                "The ICA's fit diverged: its matrix holds NaN or infinite values. "
                "Fit it again with fewer components, or with another solver or seed."
            )
        rank, whitener, maps = _rank(ica), ica.pre_whitener_, ica.get_components()
        rotation = ica.unmixing_matrix_[:, :rank] @ ica.pca_components_[:rank]
        if rank < ica.n_components_:
            # MNE's inverse of a matrix that spans fifteen orders of magnitude is lost.
            sizes = np.linalg.norm(ica.unmixing_matrix_, axis=0)
            inverse = np.linalg.pinv(ica.unmixing_matrix_ / sizes) / sizes[:, None]
            maps = ica.pca_components_[:rank].T @ inverse[:rank]
        if ica.noise_cov is None:
            unmixing = (rotation / whitener.T) @ active_projector(ica.info)
            mixing = whitener * maps
        else:
            unmixing = rotation @ whitener
            mixing = np.linalg.pinv(whitener, rcond=1e-14) @ maps
        mean = np.zeros(len(maps)) if ica.pca_mean_ is None else ica.pca_mean_
        return cls(ica.info, unmixing, mixing, rotation @ mean, rotation, maps, rank)

    @property
    def n_components(self) -> int:
        """The number of components."""
        return len(self.unmixing)

    @property
    def has_meg(self) -> bool:
        """Whether the fit holds MEG channels."""
        return len(meg_picks(self.info)) > 0

    @property
    def has_eeg(self) -> bool:
        """Whether the fit holds EEG channels."""
        return "eeg" in self.info.get_channel_types()

    def meg_maps(self) -> tuple[Array, Sensors]:
        """Return the maps on the MEG channels, and those channels' geometry."""
        return self.mixing[meg_picks(self.info)], Sensors.from_info(self.info)

    def map_features(self) -> Array:
        """Return the array-independent description of each component's map."""
        return map_features(*self.meg_maps())

    def picks(self, inst: Instance) -> Array:
        """Return where the fit's channels are in ``inst``, if it suits this ICA."""
        if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
            raise TypeError(f"inst must be Raw or Epochs, got {type(inst).__name__}.")
        check_size(inst)
        position = {name: index for index, name in enumerate(inst.ch_names)}
        if missing := [name for name in self.info["ch_names"] if name not in position]:
            raise ValueError(
                f"The data lack {len(missing)} of the channels that the ICA was fitted "
                f"on: {', '.join(missing)}. Pass data that hold them (they may be "
                "marked bad), or fit the ICA again without them."
            )
        fitted, given = self.info.compensation_grade, inst.info.compensation_grade
        if self.has_meg and (fitted or 0) != (given or 0):
            raise ValueError(
                f"The ICA was fitted at compensation grade {fitted or 0}, but the data "
                f"have grade {given or 0}. Call "
                f"raw.apply_gradient_compensation({fitted or 0}) first."
            )
        if self.rank is not None and self.rank < self.n_components:
            warn(
                f"The ICA has {self.n_components} components, but its data had rank "
                f"{self.rank}, as happens after SSS, projectors or an average "
                "reference. Some components are rounding noise or copies of others. "
                f"Fit it again with at most {self.rank}, or with fit_ica."
            )
        return np.array([position[name] for name in self.info["ch_names"]])

    def signature(self) -> Array:
        """Return numbers that identify this fit, within a saved file's precision."""
        # Names seed the weights, so other channels give another signature.
        names = "\n".join(self.info["ch_names"]).encode()
        digest = sha256(names).digest()
        rng = np.random.RandomState(np.frombuffer(digest, dtype="<u4"))
        maps = self.whitened_mixing
        maps = maps / np.maximum(np.linalg.norm(maps, axis=0), 1e-300)
        return maps.T @ rng.standard_normal((len(maps), 4))


def _rank(ica: ICA) -> int:
    """Count the fitted directions, less those where the fit blew up rounding noise."""
    count = ica.n_components_
    variances = ica.pca_explained_variance_[:count]
    gains = np.sum(ica.unmixing_matrix_**2, axis=0)
    empty = variances <= EMPTY_VARIANCE * variances.max()
    empty &= EMPTY_VARIANCE * gains > 0.01 * gains.min()
    return int(empty.argmax()) if empty.any() and empty[-1] else count
