"""Write which channels were bad in a recording, and why."""

from collections.abc import Mapping
from pathlib import Path

import mne

from .spreadsheet import write_table


def describe_status(fault: str) -> str:
    """Return the ``status_description`` of a channel that was found to be bad."""
    return f"{fault}, found by mne-megartifact"


def write_channel_table(path: Path, info: mne.Info, faults: Mapping[str, str]) -> None:
    """Write a row per channel, over any file of this name."""
    rows = []
    for name, kind in zip(info["ch_names"], info.get_channel_types(), strict=True):
        why = "marked in the recording" if name in info["bads"] else ""
        why = describe_status(faults[name]) if name in faults else why
        status = "bad" if why else "good"
        rows.append(
            {"name": name, "type": kind, "status": status, "status_description": why}
        )
    write_table(path, rows, overwrite=True)
