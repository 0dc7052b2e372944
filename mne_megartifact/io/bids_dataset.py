"""The files that the recordings of the cleaned BIDS data set share."""

import json
import re
import shutil
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, TypeAlias

from filelock import FileLock

from .._files import atomic_write
from .._version import __version__
from .bids_names import bids_entities, subject_folder
from .folders import write_text
from .paths import find_root, find_sidecar
from .spreadsheet import MISSING, read_table

Rows: TypeAlias = list[dict[str, str]]

# What is written anew for each recording, or describes a file that is not carried over.
_REPLACED = re.compile(r"_(meg|eeg|channels|events|positions)(\.|$)")
_CALIBRATION = re.compile(r"_acq-(calibration|crosstalk)_meg\.(dat|fif)$")
_CREDITS = ("License", "Authors", "Acknowledgements", "HowToAcknowledge", "Funding")
_README = """\
These recordings were cleaned of artifacts by mne-megartifact. They are not otherwise
filtered. Each sidecar's SoftwareFilters says how; the reports, the ICAs and the tables
of components are in the folder above this one.

Channels marked bad in channels.tsv were passed through unchanged. Each file of
sub-emptyroom went through the filter of the recording that names it as its
AssociatedEmptyRoom.

Each run has its own bad channels. mne-bids-pipeline joins only runs that have the same;
mne_bids.mark_channels can mark the others.
"""


def read_rows(path: Path) -> Rows:
    """Read a BIDS table as text; one that is not there has no rows."""
    if not path.is_file():
        return []
    return [row for _, row in read_table(path, any, "names", known=("onset", "name"))]


def write_rows(path: Path, rows: Rows, columns: Sequence[str] = ()) -> None:
    """Write a BIDS table. Unlike one for a spreadsheet, it keeps a leading minus."""
    columns = list(dict.fromkeys([*columns, *(name for row in rows for name in row)]))
    lines = [columns, *([row.get(name) or MISSING for name in columns] for row in rows)]
    cells = ([re.sub(r"[\t\r\n]+", " ", cell) for cell in line] for line in lines)
    write_text(path, "".join("\t".join(line) + "\n" for line in cells))


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Write a sidecar."""
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False) + "\n")


def is_ours(root: Path) -> bool:
    """Tell whether the folder holds no data set, or one that we made."""
    path = root / "dataset_description.json"
    return not path.exists() or b'"mne-megartifact"' in path.read_bytes()


def register(
    root: Path,
    name: str,
    data: Sequence[Path],
    date: datetime | None,
    source: Path | None,
) -> None:
    """Enter a recording in the tables, and copy what goes with its BIDS ``source``."""
    origin = find_root(source) if source else None
    is_room = bids_entities(name)["task"] == "noise"
    home, subject = root / subject_folder(name), subject_folder(name).parts[0]
    scans = "_".join(subject_folder(name).parts) + "_scans.tsv"
    # Jobs in other processes add their recordings too.
    with FileLock(root / ".lock"):
        _describe(root, origin)
        if source is not None and not is_room:
            for file, target in _companions(source, origin, data[0].parent, root):
                _copy(file, target)
        given = _row_of(origin, "participants.tsv", subject)
        _merge(root / "participants.tsv", [{"participant_id": subject} | given])
        scan = {"acq_time": f"{date:%Y-%m-%dT%H:%M:%S.%fZ}" if date else ""}
        if source is not None and origin is not None and not is_room:
            listed = f"{source.parent.name}/{source.name}"
            scan |= _row_of(source.parent.parent, scans, listed)
        rows = [{"filename": ""} | scan for _ in data]
        for row, file in zip(rows, data, strict=True):
            row["filename"] = file.relative_to(home).as_posix()
        _merge(home / scans, rows, home)
        sessions = f"{subject}/{subject}_sessions.tsv"
        if row := _row_of(origin, sessions, home.name):
            _merge(root / sessions, [row])


def _describe(root: Path, origin: Path | None) -> None:
    """Write the description once: people add to it."""
    if not (path := root / "dataset_description.json").exists():
        given = {}
        if origin is not None:
            given = json.loads((origin / path.name).read_text("utf-8-sig"))
        description = {
            "Name": f"{given.get('Name', 'Recordings')}, cleaned by mne-megartifact",
            "BIDSVersion": "1.9.0",
            "DatasetType": "derivative",
            "GeneratedBy": [{"Name": "mne-megartifact", "Version": __version__}],
        }
        if origin is not None:
            description["SourceDatasets"] = [{"URL": origin.as_uri()}]
        kept = (*_CREDITS, "HEDVersion")
        write_json(path, description | {k: given[k] for k in kept if k in given})
    if not any(root.glob("README*")):
        write_text(root / "README", _README)


def _companions(
    source: Path, origin: Path | None, folder: Path, root: Path
) -> Iterator[tuple[Path, Path]]:
    """Yield the files that cleaning does not change, each with its new place."""
    own = bids_entities(source.name).items()
    for file in source.parent.glob("sub-*"):
        applies = bids_entities(file.name).items() <= own or "task-" not in file.name
        is_extra = "_recording-" in file.name and file.name.startswith(
            source.name.rpartition("_")[0] + "_recording-"
        )
        is_kept = not _REPLACED.search(file.name) or _CALIBRATION.search(file.name)
        if (applies or is_extra) and is_kept and not file.name.endswith(".lock"):
            yield file, folder / file.name
    if origin is None:
        return
    session = source.parent.parent
    subject = origin / source.relative_to(origin).parts[0]
    files = [origin / "participants.json", origin / "LICENSE"]
    files += [*subject.glob("anat/sub-*"), *subject.glob("ses-*/anat/sub-*")]
    files += [*origin.glob("*T1w.json"), *origin.glob("*physio.json")]
    for around in {origin, subject, session}:
        files += [*around.glob("*scans.json"), *around.glob("*sessions.json")]
    if events := find_sidecar(source, "events.tsv"):
        named = {row.get("stim_file") for row in read_rows(events)}
        files += [origin / "stimuli" / one for one in named if one and ".." not in one]
    for file in files:
        if file.is_relative_to(origin):
            yield file, root / file.relative_to(origin)


def _copy(file: Path, target: Path) -> None:
    if not file.is_file():
        return
    status, old = file.stat(), target.stat() if target.exists() else None
    if old is None or old.st_size != status.st_size or old.st_mtime < status.st_mtime:
        with atomic_write(target, overwrite=True) as scratch:
            shutil.copyfile(file, scratch)


def _row_of(folder: Path | None, table: str, key: str) -> dict[str, str]:
    """Return the row of a source's table whose first cell is ``key``, or nothing."""
    rows = read_rows(folder / table) if folder else []
    return next((row for row in rows if next(iter(row.values())) == key), {})


def _merge(path: Path, rows: Rows, folder: Path | None = None) -> None:
    """Add or replace rows by their first cell, which may name a file in ``folder``."""
    key = next(iter(rows[0]))
    merged = {row[key]: row for row in read_rows(path)}
    for row in rows:
        merged[row[key]] = merged.get(row[key], {}) | row
    names = sorted(one for one in merged if folder is None or (folder / one).exists())
    write_rows(path, [merged[one] for one in names])
