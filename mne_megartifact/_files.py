"""Write files whole or not at all, and read them only if they are as written."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from typing import Any, BinaryIO

import h5py

from . import _checksums
from ._types import FilePath
from ._version import __version__

# The last version of each format that was released without a checksum.
_LAST_UNCHECKED = {
    "cleaning plan": 2,
    "live cleaner": 1,
    "training results file": 1,
    "record": 2,
    "filters": 1,
    "blink network": 1,
}
_RESTORE = "Restore it from a copy, or write it again."


def check_overwrite(path: FilePath, overwrite: bool) -> Path:
    """Return ``path`` as a Path, unless writing there would overwrite unasked."""
    path = Path(path).expanduser()
    if path.exists() and not overwrite:
        raise FileExistsError(
            f"{path} exists. Choose another name, or allow overwriting "
            "(overwrite=True, or --overwrite)."
        )
    return path


@contextmanager
def atomic_write(path: FilePath, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path of the same name, and move it into place on success.

    Files written beside it, such as the parts of a split FIF file, move first, so
    the named file appears only when all of it is there.
    """
    path = check_overwrite(path, overwrite)
    path.parent.mkdir(parents=True, exist_ok=True)
    # Not a TemporaryDirectory: on Windows, its files would stay their owner's alone.
    folder = path.parent / f".partial-{token_hex(6)}"
    folder.mkdir()
    try:
        yield folder / path.name
        parts = sorted(folder.iterdir(), key=lambda part: part.name == path.name)
        for part in parts:
            check_overwrite(path.parent / part.name, overwrite)
        for part in parts:
            os.replace(part, path.parent / part.name)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


class _WrongFileError(ValueError):
    """A file is of another kind or version, and the message names it."""


def check_version(path: FilePath, kind: str, found: object, supported: int) -> None:
    """Refuse a file whose format is newer than this release reads."""
    if int(str(found)) > supported:
        raise _WrongFileError(
            f"{path} is a {kind} of format version {found}, and this release reads up "
            f"to version {supported}. Upgrade mne-megartifact to open it."
        )


def _header(kind: str, version: int) -> dict[str, Any]:
    return {
        "format": f"mne-megartifact {kind}",
        "format_version": version,
        "package_version": __version__,
    }


def _check_header(
    path: Path, header: Any, kind: str, version: int, *, checked: bool
) -> None:
    if header.get("format") != f"mne-megartifact {kind}":
        raise _WrongFileError(
            f"{path} is damaged or is not a mne-megartifact {kind}. Is it the right "
            "file?"
        )
    found = header["format_version"]
    check_version(path, kind, found, version)
    if not checked and not 0 < found <= _LAST_UNCHECKED.get(kind, 0):
        raise ValueError("its checksum is missing or does not match")


@contextmanager
def reporting_damage(
    path: FilePath, kind: str, remedy: str = _RESTORE
) -> Iterator[None]:
    """Turn whatever goes wrong in reading a file into an error that names it."""
    try:
        yield
    except (_WrongFileError, FileNotFoundError, PermissionError, Warning):
        raise
    except Exception as error:
        if isinstance(error, ValueError) and str(error).startswith(str(path)):
            raise
        raise ValueError(
            f"{path} is damaged or is not a {kind} ({error}). {remedy}"
        ) from error


@contextmanager
def create_hdf5(
    path: FilePath,
    kind: str,
    version: int,
    *,
    overwrite: bool = False,
    editable: bool = False,
) -> Iterator[h5py.File]:
    """Write an HDF5 file with its kind, its format version and its checksum.

    An ``editable`` file gets no checksum of the whole, and must check its own arrays.
    """
    block = 0 if editable else _checksums.USER_BLOCK
    with (
        atomic_write(path, overwrite=overwrite) as scratch,
        # HDF5's own file driver crashes the process when the disk is full.
        scratch.open("w+b") as stream,
    ):
        # From its version 1.8 on, HDF5 has checksums on its own structures.
        with h5py.File(stream, "w", libver=("v108",) * 2, userblock_size=block) as file:
            file.attrs.update(_header(kind, version))
            yield file
        if not editable:
            _checksums.write_hdf5_checksum(stream)


@contextmanager
def open_hdf5(
    path: FilePath, kind: str, version: int, *, editable: bool = False
) -> Iterator[h5py.File]:
    """Read a file from :func:`create_hdf5`. An error in the body counts as damage."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no {kind} at {path}.")
    with reporting_damage(path, kind):
        with path.open("rb") as stream:
            checked = not editable and _verify_hdf5(stream, version)
            if not checked:
                _checksums.check_hdf5_heaps(stream)
        with h5py.File(path, "r") as file:
            _check_header(path, file.attrs, kind, version, checked=checked or editable)
            yield file


def _verify_hdf5(stream: BinaryIO, version: int) -> bool:
    """Refuse a wrong checksum, and tell whether the file has one."""
    matches = _checksums.matches_hdf5_checksum(stream)
    if matches is not False:
        return bool(matches)
    # A later release may sum in another way. HDF5 itself checks this one number.
    with suppress(Exception), h5py.File(stream, "r") as file:
        if file.attrs["format_version"] > version:
            return False
    raise ValueError("its checksum does not match")


def to_json(
    kind: str, version: int, content: dict[str, Any], *, indent: int | None = 1
) -> str:
    """Return the text of a JSON file with its kind, format version and checksum."""
    plain = json.loads(json.dumps(_header(kind, version) | content, default=str))
    plain["sha256"] = _checksums.json_checksum(plain)
    return json.dumps(plain, indent=indent) + "\n"


@contextmanager
def open_json(
    path: FilePath, kind: str, version: int, remedy: str = _RESTORE
) -> Iterator[dict[str, Any]]:
    """Read what :func:`to_json` made. An error in the body counts as damage."""
    with reporting_damage(path, f"{kind} file", remedy):
        content = json.loads(Path(path).read_text(encoding="utf-8-sig"))
        checked = content.get("sha256") == _checksums.json_checksum(content)
        _check_header(Path(path), content, kind, version, checked=checked)
        if "sha256" in content and not checked:
            raise ValueError("its checksum does not match")
        yield content
