"""Every use of MNE's private parts, and of what differs between its versions."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from inspect import signature
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne._fiff.constants import FIFF
from mne._fiff.open import fiff_open
from mne._fiff.pick import _picks_to_idx
from mne._fiff.proj import make_projector
from mne._fiff.tag import find_tag
from mne._fiff.tree import dir_tree_find
from mne.forward._make_forward import _read_coil_defs
from mne.utils import _get_stim_channel

from ._types import Array, Verbose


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


def mix_forward(forward: mne.Forward, names: list[str], matrix: Array) -> mne.Forward:
    """Return a copy in which the gain of these channels is multiplied by a matrix."""
    forward = forward.copy()
    rows = [forward["sol"]["row_names"].index(name) for name in names]
    # MNE converts between orientations from the original solution.
    for owner, key in ((forward["sol"], "data"), (forward, "_orig_sol")):
        gain = np.array(owner[key])
        gain[rows] = matrix @ gain[rows]
        owner[key] = gain
    return forward


def name_components(ica: mne.preprocessing.ICA) -> None:
    """Give an ICA that was filled by hand the component names of a fitted one."""
    ica._update_ica_names()


def update_mixing(ica: mne.preprocessing.ICA) -> None:
    """Invert the unmixing matrix, as reading an ICA does."""
    ica._update_mixing_matrix()


def pick_indices(info: mne.Info, picks: Any) -> Array:
    """Return the channels that ``picks`` means in MNE: types, names or indices."""
    return _picks_to_idx(info, picks, exclude=())


def pick_channels(info: mne.Info, channels: Array) -> mne.Info:
    """Return a copy with these channels, as an ICA keeps it: without CTF's weights."""
    info = info.copy()
    with info._unlock():
        info["comps"] = []
    return mne.pick_info(info, channels, copy=False, verbose="error")


def default_stim_channels(info: mne.Info) -> list[str]:
    """Return the channels that :func:`mne.find_events` reads unless told otherwise."""
    return _get_stim_channel(None, info, raise_error=False)


def set_channel_types(raw: mne.io.BaseRaw, types: dict[str, str]) -> None:
    """Change types, which MNE refuses for a channel that is in a projector.

    The channel leaves the projectors that are still to be applied. The others are on
    record as they were applied.
    """
    projectors = list(raw.info["projs"])
    with raw.info._unlock():
        raw.info["projs"] = []
    raw.set_channel_types(types, on_unit_change="ignore", verbose="error")
    for matrix in (one["data"] for one in projectors if not one["active"]):
        stay = [name not in types for name in matrix["col_names"]]
        names = [name for name in matrix["col_names"] if name not in types]
        matrix.update(col_names=names, ncol=len(names), data=matrix["data"][:, stay])
    with raw.info._unlock():
        raw.info["projs"] = [one for one in projectors if one["data"]["ncol"]]


def read_bids_electrodes(
    raw: mne.io.BaseRaw, electrodes: Path, coordsystem: Path, datatype: str
) -> None:
    """Place the electrodes as mne-bids does, without reading the recording anew."""
    from mne_bids.dig import _read_dig_bids

    _read_dig_bids(electrodes, coordsystem, datatype=datatype, raw=raw)


def take_positions(info: mne.Info, placed: mne.Info) -> None:
    """Copy the electrodes that ``placed`` knows; other points and electrodes stay."""
    for channel, new in zip(info["chs"], placed["chs"], strict=True):
        if channel["kind"] == FIFF.FIFFV_EEG_CH and np.isfinite(new["loc"][:3]).all():
            channel.update(loc=new["loc"], coord_frame=new["coord_frame"])
    points, own = placed["dig"] or [], info["dig"] or []
    # MEG is coregistered to the file's own fiducials and head shape.
    replaced = {FIFF.FIFFV_POINT_EEG} & {point["kind"] for point in points}
    kept = [point for point in own if point["kind"] not in replaced]
    kinds = {point["kind"] for point in kept}
    with info._unlock():
        info["dig"] = kept + [one for one in points if one["kind"] not in kinds] or None


def previous_fif_part(path: Path) -> str | None:
    """Return the name of the part before this one, if the file is a later part."""
    stream, tree, _ = fiff_open(path, verbose="error")
    with stream:
        for node in dir_tree_find(tree, FIFF.FIFFB_REF):
            role = find_tag(stream, node, FIFF.FIFF_REF_ROLE)
            if role is not None and role.data.item() == FIFF.FIFFV_ROLE_PREV_FILE:
                name = find_tag(stream, node, FIFF.FIFF_REF_FILE_NAME)
                return "" if name is None else str(name.data)
    return None


def edf_channel_bands(raw: mne.io.BaseRaw) -> tuple[Array, Array] | None:
    """Return the filter edges (row, 2) of an EDF or BDF, and the channels' rows."""
    extras = raw._raw_extras[0] if isinstance(raw, mne.io.BaseRaw) else None
    if not extras or not {"highpass", "lowpass", "sel"} <= extras.keys():
        return None
    edges = [
        np.genfromtxt([str(text or "nan") for text in extras[key]], ndmin=1)
        for key in ("highpass", "lowpass")
    ]
    # MNE lists the settings for all channels of the file, or for those that it reads.
    bands = np.column_stack(edges)
    bands = bands if len(bands) == len(extras["sel"]) else bands[extras["sel"]]
    bands = np.vstack([bands, [np.nan, np.nan]])
    return bands, np.minimum(raw._read_picks[0], len(bands) - 1)


class ComputedRaw(mne.io.BaseRaw):
    """A Raw like another, not preloaded, whose samples come from ``read``.

    ``read(start, stop)`` returns all channels, and counts from the first sample.
    ``info`` and ``n_times`` take the place of those of ``like``.
    """

    def __init__(
        self,
        like: mne.io.BaseRaw,
        read: Callable[[int, int], Array],
        *,
        info: mne.Info | None = None,
        n_times: int | None = None,
    ) -> None:
        # A function, unlike an object that can be called, is shared by copies.
        extras = {
            "read": lambda start, stop: read(start, stop),
            "first": like.first_samp,
        }
        super().__init__(
            (like.info if info is None else info).copy(),
            first_samps=[like.first_samp],
            last_samps=[like.first_samp + (n_times or like.n_times) - 1],
            filenames=like.filenames[:1],
            raw_extras=[extras],
            orig_format=like.orig_format,
            buffer_size_sec=like.buffer_size_sec,
            verbose="error",
        )
        self._annotations = like.annotations.copy()
        self._orig_units = dict(like._orig_units)

    def _read_segment_file(
        self,
        data: Array,
        idx: Any,
        fi: int,
        start: int,
        stop: int,
        cals: Array | None,
        mult: Array | None,
    ) -> None:
        if mult is not None:
            raise RuntimeError("Load these data before projecting or compensating.")
        extras = self._raw_extras[fi]
        data[:] = extras["read"](start - extras["first"], stop - extras["first"])[idx]


def log_level(verbose: Verbose) -> AbstractContextManager[Any]:
    """Set the logging level for a while; MNE 1.12 takes None for its default level."""
    return nullcontext() if verbose is None else mne.use_log_level(verbose)
