"""Describe a recording as BIDS asks, from its header alone.

``mne_bids.write_raw_bids`` is not used: it fails on KIT data in a FIF file and without
a line frequency, and takes every FIF file for Elekta's.
"""

from collections import Counter
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from .._mne_compat import coil_definitions
from .bids_dataset import Rows

# By the thousands of MNE's coil types.
_MAKERS = {0: "Elekta/Neuromag", 3: "Elekta/Neuromag", 4: "BTi/4D", 5: "CTF"}
_MAKERS |= {6: "KIT/Yokogawa"}
_TYPES = {"stim": "TRIG", "temperature": "TEMP", "chpi": "HLU", "grad": "MEGGRADPLANAR"}
_TYPES |= dict.fromkeys(("ias", "syst", "exci"), "MEGOTHER")
_AS_IN_MNE = [
    "eeg",
    "eog",
    "ecg",
    "emg",
    "resp",
    "gsr",
    "seeg",
    "ecog",
    "dbs",
    "eyegaze",
    "pupil",
]
_UNITS = {FIFF.FIFF_UNIT_T: "T", FIFF.FIFF_UNIT_T_M: "T/m", FIFF.FIFF_UNIT_V: "V"}
_LANDMARKS = {
    FIFF.FIFFV_POINT_NASION: "NAS",
    FIFF.FIFFV_POINT_LPA: "LPA",
    FIFF.FIFFV_POINT_RPA: "RPA",
}


def describe_channels(raw: mne.io.BaseRaw, datatype: str) -> Rows:
    """Return the rows of ``channels.tsv``."""
    info = raw.info
    # BrainVision files hold microvolts.
    units = _UNITS | ({FIFF.FIFF_UNIT_V: "µV"} if datatype == "eeg" else {})
    return [
        {
            "name": channel["ch_name"],
            "type": _channel_type(channel, kind),
            "units": units.get(channel["unit"], ""),
            "low_cutoff": f"{info['highpass']:g}",
            "high_cutoff": f"{info['lowpass']:g}",
            "status": "bad" if channel["ch_name"] in info["bads"] else "good",
            "status_description": "",
        }
        for channel, kind in zip(info["chs"], raw.get_channel_types(), strict=True)
    ]


def _channel_type(channel: dict[str, Any], kind: str) -> str:
    if kind not in ("mag", "ref_meg"):
        return kind.upper() if kind in _AS_IN_MNE else _TYPES.get(kind, "MISC")
    coil = coil_definitions().get(int(channel["coil_type"]) & 0xFFFF)
    # MNE calls axial gradiometers magnetometers too. Theirs are the opposed windings.
    is_gradiometer = coil is not None and coil[2].min() < 0
    return (
        "MEG" + "REF" * (kind == "ref_meg") + ("GRADAXIAL" if is_gradiometer else "MAG")
    )


def describe_recording(raw: mne.io.BaseRaw, datatype: str, task: str) -> dict[str, Any]:
    """Return the content of ``meg.json`` or ``eeg.json``."""
    info, kinds = raw.info, Counter(raw.get_channel_types())
    description: dict[str, Any] = {
        "TaskName": task,
        "SamplingFrequency": float(info["sfreq"]),
        "PowerLineFrequency": info["line_freq"] or "n/a",
        "RecordingDuration": float(raw.times[-1]),
        "RecordingType": "continuous",
        "SoftwareFilters": {},
        "TriggerChannelCount": kinds["stim"],
    }
    for kind in ("eeg", "eog", "ecg", "emg"):
        description[f"{kind.upper()}ChannelCount"] = kinds[kind]
    if datatype == "eeg":
        return description | {"EEGReference": "n/a"}
    coil = next(c["coil_type"] for c in info["chs"] if c["kind"] == FIFF.FIFFV_MEG_CH)
    points = {point["kind"] for point in info["dig"] or ()}
    if grade := info.compensation_grade:
        filters = {"SpatialCompensation": {"GradientOrder": int(grade)}}
        description["SoftwareFilters"] = filters
    return description | {
        "Manufacturer": _MAKERS.get((int(coil) & 0xFFFF) // 1000, "n/a"),
        "DewarPosition": "n/a",
        "DigitizedLandmarks": FIFF.FIFFV_POINT_CARDINAL in points,
        "DigitizedHeadPoints": FIFF.FIFFV_POINT_EXTRA in points,
        "MEGChannelCount": kinds["mag"] + kinds["grad"],
        "MEGREFChannelCount": kinds["ref_meg"],
    }


def describe_coordinates(info: mne.Info, datatype: str) -> dict[str, Any]:
    """Return the content of ``coordsystem.json``: MNE's head frame, by BIDS's name."""
    system = "ElektaNeuromag" if datatype == "meg" else "CapTrak"
    landmarks = {
        _LANDMARKS[point["ident"]]: point["r"].tolist()
        for point in info["dig"] or ()
        if point["kind"] == FIFF.FIFFV_POINT_CARDINAL
        and point["coord_frame"] == FIFF.FIFFV_COORD_HEAD
        and point["ident"] in _LANDMARKS
        and np.isfinite(point["r"]).all()
    }
    content: dict[str, Any] = {}
    for what in [datatype.upper(), *["AnatomicalLandmark"] * bool(landmarks)]:
        content |= {f"{what}CoordinateSystem": system, f"{what}CoordinateUnits": "m"}
    return content | ({"AnatomicalLandmarkCoordinates": landmarks} if landmarks else {})


def describe_electrodes(info: mne.Info) -> Rows:
    """Return the rows of ``electrodes.tsv``; none if no electrode is placed."""
    rows = []
    for channel in info["chs"]:
        place = channel["loc"][:3]
        if channel["kind"] == FIFF.FIFFV_EEG_CH:
            texts = map(str, place.tolist()) if np.nan_to_num(place).any() else [""] * 3
            rows.append(
                {"name": channel["ch_name"], **dict(zip("xyz", texts, strict=True))}
            )
    return rows if any(row["x"] for row in rows) else []
