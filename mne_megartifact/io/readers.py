"""Choose MNE's reader for a file, and make up for what that reader leaves out."""

from __future__ import annotations

import gzip
import re
import shutil
import struct
import weakref
from pathlib import Path
from tempfile import mkdtemp

import mne
import numpy as np

from .._mne_compat import ComputedRaw
from .._types import Array
from .bids import read_description
from .paths import is_4d_file

_MEG4_HEADER = 8
_LARGEST_TRIAL = 500_000


class CutShortError(ValueError):
    """A file ends before the data that its header announces."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{path} is cut short: it ends before its data do. Copy it again from the "
            "source. To use the part that is there, crop it with MNE and save it anew."
        )


def open_file(path: Path, cnt_format: str) -> tuple[mne.io.BaseRaw, dict[str, str]]:
    """Return a recording, not loaded, and the maker's names for renamed channels."""
    name = path.name.lower()
    if path.is_dir() and not name.endswith((".ds", ".mff", ".mefd")):
        inside = [f for f in sorted(path.iterdir()) if is_4d_file(f) or _is_4d_zero(f)]
        if len(inside) != 1:
            raise IsADirectoryError(
                f"{path} is a folder, not a recording. Name a file in it, or clean "
                "them all with: mne-megartifact batch"
            )
        return _open_4d(inside[0])
    if is_4d_file(path) or (not path.suffix and (path.parent / "config").is_file()):
        return _open_4d(path)
    if name.endswith(".cnt"):
        return _open_cnt(path, cnt_format), {}
    if name.endswith("_meg.bin") and not path.with_suffix(".txt").exists():
        return _open_fil(path), {}
    options = {"allow_maxshield": True} if name.endswith((".fif", ".fif.gz")) else {}
    return mne.io.read_raw(path, verbose="warning", **options), {}


def _is_4d_zero(path: Path) -> bool:
    return path.name == "0" and (path.parent / "config").is_file()


def _open_4d(path: Path) -> tuple[mne.io.BaseRaw, dict[str, str]]:
    head_shape = path.parent / "hs_file"
    files = path, path.parent / "config", head_shape if head_shape.is_file() else None
    raw = mne.io.read_raw_bti(*files, verbose="warning")
    own = mne.io.read_raw_bti(*files, rename_channels=False, verbose="error")
    return raw, dict(zip(own.ch_names, raw.ch_names, strict=True))


def _open_cnt(path: Path, cnt_format: str) -> mne.io.BaseRaw:
    with path.open("rb") as file:
        if file.read(4) in (b"RIFF", b"RF64"):
            return mne.io.read_raw_ant(path, verbose="warning")
    return mne.io.read_raw_cnt(
        path, "auto", ecg="auto", data_format=cnt_format, verbose="warning"
    )


def _open_fil(path: Path) -> mne.io.BaseRaw:
    """Nothing in a FIL file says whether its numbers take four bytes or eight."""
    halves = np.fromfile(path, ">u4", 200_000)
    exponents = (halves >> 23) & 0xFF
    # The second half of a double is noise or zero, and no exponent of a measurement.
    odd = [
        np.mean((one < 64) | (one > 190)) for one in (exponents[::2], exponents[1::2])
    ]
    is_double = odd[1] > odd[0] + 0.3
    raw = mne.io.read_raw_fil(
        path, "double" if is_double else "single", verbose="warning"
    )
    seconds = read_description(path).get("RecordingDuration")
    missing = isinstance(seconds, int | float) and raw.duration < seconds - 1
    if missing or path.stat().st_size % (len(raw.ch_names) * (4 + 4 * is_double)):
        raise CutShortError(path)
    return raw


