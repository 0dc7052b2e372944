"""Keep a folder of results usable and free of half-written files."""

import os
import shutil
from collections.abc import Collection
from pathlib import Path

from .._files import atomic_write
from .locks import is_in_use


def check_folder(folder: Path) -> None:
    """Refuse, before any long step, a folder that cannot take the results."""
    nearest = next(path for path in (folder, *folder.parents) if path.exists())
    if not nearest.is_dir():
        raise NotADirectoryError(f"{nearest} is a file. Give --out a folder.")
    if not os.access(nearest, os.W_OK):
        raise PermissionError(f"{nearest} is read-only. Give --out another folder.")


def write_text(path: Path, text: str) -> None:
    """Replace a text file of ours, unless it already says the same."""
    content = text.encode("utf-8", "replace")
    if not path.exists() or path.read_bytes() != content:
        with atomic_write(path, overwrite=True) as scratch:
            scratch.write_bytes(content)


def remove_partial_files(folder: Path, names: Collection[str] | None = None) -> None:
    """Delete what a killed run left half-written: under these names, or all of it.

    Whoever gives names holds their lock.
    """
    for scratch in list(
        folder.glob("**/.partial-*" if names is None else ".partial-*")
    ):
        if (
            not is_in_use(scratch.parent)
            if names is None
            else any((scratch / name).exists() for name in names)
        ):
            shutil.rmtree(scratch, ignore_errors=True)
