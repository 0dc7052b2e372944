"""Write a cleaned recording into a BIDS data set that other programs can start from.

The sidecars are made from the header. What the source's own sidecars say is laid over
them, except where it was about the source's file.
"""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne

from .._checks import import_extra
from .._files import atomic_write
from .._version import __version__
from ..components.sensors import meg_picks
from . import bids_sidecars
from .bids import read_description
from .bids_dataset import Rows, is_ours, read_rows, register, write_json, write_rows
from .bids_names import bids_entities, subject_folder
from .channel_table import describe_status
from .event_table import write_events
from .paths import bids_name, find_sidecar
from .writing import write_fif

# The cleaned file itself decides these.
_OWN_KEYS = ("SamplingFrequency", "RecordingDuration", "AssociatedEmptyRoom")
_OWN_COLUMNS = ("name", "type", "units", "status")


def datatype_of(raw: mne.io.BaseRaw) -> str:
    """Return the folder that BIDS keeps such a recording in."""
    return "meg" if len(meg_picks(raw.info)) else "eeg"


def first_part(path: Path) -> Path:
    """Return a FIF file, or its first part if that was named in the manner of BIDS."""
    stem, _, ending = path.name.rpartition("_")
    return path if path.exists() else path.with_name(f"{stem}_split-01_{ending}")


def check_bids(raw: mne.io.BaseRaw, source: Path, root: Path) -> None:
    """Refuse, before any long step, a data set that is not ours to write to."""
    if source.resolve().is_relative_to(root.resolve()) or not is_ours(root):
        raise ValueError(
            f"The cleaned BIDS data set would go to {root}, which holds other data. "
            "Give --out another folder."
        )
    if datatype_of(raw) == "eeg":
        import_extra("pybv", "bids")


def write_bids(
    root: Path,
    name: str,
    cleaned: Path,
    source: Path,
    faults: Mapping[str, str],
    how: Mapping[str, str],
    room: Path | None = None,
) -> list[Path]:
    """Add a cleaned FIF file under the entities ``name``; return its files, data first.

    ``faults`` are the bad channels that were found, and ``how`` describes the cleaning.
    ``room`` is its empty room, already in the data set.
    """
    raw = mne.io.read_raw_fif(cleaned, allow_maxshield="yes", verbose="error")
    check_bids(raw, source, root)
    kind, named, task = datatype_of(raw), bids_name(source), bids_entities(name)["task"]
    folder = root / subject_folder(name) / kind
    with atomic_write(folder / f"{name}_{kind}.json", overwrite=True) as scratch:
        description = _describe(raw, task, named, how)
        if room is not None:
            # mne-bids does not follow a BIDS URI here.
            description["AssociatedEmptyRoom"] = room.relative_to(root).as_posix()
        write_json(scratch, description)
        _write_samples(scratch, raw)
        channels = scratch.with_name(f"{name}_channels.tsv")
        write_rows(channels, _channel_rows(raw, named, faults))
        if named and (meanings := read_description(named, "channels")):
            write_json(channels.with_suffix(".json"), meanings)
        write_events(scratch.with_name(f"{name}_events.tsv"), raw, named)
        own = sorted(path.name for path in scratch.parent.iterdir())
        # The source's own positions are copied, and a room has no head.
        if task != "noise" and not (
            named and any(named.parent.glob("*_coordsystem.json"))
        ):
            _write_positions(scratch.parent, name, raw)
        for old in folder.glob(f"{name}_*"):
            if _is_own(old.name, name) and old.name not in own:
                old.unlink()
    data = [folder / file for file in own if file.endswith((".fif", ".vhdr"))]
    register(root, name, data, raw.info["meas_date"], named)
    return list(dict.fromkeys([*data, *(folder / file for file in own)]))


def _is_own(file: str, name: str) -> bool:
    """Tell this recording's files from those of a longer name, and from shared ones."""
    *rest, ending = file.removeprefix(f"{name}_").split("_")
    return ending.startswith(("meg.", "eeg.", "channels.", "events.")) and all(
        part.startswith("split-") for part in rest
    )


def _write_samples(sidecar: Path, raw: mne.io.BaseRaw) -> None:
    if datatype_of(raw) == "meg":
        write_fif(sidecar.with_suffix(".fif"), raw, split_naming="bids")
        return
    # BIDS has no FIF for EEG. Of its formats, this one keeps single precision.
    with warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", ".*(Converting to float32|unsupported non-volt)"
        )
        raw.export(sidecar.with_suffix(".vhdr"), verbose="error")


def _describe(
    raw: mne.io.BaseRaw, task: str, named: Path | None, how: Mapping[str, str]
) -> dict[str, Any]:
    made = bids_sidecars.describe_recording(raw, datatype_of(raw), task)
    made |= {
        key: value
        for key, value in (read_description(named) if named else {}).items()
        if key not in _OWN_KEYS and not key.endswith("ChannelCount")
    }
    filters = made["SoftwareFilters"]
    ours = {"mne-megartifact": {"Version": __version__, **how}}
    made["SoftwareFilters"] = (filters if isinstance(filters, dict) else {}) | ours
    return made


def _channel_rows(
    raw: mne.io.BaseRaw, named: Path | None, faults: Mapping[str, str]
) -> Rows:
    table = find_sidecar(named, "channels.tsv") if named else None
    given = {row.get("name"): row for row in read_rows(table)} if table else {}
    rows = bids_sidecars.describe_channels(raw, datatype_of(raw))
    for row in rows:
        own = given.get(row["name"], {})
        row |= {key: text for key, text in own.items() if key not in _OWN_COLUMNS}
        if row["name"] in faults:
            row["status_description"] = describe_status(faults[row["name"]])
    return rows


def _write_positions(folder: Path, name: str, raw: mne.io.BaseRaw) -> None:
    kind, stem = datatype_of(raw), "_".join(subject_folder(name).parts)
    if kind == "eeg":
        if not (electrodes := bids_sidecars.describe_electrodes(raw.info)):
            return
        write_rows(folder / f"{stem}_electrodes.tsv", electrodes)
    coordinates = bids_sidecars.describe_coordinates(raw.info, kind)
    write_json(folder / f"{stem}_coordsystem.json", coordinates)
