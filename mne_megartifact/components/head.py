"""Spherical heads for recordings that come without an MRI."""

import mne
import numpy as np
from mne.io.constants import FIFF

from .._types import Array
from .sensors import Sensors

# MNE's own choice for a head that was not digitised.
_USUAL_CENTRE = (0.0, 0.0, 0.04)
_USUAL_RADIUS = 0.09


def electrode_positions(info: mne.Info) -> Array:
    """Return the positions of the channels, which must all be placed electrodes."""
    positions = np.array([channel["loc"][:3] for channel in info["chs"]])
    placed = np.isfinite(positions).all(axis=1) & positions.any(axis=1)
    if lacking := np.array(info["ch_names"])[~placed].tolist():
        raise ValueError(
            f"{len(lacking)} EEG channels have no position ({', '.join(lacking[:5])}"
            f"{', ...' * (len(lacking) > 5)}). Call set_montage on the recording first."
        )
    return positions


def eeg_head(info: mne.Info) -> mne.bem.ConductorModel:
    """Return MNE's four concentric spheres, fitted to the head or the electrodes."""
    positions = electrode_positions(info)
    if len(positions) < 8:
        raise ValueError(
            f"A head cannot be fitted to {len(positions)} electrodes: 8 or more are "
            "needed, spread over the scalp."
        )
    if not _has_head_points(info):
        places = dict(zip(info["ch_names"], positions, strict=True))
        montage = mne.channels.make_dig_montage(places, coord_frame="head")
        info = mne.create_info(info["ch_names"], info["sfreq"], "eeg")
        info.set_montage(montage, verbose="error")
    return mne.make_sphere_model("auto", "auto", info, verbose="error")


def is_coregistered(info: mne.Info) -> bool:
    """Tell whether the file says where the head was in the MEG helmet."""
    transform = info["dev_head_t"]
    return transform is not None and not np.allclose(transform["trans"], np.eye(4))


def meg_head(info: mne.Info) -> tuple[Array, float]:
    """Return the head's centre and radius; if not coregistered, in the device."""
    if not is_coregistered(info):
        centre, _, radius = Sensors.from_info(info).helmet_frame()
        return centre, min(radius, _USUAL_RADIUS)
    if not _has_head_points(info):
        return np.array(_USUAL_CENTRE), _USUAL_RADIUS
    radius, centre, _ = mne.bem.fit_sphere_to_headshape(info, verbose="error")
    return centre, float(radius)


def _has_head_points(info: mne.Info) -> bool:
    on_scalp = (FIFF.FIFFV_POINT_EXTRA, FIFF.FIFFV_POINT_EEG)
    points = [
        point
        for point in info["dig"] or []
        if point["kind"] in on_scalp and point["coord_frame"] == FIFF.FIFFV_COORD_HEAD
    ]
    return len(points) >= 8


def dipole_gain(
    info: mne.Info, head: mne.bem.ConductorModel, positions: Array
) -> Array:
    """Return the potentials (channel, source, axis) of dipoles in the brain."""
    normals = np.tile([0.0, 0.0, 1.0], (len(positions), 1))
    space = mne.setup_volume_source_space(
        pos={"rr": positions, "nn": normals}, verbose="error"
    )
    forward = mne.make_forward_solution(
        info, None, space, head, meg=False, verbose="error"
    )
    return forward["sol"]["data"].reshape(len(info["ch_names"]), len(positions), 3)
