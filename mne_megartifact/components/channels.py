"""Which channels of a recording an ICA is fitted to, and what band they hold."""

from typing import Any

import mne
import numpy as np
from mne.utils import warn

from .._checks import check_option
from .._mne_compat import edf_channel_bands, pick_channels, pick_indices
from .._types import Array
from .decomposition import Instance
from .sensors import Sensors, lacking_positions, meg_picks


class NeedsMontageError(ValueError):
    """EEG electrodes have no positions."""


def choose_channels(info: mne.Info, picks: Any = "auto") -> Array:
    """Return the good channels to decompose, if they can be labelled."""
    allowed = _named_channels(info, picks)
    meg = np.intersect1d(mne.pick_types(info, meg=True, ref_meg=False), allowed)
    eeg = np.intersect1d(mne.pick_types(info, eeg=True), allowed)
    if len(meg):
        return _placed_meg(info, meg)
    if not len(eeg):
        wanted = picks if isinstance(picks, str) else "chosen MEG or EEG"
        spelt = {"auto": "MEG channels and no EEG", "meg": "MEG", "eeg": "EEG"}
        types = ", ".join(sorted(set(info.get_channel_types())))
        raise ValueError(
            f"The recording has no {spelt.get(wanted, wanted)} channels that are not "
            f"marked bad; its channel types are: {types}. Check the file and its "
            "channel types."
        )
    _check_electrodes(info, eeg)
    return eeg


def candidate_channels(info: mne.Info, picks: Any = "auto") -> Array:
    """Return the channels that :func:`choose_channels` chooses from, bad ones too."""
    allowed = _named_channels(info, picks)
    meg = np.intersect1d(meg_picks(info), allowed)
    eeg = np.intersect1d(mne.pick_types(info, eeg=True, exclude=()), allowed)
    return meg if len(meg) else eeg


def check_placed(info: mne.Info) -> None:
    """Refuse the channels of a finished fit if one has no position."""
    if len(meg_picks(info)):
        Sensors.from_info(info)
    else:
        choose_channels(info)


def _check_electrodes(info: mne.Info, eeg: Array) -> None:
    positions = np.array([info["chs"][pick]["loc"][:3] for pick in eeg])
    placed = np.isfinite(positions).all(axis=1) & positions.any(axis=1)
    if not placed.all():
        has_meg = len(meg_picks(info)) > 0
        raise NeedsMontageError(
            f"{'' if has_meg else 'The recording has no MEG channels, and '}"
            f"{np.sum(~placed)} of its {len(eeg)} EEG channels have no sensor "
            "position. Give a montage, such as --montage standard_1005, or its file."
        )


def _named_channels(info: mne.Info, picks: Any) -> Array:
    everything = np.arange(len(info["ch_names"]))
    if picks is None:
        return everything
    if isinstance(picks, str):
        check_option("picks", picks, ("auto", "meg", "mag", "grad", "eeg"))
        types = {"auto": ("mag", "grad", "eeg"), "meg": ("mag", "grad")}
        picks = types.get(picks, [picks])
        return everything[np.isin(info.get_channel_types(), picks)]
    return pick_indices(info, picks)


def _placed_meg(info: mne.Info, meg: Array) -> Array:
    names = np.array(info["ch_names"])[meg]
    unplaced = np.isin(names, lacking_positions(info))
    # Where most lack a position the geometry is missing, which is an error.
    usable = meg if unplaced.mean() > 0.5 else meg[~unplaced]
    Sensors.from_info(pick_channels(info, usable))
    if unplaced.any():
        warn(
            "MEG sensors without a position are left out of the ICA, and stay as they "
            f"are: {', '.join(names[unplaced])}."
        )
    return usable


def recorded_band(inst: Instance, channels: Array) -> tuple[float, float]:
    """Return the band that these channels hold, which ``inst.info`` may misstate."""
    info = inst.info
    low, high, top = info["highpass"] or 0.0, info["lowpass"], info["sfreq"] / 2
    if (listed := edf_channel_bands(inst)) is not None and len(channels):
        bands, rows = listed[0], listed[1][channels]
        # MNE takes the narrowest setting of any channel, be it an EMG or a breath belt.
        if low in bands[:, 0]:
            low = np.nan_to_num(bands[rows, 0]).min()
        if high in bands[:, 1]:
            own = bands[rows, 1]
            high = np.where(own > 0, own, top).max()
    high = min(high or top, top)
    return (float(low), float(high)) if low < high else (0.0, top)
