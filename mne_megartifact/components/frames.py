"""Bring sensors from the frame that their file uses into the device's."""

import mne
import numpy as np
from mne.io.constants import FIFF
from scipy.spatial.transform import Rotation

from .._types import Array

# 4D's and CTF's head frames point x at the nose. MNE's frames point y there.
NOSE_TO_Y = Rotation.from_euler("z", 90, degrees=True).as_matrix()
_WEARABLE_COILS = range(8000, 9000)
_NOSE_ALONG_X_COILS = (4001, 4002, 5001)


def to_device(info: mne.Info, frame: int, coil_type: int) -> Array:
    """Return the 4 x 4 transform from a channel's ``coord_frame`` to the device."""
    from_head = np.linalg.inv(_matrix(info["dev_head_t"]))
    if frame == FIFF.FIFFV_COORD_HEAD:
        return from_head
    turn = np.eye(4)
    turn[:3, :3] = NOSE_TO_Y
    if frame == FIFF.FIFFV_MNE_COORD_CTF_DEVICE:
        if coil_type == FIFF.FIFFV_COIL_CTF_GRAD:
            turn[:3, :3] = Rotation.from_euler("z", 45, degrees=True).as_matrix()
        return turn
    if frame != FIFF.FIFFV_MNE_COORD_CTF_HEAD:  # 4D's head frame has the same code.
        return np.eye(4)
    from_maker, to_head = info["dev_ctf_t"], _matrix(info["ctf_head_t"])
    if from_maker and from_maker["from"] == FIFF.FIFFV_MNE_COORD_CTF_DEVICE:
        return to_device(info, from_maker["from"], coil_type) @ np.linalg.inv(
            from_maker["trans"]
        )
    # MNE's 4D reader leaves the identity there when it does not convert.
    return from_head @ (turn if np.allclose(to_head, np.eye(4)) else to_head)


def wearable_axes(info: mne.Info, coil_types: Array) -> Array | None:
    """Return the head's axes for a wearable array whose own frame is far from them."""
    axes = _matrix(info["dev_head_t"])[:3, :3]
    is_far = np.trace(axes) < 1 + 2 * np.cos(np.radians(45))
    return axes if is_far and np.isin(coil_types, _WEARABLE_COILS).all() else None


def faces_along_x(directions: Array, coil_types: Array) -> bool:
    """Tell a 4D or CTF helmet in its maker's head frame, by the opening for the face.

    A FIF file does not store the sensors' frame, so only their layout can say.
    """
    if len(directions) < 100 or not np.isin(coil_types, _NOSE_ALONG_X_COILS).all():
        return False
    x, y, z = directions.T
    rim_x, rim_y = (z[a > 2 * abs(b)].min(initial=1) for a, b in ((x, y), (y, x)))
    return bool(rim_x > rim_y + 0.2)


def _matrix(transform: mne.Transform | None) -> Array:
    return np.eye(4) if transform is None else transform["trans"]