def check_whole(raw: mne.io.BaseRaw, path: Path) -> None:
    """Refuse a file that lacks its end, where MNE's reader lets that pass."""
    suffix = path.suffix.lower()
    if suffix == ".ds":
        n_samples, n_trials = _ctf_trials(path)
        size = sum(Path(part).stat().st_size - _MEG4_HEADER for part in raw.filenames)
        # An acquisition that was stopped has zeros at its end, which MNE leaves out.
        stopped = size > 4 * len(raw.ch_names) * int(raw.n_times)
        is_short = not stopped and raw.n_times < n_samples * n_trials
    elif suffix == ".vhdr":
        count = re.search(rb"(?im)^DataPoints=(\d+)", path.read_bytes())
        is_short = count is not None and raw.n_times < int(count[1])
    else:
        last = raw.get_data(start=raw.n_times - 1, verbose="error")
        # MNE fills what is missing from a KIT file with zeros.
        is_short = suffix in (".con", ".sqd") and not last.any()
    if is_short:
        raise CutShortError(path)


def _ctf_trials(folder: Path) -> tuple[int, int]:
    """Return the samples in a trial and the number of trials, from the header."""
    with (folder / f"{folder.stem}.res4").open("rb") as file:
        return struct.unpack(">1288xi20xh", file.read(1314))


def for_blocks(raw: mne.io.BaseRaw, path: Path) -> mne.io.BaseRaw:
    """Return a recording whose parts can be read quickly and exactly, in any order."""
    name = path.name.lower()
    if name.endswith(".ds"):
        return _ctf_in_blocks(raw, _ctf_trials(path)[0])
    if name.endswith(".fif.gz") and len(raw.filenames) == 1:
        return _unpacked(raw, path)
    # MNE resamples the slower channels of an EDF anew for each part, with edge effects.
    if name.endswith(".fif.gz") or _has_mixed_rates(path):
        raw.load_data(verbose="warning")
    return raw


def _has_mixed_rates(path: Path) -> bool:
    if path.suffix.lower() not in (".edf", ".bdf"):
        return False
    with path.open("rb") as file:
        count = int(file.read(256)[252:].strip(b" \0"))
        header = file.read(256 * count)
    rates = {
        header[216 * count + 8 * index :][:8].strip(b" \0")
        for index in range(count)
        if b"Annotations" not in header[16 * index :][:16]
    }
    return len(rates) > 1


def _ctf_in_blocks(raw: mne.io.BaseRaw, n_samples: int) -> mne.io.BaseRaw:
    """MNE reads a whole trial for any part of it, and a trial may be the recording."""
    n_channels, parts = len(raw.ch_names), [Path(part) for part in raw.filenames]
    if n_channels * n_samples <= _LARGEST_TRIAL:
        return raw
    size = 4 * n_channels * n_samples
    trials = [
        (part, offset)
        for part in parts
        for offset in range(_MEG4_HEADER, part.stat().st_size, size)
    ]
    gains = np.array([[ch["cal"] * ch["range"]] for ch in raw.info["chs"]])

    def read(start: int, stop: int) -> Array:
        values, done = np.empty((n_channels, stop - start), ">i4"), 0
        while start + done < stop:
            trial, first = divmod(start + done, n_samples)
            count = min(n_samples - first, stop - start - done)
            with trials[trial][0].open("rb") as file:
                for channel, row in enumerate(values):
                    file.seek(trials[trial][1] + 4 * (channel * n_samples + first))
                    file.readinto(row[done : done + count].data)
            done += count
        return values * gains

    return ComputedRaw(raw, read)


def _unpacked(raw: mne.io.BaseRaw, path: Path) -> mne.io.BaseRaw:
    """Every read of a compressed file would unpack it from its start."""

    def read(start: int, stop: int) -> Array:
        return copy.get_data(raw.ch_names, start, stop, verbose="error")

    plain = Path(mkdtemp(prefix="mne-megartifact-")) / "unpacked_raw.fif"
    weakref.finalize(read, shutil.rmtree, plain.parent, ignore_errors=True)
    with gzip.open(path) as source, plain.open("wb") as target:
        shutil.copyfileobj(source, target)
    copy = mne.io.read_raw_fif(plain, allow_maxshield="yes", verbose="error")
    return ComputedRaw(raw, read)
