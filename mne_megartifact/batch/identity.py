"""Keys that change exactly when a recording or a model does."""

from pathlib import Path

import mne

from .._types import FilePath
from ..io.paths import bids_name, find_sidecars
from ..io.record import Record, digest, file_digest
from ..network.registry import model_path


def input_files(raw: mne.io.BaseRaw, source: Path) -> list[Path]:
    """Return the files that a recording was read from."""
    named = source.rglob("*") if source.is_dir() else [source]
    files = {*named, *(Path(name) for name in raw.filenames if name)}
    return sorted({file.resolve() for file in files if file.is_file()})


def recording_key(raw: mne.io.BaseRaw, source: Path, record: Record) -> str:
    """Digest the files, and what sidecars or a montage have added to them."""
    notes = raw.annotations
    return digest(
        record.digest_inputs(input_files(raw, source)),
        [raw.ch_names, raw.get_channel_types(), sorted(raw.info["bads"])],
        [raw.info["line_freq"], raw.n_times],
        [channel["loc"].round(6).tolist() for channel in raw.info["chs"]],
        [notes.onset.tolist(), notes.duration.tolist(), notes.description.tolist()],
    )


def sidecar_key(source: Path) -> str:
    """Digest the sidecars that the cleaned BIDS data set takes over."""
    if (path := bids_name(source)) is None:
        return ""
    endings = ("meg.json", "eeg.json", "channels.tsv", "events.tsv", "events.json")
    files = [file for ending in endings for file in find_sidecars(path, ending)]
    return digest(list(map(file_digest, files)))


def model_key(model: FilePath | None) -> str:
    """Digest the weights, so that a retrained model under the same name counts."""
    return file_digest(model_path(model))
