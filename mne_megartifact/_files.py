"""Writing files whole or not at all, and opening versioned HDF5 files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py

from ._types import FilePath
from ._version import __version__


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
    with TemporaryDirectory(prefix=".partial-", dir=path.parent) as folder:
        yield Path(folder) / path.name
        parts = sorted(Path(folder).iterdir(), key=lambda part: part.name == path.name)
        for part in parts:
            check_overwrite(path.parent / part.name, overwrite)
        for part in parts:
            os.replace(part, path.parent / part.name)


def check_version(path: FilePath, kind: str, found: object, supported: int) -> None:
    """Refuse a file whose format is newer than this release reads."""
    if int(str(found)) > supported:
        raise ValueError(
            f"{path} is a {kind} of format version {found}, and this release reads up "
            f"to version {supported}. Upgrade mne-megartifact to open it."
        )


@contextmanager
def create_hdf5(
    path: FilePath, kind: str, version: int, *, overwrite: bool = False
) -> Iterator[h5py.File]:
    """Write an HDF5 file that says what it is and which format version it has."""
    with (
        atomic_write(path, overwrite=overwrite) as scratch,
        # HDF5's own file driver crashes the process when the disk is full.
        scratch.open("w+b") as stream,
        h5py.File(stream, "w") as file,
    ):
        file.attrs.update(
            format=f"mne-megartifact {kind}",
            format_version=version,
            package_version=__version__,
        )
        yield file


@contextmanager
def open_hdf5(path: FilePath, kind: str, version: int) -> Iterator[h5py.File]:
    """Read a file from :func:`create_hdf5`; damage is reported by file name."""
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no {kind} at {path}.")
    try:
        with h5py.File(path, "r") as file:
            if file.attrs.get("format") != f"mne-megartifact {kind}":
                raise ValueError(f"{path} is not a mne-megartifact {kind}.")
            check_version(path, kind, file.attrs["format_version"], version)
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise ValueError(
            f"{path} is damaged or is not a {kind} ({error}). Restore it from a copy, "
            "or write it again."
        ) from error
