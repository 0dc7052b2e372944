"""The real sensor arrays of the test data folder."""

import os
from functools import cache
from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from mne_megartifact.components.sensors import Sensors, meg_picks

FILES = {
    "4d248": "arrays/4d248_raw.fif",
    "ctf275": "arrays/ctf275_grade3_raw.fif",
    "kit125": "arrays/kit125_child.con",
    "kit157": "kit157_human_5s.sqd",
    "kit160": "arrays/kit160.con",
    "neuromag122": "arrays/neuromag122_raw.fif",
    "neuromag306": "arrays/neuromag306_raw.fif",
    "opm68": "arrays/opm_positions.tsv",
}


def data_folder():
    default = Path(__file__).parents[3] / "shared" / "data"
    folder = Path(os.environ.get("MNE_MEGARTIFACT_TEST_DATA", default))
    if not folder.is_dir():
        raise SystemExit(
            f"There is no test data folder at {folder}. Set MNE_MEGARTIFACT_TEST_DATA."
        )
    return folder


def make_info(names, sensors, sfreq=1000.0):
    """Describe these sensors alone: no filters, projectors or coregistration."""
    kinds = np.where(sensors.planar, "grad", "mag").tolist()
    info = mne.create_info(list(names), sfreq, kinds)
    for channel, loc, coil in zip(
        info["chs"], sensors.locs, sensors.coil_types, strict=True
    ):
        channel.update(loc=loc.copy(), coil_type=int(coil))
    info["dev_head_t"] = mne.transforms.Transform("meg", "head")
    return info


def centred(sensors, radius=None):
    """Put the helmet's centre at the origin, and scale it to ``radius`` if given."""
    centre, rotation, own_radius = sensors.helmet_frame()
    return sensors.moved(centre, rotation, (radius or own_radius) / own_radius)


@cache
def _read_array(array):
    path = data_folder() / FILES[array]
    if path.suffix == ".tsv":
        table = np.loadtxt(path, dtype=str, skiprows=1)
        numbers = table[:, 1:].astype(float)
        sensors = Sensors.from_normals(
            numbers[:, :3] / 1000, numbers[:, 3:], FIFF.FIFFV_COIL_QUSPIN_ZFOPM_MAG2
        )
        return make_info(table[:, 0].tolist(), sensors)
    recorded = mne.io.read_raw(path, verbose="error").info
    names = [recorded["ch_names"][pick] for pick in meg_picks(recorded)]
    info = make_info(names, Sensors.from_info(recorded))
    info["dev_head_t"] = recorded["dev_head_t"]
    return info


def array_info(array):
    """Return the MEG channels of a real array, with the file's head position."""
    return _read_array(array).copy()
