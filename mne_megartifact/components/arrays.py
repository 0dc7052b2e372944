"""Turn a decomposition made elsewhere into MNE's Raw and ICA."""

import mne
import numpy as np
from mne.preprocessing import ICA
from numpy.typing import ArrayLike

from .._checks import check_positive
from .._mne_compat import name_components
from .._types import Array


def ica_from_arrays(
    mixing: ArrayLike,
    sources: ArrayLike,
    sfreq: float,
    *,
    info: mne.Info | None = None,
) -> tuple[mne.io.RawArray, ICA]:
    """Build a Raw and a fitted ICA from plain arrays.

    Use it to label and clean a decomposition from MEDUSA, FieldTrip or MATLAB.

    Parameters
    ----------
    mixing : array, shape (n_channels, n_components)
        One map per column, in the units of the data.
    sources : array, shape (n_components, n_times)
        The components' time courses.
    sfreq : float
        The sampling rate in Hz.
    info : mne.Info | None
        The channels, in the order of the rows of ``mixing``. Without it they are
        magnetometers with no positions, and labels rest on the time courses alone.

    Returns
    -------
    raw : mne.io.RawArray
        The sensor data, ``mixing @ sources``.
    ica : mne.preprocessing.ICA
        An ICA that unmixes ``raw`` into ``sources``.

    See Also
    --------
    fit_ica : Fit an ICA instead.
    label_components : Label the result.

    Examples
    --------
    >>> from mne_megartifact import ica_from_arrays
    >>> mixing = ica.get_components() * ica.pre_whitener_
    >>> sources = ica.get_sources(raw).get_data()
    >>> data, twin = ica_from_arrays(mixing, sources, raw.info["sfreq"], info=ica.info)
    >>> twin.n_components_ == ica.n_components_
    True
    """
    sfreq = check_positive("sfreq", sfreq)
    mixing, sources = np.array(mixing, dtype=float), np.asarray(sources, dtype=float)
    if mixing.ndim != 2 or sources.ndim != 2 or mixing.shape[1] != len(sources):
        raise ValueError(
            "mixing must be (n_channels, n_components) and sources (n_components, "
            f"n_times); got {mixing.shape} and {sources.shape}. Is one transposed?"
        )
    if not (np.isfinite(mixing).all() and np.isfinite(sources).all()):
        raise ValueError("mixing and sources must hold no NaN or infinite values.")
    if info is None:
        names = [f"MEG {index + 1:03d}" for index in range(len(mixing))]
        info = mne.create_info(names, sfreq, "mag")
        info["description"] = NO_GEOMETRY
    if len(info["ch_names"]) != len(mixing) or not np.isclose(info["sfreq"], sfreq):
        raise ValueError(
            f"info describes {len(info['ch_names'])} channels at {info['sfreq']} Hz, "
            f"but the arrays have {len(mixing)} channels at {sfreq} Hz. "
            "Make them agree."
        )
    raw = mne.io.RawArray(mixing @ sources, info.copy(), verbose=False)
    scales = type_scales(raw.get_data(), raw.info)
    maps = mixing / scales
    norms = np.maximum(np.linalg.norm(maps, axis=0), 1e-300)
    if np.linalg.matrix_rank(maps / norms) < len(sources):
        raise ValueError(
            f"The {len(sources)} columns of mixing are not independent, so the sources "
            "cannot be recovered from the sensors. Drop the repeated or empty ones."
        )
    basis = np.linalg.svd(maps)[0].T
    loads = basis[: len(sources)] @ maps
    variances = np.zeros(len(basis))
    variances[: len(sources)] = (loads @ sources).var(axis=1)
    unmixing = np.linalg.inv(loads)
    return raw, assemble_ica(raw, scales, basis, variances, unmixing)


# Marks an Info that was made up, so that its lack of positions is no mistake.
NO_GEOMETRY = "mne-megartifact: built from arrays, without sensor positions"


def type_scales(data: Array, info: mne.Info) -> Array:
    """Return (channel, 1): the standard deviation of each channel's type."""
    types = np.array(info.get_channel_types())
    scales = np.ones((len(data), 1))
    for kind in set(types):
        scales[types == kind] = data[types == kind].std() or 1.0
    return scales


def assemble_ica(
    raw: mne.io.BaseRaw, scales: Array, basis: Array, variances: Array, unmixing: Array
) -> ICA:
    """Fill an ICA whose sources are ``unmixing @ basis[:n] @ (data / scales)``."""
    ica = ICA(method="infomax", fit_params={"extended": True}, verbose=False)
    ica.info = raw.info.copy()
    ica.info["bads"] = []
    ica.ch_names = list(raw.ch_names)
    ica.n_components = ica.n_components_ = len(unmixing)
    ica.n_samples_, ica.n_iter_, ica.reject_ = len(raw.times), 0, None
    ica.pre_whitener_, ica.pca_mean_ = scales, np.zeros(len(scales))
    ica.pca_components_, ica.pca_explained_variance_ = basis, variances
    ica.unmixing_matrix_, ica.mixing_matrix_ = unmixing, np.linalg.pinv(unmixing)
    ica.current_fit = "raw"
    name_components(ica)
    return ica
