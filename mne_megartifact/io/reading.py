"""Open a recording in any format that MNE reads, or say why it cannot be opened."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
from mne.utils import warn

from .._checks import import_extra
from .._types import FilePath
from .montages import place_electrodes

# Advice to callers of MNE's readers, which a user of ours cannot act on.
_IRRELEVANT = re.compile("naming conventions|Unable to map the following|events.tsv")


def read_recording(
    path: FilePath,
    *,
    montage: str | None = None,
    cnt_format: str = "auto",
    bids_root: FilePath | None = None,
    preload: bool = True,
) -> mne.io.BaseRaw:
    """Read a continuous MEG or EEG recording.

    Parameters
    ----------
    path : path-like
        A file, a CTF ``.ds`` folder, or a 4D data file beside its ``config``.
    montage : str | None
        The name of one of MNE's montages, or a file of electrode positions.
    cnt_format : "auto" | "int16" | "int32"
        The sample size of a Neuroscan file whose header does not give it.
    bids_root : path-like | None
        The BIDS data set that holds the file, whose sidecars are then applied.
    preload : bool
        Whether to load the samples.

    Returns
    -------
    raw : mne.io.Raw
        The recording.
    """
    path = recording_path(path)
    with _reporting_damage(path):
        if bids_root is None:
            raw = _open(path, cnt_format)
        else:
            raw = _open_bids(path, Path(bids_root))
    if preload:
        load_samples(raw, path)
    if montage is not None:
        place_electrodes(raw, montage)
    return raw


def recording_path(path: FilePath) -> Path:
    """Return the absolute path by which MNE knows this recording."""
    path = Path(path).expanduser().absolute()
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}. Check the name.")
    return path.parent if path.parent.suffix == ".ds" and path.is_file() else path


def load_samples(raw: mne.io.BaseRaw, path: Path) -> None:
    """Load the samples, which is where most damage shows."""
    with _reporting_damage(path):
        raw.load_data(verbose="warning")
    # MNE fills what is missing from a KIT file with zeros, and says nothing.
    is_kit = path.suffix.lower() in (".con", ".sqd")
    if is_kit and not raw.get_data(start=raw.n_times - 1).any():
        raise _cut_short(path)


def read_ica(path: FilePath) -> mne.preprocessing.ICA:
    """Read a saved ICA, or say why it cannot be read."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no ICA file {path}. Check the name.")
    try:
        return mne.preprocessing.read_ica(path, verbose="error")
    except Exception as error:
        raise ValueError(
            f"Could not read a fitted ICA from {path} ({error}). Give a file that "
            "ica.save wrote after ica.fit, or leave out --ica to have one fitted."
        ) from error


def is_4d_file(path: Path) -> bool:
    """Tell whether this is a 4D data file, which is named like ``c,rfDC``."""
    named = re.match(r"[a-z]+,rf", path.name) or path.suffix == ".pdf"
    return bool(named) and (path.parent / "config").is_file()


def _open(path: Path, cnt_format: str) -> mne.io.BaseRaw:
    name = path.name.lower()
    if path.is_dir() and not name.endswith((".ds", ".mff", ".mefd")):
        inside = [file for file in sorted(path.iterdir()) if is_4d_file(file)]
        if len(inside) != 1:
            raise IsADirectoryError(
                f"{path} is a folder, not a recording. Name a file in it, or clean "
                "them all with: mne-megartifact batch"
            )
        path = inside[0]
    if is_4d_file(path) or (not path.suffix and (path.parent / "config").is_file()):
        head_shape = path.parent / "hs_file"
        return mne.io.read_raw_bti(
            path,
            path.parent / "config",
            head_shape if head_shape.is_file() else None,
            verbose="warning",
        )
    if name.endswith(".cnt"):
        with path.open("rb") as file:
            is_ant = file.read(4) in (b"RIFF", b"RF64")
        if is_ant:
            return mne.io.read_raw_ant(path, verbose="warning")
        return mne.io.read_raw_cnt(
            path, "auto", ecg="auto", data_format=cnt_format, verbose="warning"
        )
    return mne.io.read_raw(path, verbose="warning", **_reader_options(path))


def _reader_options(path: Path) -> dict[str, Any]:
    is_fif = path.name.lower().endswith((".fif", ".fif.gz"))
    return {"allow_maxshield": True} if is_fif else {}


def _open_bids(path: Path, root: Path) -> mne.io.BaseRaw:
    mne_bids = import_extra("mne_bids", "bids")
    bids_path = mne_bids.get_bids_path_from_fname(path, check=False, verbose="error")
    bids_path.update(root=root, datatype=path.parent.name)
    if path.is_dir() and not path.suffix:
        # mne-bids knows a 4D folder by an extension that the folder does not have.
        bids_path.update(extension=".pdf")
    return mne_bids.read_raw_bids(bids_path, _reader_options(path), verbose="warning")


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    """Turn a reader's many kinds of failure, and its hints of damage, into errors."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            yield
    except (ImportError, IsADirectoryError, MemoryError, PermissionError):
        raise
    except Exception as error:
        raise ValueError(_describe_failure(path, error)) from error
    messages = dict.fromkeys(str(warning.message) for warning in caught)
    if any(_means_cut_short(message, path) for message in messages):
        raise _cut_short(path)
    for message in messages:
        if not _IRRELEVANT.search(message):
            warn(message)


def _cut_short(path: Path) -> ValueError:
    return ValueError(
        f"{path} is cut short: it ends before its data do. Copy it again from the "
        "source. To use the part that is there, crop it with MNE and save it anew."
    )


def _means_cut_short(message: str, path: Path) -> bool:
    if "does not match the file size" in message:
        with path.open("rb") as file:
            header = file.read(244)
        # An EDF file that was never closed gives -1 records, and is whole.
        return header[236:].strip() not in (b"-1", b"0")
    return bool(re.search("Invalid tag with only|tag directory missing", message))


def _describe_failure(path: Path, error: Exception) -> str:
    reason = " ".join(str(error).split())[-300:] or type(error).__name__
    if path.name.lower().endswith(("-epo.fif", "_epo.fif")):
        remedy = "It holds epochs: clean those in Python, with clean_components."
    elif "data_format" in reason:
        remedy = "If it is whole, give its sample size: --cnt-format int16 or int32."
    else:
        remedy = (
            "Check that it is a whole, continuous recording in a format that "
            "mne.io.read_raw opens."
        )
    return f"Could not read {path}. {remedy} (The reader said: {reason})"
