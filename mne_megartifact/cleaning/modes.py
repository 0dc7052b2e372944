"""Empirical mode decomposition, with chosen modes dropped."""

from collections.abc import Iterable
from typing import Any

import mne
import numpy as np
from mne.utils import verbose as with_verbose

from .._checks import check_positive, import_extra
from .._mne_compat import loaded_data
from .._types import Array, Verbose
from ..components.arrays import assemble_ica
from ..components.decomposition import Instance
from ..components.spans import Recording, Span
from .blocks import Block, cut_into_parts, read_blocks
from .options import check_mode_choice
from .record import record_cleaning

_WINDOW, _OVERLAP = 10.0, 2.0
_SIFTINGS = 10
_FEWEST_SAMPLES = 8


def sift(values: Array, most: int = -1) -> Array:
    """Return the modes of one signal, fastest first, without the trend that remains."""
    emd = import_extra("PyEMD", "emd").EMD(FIXE=_SIFTINGS)
    scale = values.std()
    if len(values) < _FEWEST_SAMPLES or scale <= 1e-12 * np.abs(values).max():
        return np.empty((0, len(values)))
    # The library's stopping rules are absolute, and MEG is about 1e-13.
    with np.errstate(divide="ignore", invalid="ignore"):
        emd.emd((values - values.mean()) / scale, max_imf=most)
    return emd.get_imfs_and_residue()[0] * scale


def mean_frequencies(modes: Array, sfreq: float) -> Array:
    """Return the centre of each mode's power spectrum, in Hz."""
    power = np.abs(np.fft.rfft(modes)) ** 2
    return power @ np.fft.rfftfreq(modes.shape[1], 1 / sfreq) / power.sum(axis=1)


def estimate_modes(
    block: Block,
    pick: int,
    band: tuple[float, float] | None,
    modes: tuple[int, ...] | None,
) -> Array:
    """Return the sum of one source's chosen modes, sifted in overlapping windows."""
    estimate = np.zeros(block.sources.shape[1])
    length, overlap = int(_WINDOW * block.sfreq), int(_OVERLAP * block.sfreq)
    for where in block.slices:
        for (part,) in cut_into_parts([Span(where.start, where.stop)], length, overlap):
            window = slice(part.span.start, part.span.stop)
            found = sift(block.sources[pick, window], max(modes) + 1 if modes else -1)
            if band is None:
                chosen = np.isin(np.arange(len(found)), modes or ())
            else:
                centres = mean_frequencies(found, block.sfreq)
                chosen = (band[0] <= centres) & (centres < band[1])
            estimate[window] += part.fade(found[chosen].sum(axis=0))
    return estimate


def _as_sources(inst: Instance, picks: Any) -> Recording:
    """Return a copy of some channels, each as a component of its own."""
    if not isinstance(inst, mne.io.BaseRaw | mne.BaseEpochs):
        raise TypeError(f"inst must be Raw or Epochs, got {type(inst).__name__}.")
    chosen = inst.copy().load_data().pick(picks, exclude="bads")
    count = len(chosen.ch_names)
    plain = mne.create_info(chosen.ch_names, chosen.info["sfreq"], "misc")
    stand_in = mne.io.RawArray(np.zeros((count, 1)), plain, verbose=False)
    ones, identity = np.ones(count), np.eye(count)
    ica = assemble_ica(stand_in, ones[:, None], identity, ones, identity)
    # Recording compares compensation grades, and applies the fit's projectors.
    ica.info = mne.Info(chosen.info, projs=[])
    return Recording(chosen, ica)


@with_verbose
def remove_modes(
    inst: Instance,
    picks: Any = "data",
    *,
    band: Iterable[float | None] | None = None,
    modes: int | Iterable[int] | None = None,
    verbose: Verbose = None,
) -> Instance:
    """Drop empirical modes from plain channels, without an ICA.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data. They are not changed.
    picks : str | array-like | slice
        The channels to clean, as in MNE. By default, the good data channels.
    band : tuple of float | None
        Drop the modes whose mean frequency lies in ``(low, high)`` Hz. ``None`` leaves
        an end open: ``(30, None)`` drops the fast modes.
    modes : int | list of int | None
        Or drop these modes, counted from 0, the fastest. See :func:`find_modes`.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    cleaned : mne.io.Raw | mne.Epochs
        A copy without those modes.

    See Also
    --------
    find_modes : Look at the modes first.

    References
    ----------
    Santillán-Guzmán et al., doi:10.23913/ride.v15i30.2267.

    Examples
    --------
    >>> from mne_megartifact.cleaning import remove_modes
    >>> slow = remove_modes(raw.crop(0, 4), raw.ch_names[:1], band=(30, None))
    """
    edges, numbers = check_mode_choice(band, modes)
    if edges is None and numbers is None:
        raise ValueError("Say which modes go: band=(30, None) or modes=[0, 1], say.")
    recording = _as_sources(inst, picks)
    cleaned, mixing = recording.inst, recording.decomposition.mixing
    for block in read_blocks(_as_sources(inst, picks)):
        rows = range(len(block.sources))
        estimate = np.array(
            [estimate_modes(block, row, edges, numbers) for row in rows]
        )
        for part, where in zip(block.parts, block.slices, strict=True):
            change = part.fade(estimate[:, where])
            recording.subtract(loaded_data(cleaned), part.span, mixing, change)
    output = inst.copy().load_data()
    places = [output.ch_names.index(name) for name in cleaned.ch_names]
    loaded_data(output)[..., places, :] = loaded_data(cleaned)
    record_cleaning(output.info, "emd", "none")
    return output


@with_verbose
def find_modes(
    raw: mne.io.BaseRaw,
    ch_name: str,
    *,
    tmin: float = 0.0,
    duration: float = _WINDOW,
    verbose: Verbose = None,
) -> mne.io.RawArray:
    """Split a stretch of one channel into its empirical modes, to choose among them.

    Parameters
    ----------
    raw : mne.io.Raw
        The data, or the components from ``ica.get_sources(raw)``.
    ch_name : str
        The channel or component.
    tmin : float
        The start in seconds.
    duration : float
        The length in seconds. Cleaning sifts 10 s at a time.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    modes : mne.io.RawArray
        One channel per mode, named by its number and mean frequency, and last the
        trend. They add up to the signal.

    See Also
    --------
    remove_modes : Drop the chosen modes.

    Examples
    --------
    >>> from mne_megartifact.cleaning import find_modes
    >>> find_modes(raw, raw.ch_names[0], duration=4).ch_names[-1]
    'trend'
    """
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(f"raw must be a Raw, got {type(raw).__name__}.")
    tmax = min(tmin + check_positive("duration", duration), raw.times[-1])
    values = raw.copy().crop(tmin, tmax).get_data([ch_name])[0]
    if not np.isfinite(values).all():
        raise ValueError(f"{ch_name} holds NaN from {tmin:g} s: choose another tmin.")
    modes, sfreq = sift(values), raw.info["sfreq"]
    centres = mean_frequencies(modes, sfreq)
    names = [f"{number}: {centre:.3g} Hz" for number, centre in enumerate(centres)]
    info = mne.create_info([*names, "trend"], sfreq, "misc")
    return mne.io.RawArray(np.vstack([modes, values - modes.sum(axis=0)]), info)
