"""Every use of MNE's private parts, and of what differs between its versions."""

from functools import cache
from inspect import signature
from typing import Any

import mne
import numpy as np
from mne._fiff.pick import _picks_to_idx
from mne._fiff.proj import make_projector
from mne.forward._make_forward import _read_coil_defs

from ._types import Array


def seed_argument(function: Any, seed: int | None) -> dict[str, int | None]:
    """Return the seed under the name that this MNE version's function prefers."""
    return {"rng" if "rng" in signature(function).parameters else "random_state": seed}


@cache
def coil_definitions() -> dict[int, tuple[Array, Array, Array]]:
    """Return each coil type's integration points, normals and weights."""
    return {
        int(coil["coil_type"]): (coil["rmag"], coil["cosmag"], coil["w"])
        for coil in _read_coil_defs(verbose=False)
        if coil["accuracy"] == 0
    }


def active_projector(info: mne.Info) -> Array:
    """Return the matrix of the projectors that are already applied."""
    active = [projector for projector in info["projs"] if projector["active"]]
    if not active:
        return np.eye(len(info["ch_names"]))
    return make_projector(active, info["ch_names"], include_active=True)[0]


def set_band(info: mne.Info, highpass: float, lowpass: float) -> None:
    """Record the pass band of data that were filtered as an array."""
    with info._unlock():
        info["highpass"], info["lowpass"] = float(highpass), float(lowpass)


def set_rate(info: mne.Info, sfreq: float) -> None:
    """Record the sampling rate of data that were made or resampled as an array."""
    with info._unlock():
        info["sfreq"] = float(sfreq)
        info["lowpass"] = min(info["lowpass"], sfreq / 2)


def add_active_projectors(info: mne.Info, vectors: Array) -> None:
    """Record that the rows of ``vectors`` were projected out of the data."""
    names = list(info["ch_names"])
    layout = {"nrow": 1, "ncol": len(names), "row_names": None, "col_names": names}
    with info._unlock():
        info["projs"] += [
            mne.Projection(
                data={**layout, "data": vector[None]}, desc=f"room-{index}", active=True
            )
            for index, vector in enumerate(vectors)
        ]


def loaded_data(inst: mne.io.BaseRaw | mne.BaseEpochs) -> Array:
    """Return the samples of preloaded data for writing in place, without a copy."""
    return inst._data


def name_components(ica: mne.preprocessing.ICA) -> None:
    """Give an ICA that was filled by hand the component names of a fitted one."""
    ica._update_ica_names()


def pick_indices(info: mne.Info, picks: Any) -> Array:
    """Return the channels that ``picks`` means in MNE: types, names or indices."""
    return _picks_to_idx(info, picks, exclude=())


def pick_channels(info: mne.Info, channels: Array) -> mne.Info:
    """Return a copy with these channels, as an ICA keeps it: without CTF's weights."""
    info = info.copy()
    with info._unlock():
        info["comps"] = []
    return mne.pick_info(info, channels, copy=False, verbose="error")
