"""Open a recording in any format that MNE reads, or say why it cannot be opened."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

import mne
from mne.utils import warn

from .._limits import check_size
from .._mne_compat import previous_fif_part, set_band
from .._types import FilePath
from ..components.channels import recorded_band
from .bids import apply_sidecars
from .bids_events import make_annotations_plain
from .discovery import leads_on_to
from .montages import place_electrodes
from .paths import bids_name, recording_path
from .readers import CutShortError, check_whole, for_blocks, open_file

# Advice to callers of MNE's readers, which a user of ours cannot act on.
_IRRELEVANT = re.compile("naming conventions|contain different (high|low)pass")
_FIF_SECONDS = 2**31


def read_recording(
    path: FilePath,
    *,
    montage: str | None = None,
    cnt_format: str = "auto",
    preload: bool = True,
) -> mne.io.BaseRaw:
    """Read a continuous MEG or EEG recording, with its BIDS sidecars if it has any.

    Parameters
    ----------
    path : path-like
        A file, a CTF ``.ds`` folder, or a 4D data file beside its ``config``.
    montage : str | None
        The name of one of MNE's montages, or a file of electrode positions.
    cnt_format : "auto" | "int16" | "int32"
        The sample size of a Neuroscan file whose header does not give it.
    preload : bool
        Whether to load the samples.

    Returns
    -------
    raw : mne.io.Raw
        The recording.
    """
    path = recording_path(path)
    with _reporting_damage(path):
        raw, aliases = open_file(path, cnt_format)
        check_whole(raw, path)
        earlier = previous_fif_part(path) if path.suffix.lower() == ".fif" else None
    if earlier is not None:
        _check_later_part(path, earlier)
    check_size(raw)
    make_annotations_plain(raw)
    if (named := bids_name(path)) is not None:
        apply_sidecars(raw, named, aliases)
    with _reporting_damage(path):
        raw = raw.load_data(verbose="warning") if preload else for_blocks(raw, path)
    if montage is not None:
        place_electrodes(raw, montage)
    data = mne.pick_types(raw.info, meg=True, eeg=True, ref_meg=False)
    set_band(raw.info, *recorded_band(raw, data))
    _forget_unwritable_date(raw)
    return raw


def _check_later_part(path: Path, earlier: str) -> None:
    # The header's name may have another computer's folders, and in BIDS it is wrong.
    names = [
        re.sub(r"_split-\d+", "_split-01", path.name),
        re.sub(r"-\d+\.fif$", ".fif", path.name),
        PureWindowsPath(earlier).name,
    ]
    for name in names:
        if leads_on_to(path.parent / name, path):
            raise ValueError(
                f"{path} is a later part of a split file: it goes on from {name}. "
                "Name the first part, and all of them are read."
            )
    warn(
        f"{path.name} is a later part of a split file, and no part in its folder leads "
        "on to it. The start of the recording is missing."
    )


def _forget_unwritable_date(raw: mne.io.BaseRaw) -> None:
    date = raw.info["meas_date"]
    if date is not None and not -_FIF_SECONDS <= date.timestamp() < _FIF_SECONDS:
        warn(
            f"The recording's date, {date.date()}, is left out of the results: FIF "
            "files hold dates from 1901 to 2038."
        )
        raw.set_meas_date(None)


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


@contextmanager
def _reporting_damage(path: Path) -> Iterator[None]:
    """Turn a reader's many kinds of failure, and its hints of damage, into errors."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            yield
    except (
        CutShortError,
        ImportError,
        IsADirectoryError,
        MemoryError,
        PermissionError,
    ):
        raise
    except Exception as error:
        raise ValueError(_describe_failure(path, error)) from error
    messages = dict.fromkeys(
        str(warning.message)
        for warning in caught
        if not issubclass(warning.category, ResourceWarning)
    )
    if any(_means_cut_short(message, path) for message in messages):
        raise CutShortError(path)
    for message in messages:
        if not _IRRELEVANT.search(message):
            warn(message)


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
