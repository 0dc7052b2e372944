"""A fitted ICA as two physical matrices, matched to data by channel name."""

from dataclasses import dataclass
from hashlib import sha256
from typing import TypeAlias

import mne
import numpy as np
from mne.preprocessing import ICA

from .._mne_compat import active_projector
from .._types import Array
from .maps import map_features
from .sensors import Sensors, meg_picks

Instance: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs


@dataclass(frozen=True)
class Decomposition:
    """``sources = unmixing @ data - offset``, and ``mixing`` leads back to the data.

    The sources are those of ``ICA.get_sources``; the maps are in the data's units.
    """

    info: mne.Info
    unmixing: Array
    mixing: Array
    offset: Array
    whitened_unmixing: Array
    whitened_mixing: Array

    @classmethod
    def from_ica(cls, ica: ICA) -> "Decomposition":
        """Undo the pre-whitening and the PCA of a fitted ICA."""
        if not isinstance(ica, ICA):
            raise TypeError(
                f"ica must be an mne.preprocessing.ICA, got {type(ica).__name__}."
            )
        if ica.current_fit == "unfitted":
            raise RuntimeError("The ICA is not fitted. Call ica.fit(raw) first.")
        if not np.isfinite(ica.unmixing_matrix_).all():
            raise ValueError(
                "The ICA's fit diverged: its matrix holds NaN or infinite values. "
                "Fit it again with fewer components, or with another solver or seed."
            )
        rotation = ica.unmixing_matrix_ @ ica.pca_components_[: ica.n_components_]
        whitener, maps = ica.pre_whitener_, ica.get_components()
        if ica.noise_cov is None:
            unmixing = (rotation / whitener.T) @ active_projector(ica.info)
            mixing = whitener * maps
        else:
            unmixing = rotation @ whitener
            mixing = np.linalg.pinv(whitener, rcond=1e-14) @ maps
        mean = np.zeros(len(maps)) if ica.pca_mean_ is None else ica.pca_mean_
        return cls(ica.info, unmixing, mixing, rotation @ mean, rotation, maps)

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
