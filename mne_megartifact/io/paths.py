"""What a path says about a recording. Finding a cohort needs no more, and no MNE."""

import os
import re
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import TypeVar

from .._types import FilePath

AnyPath = TypeVar("AnyPath", bound=PurePath)

BIDS_RECORDING = re.compile(r"(sub-.+)_(meg|eeg)(\.[A-Za-z0-9.]+)?")


def recording_path(path: FilePath) -> Path:
    """Return the absolute path by which MNE knows this recording."""
    path = Path(path).expanduser().absolute()
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}. Check the name.")
    return path.parent if path.parent.suffix == ".ds" and path.is_file() else path


def is_4d_file(path: Path) -> bool:
    """Tell whether this is a 4D data file, which is named like ``c,rfhp0.1Hz``."""
    if not (path.is_file() and (path.parent / "config").is_file()):
        return False
    if path.suffix == ".pdf":
        with path.open("rb") as file:
            return file.read(4) != b"%PDF"
    has_extension = re.fullmatch(r"\.[a-z][a-z0-9]*", path.suffix, flags=re.I)
    return bool(re.match(r"[a-z]+,rf", path.name)) and not has_extension


def is_bids(root: Path) -> bool:
    """Tell a BIDS data set from a plain folder."""
    return (root / "dataset_description.json").is_file()


def bids_name(path: Path) -> Path | None:
    """Return the file, or its 4D folder, if that is named as a BIDS recording."""
    # Links are not followed: DataLad keeps the files themselves elsewhere.
    path = Path(os.path.abspath(path))
    is_4d = (path.parent / "config").is_file()
    named = (one for one in [path, path.parent][: 1 + is_4d])
    return next((one for one in named if BIDS_RECORDING.fullmatch(one.name)), None)


def find_root(path: Path) -> Path | None:
    """Return the data set that a recording with a BIDS name lies in, if any."""
    levels = 3 if path.parent.parent.name.startswith("ses-") else 2
    if len(path.parents) > levels and path.parents[levels - 1].name.startswith("sub-"):
        return path.parents[levels] if is_bids(path.parents[levels]) else None
    return None


def find_sidecars(path: Path, ending: str) -> list[Path]:
    """Return the files, such as ``meg.json``, that apply to ``path``, nearest last."""
    entities, root = set(path.name.split("_")[:-1]), find_root(path)
    folders = [f for f in path.parents if f.is_relative_to(root or path.parent)]
    found = []
    for folder in reversed(folders):
        fitting = {}
        for file in sorted(folder.glob(f"*{ending}"), reverse=True):
            *own, last = file.name.split("_")
            # Only positions have a space, and it says nothing about whose they are.
            own = [entity for entity in own if not entity.startswith("space-")]
            if last == ending and entities.issuperset(own):
                fitting[file] = len(own)
        found += sorted(fitting, key=fitting.__getitem__)
    return found


def find_sidecar(path: Path, ending: str) -> Path | None:
    """Return the nearest file, such as ``channels.tsv``, that applies to ``path``."""
    return next(reversed(find_sidecars(path, ending)), None)


def common_folder(folders: Sequence[AnyPath]) -> AnyPath | None:
    """Return the deepest folder that holds all of these; None across drives."""
    around = (folders[0], *folders[0].parents) if folders else ()
    shared = (one for one in around if all(f.is_relative_to(one) for f in folders))
    return next(shared, None)


def name_under(path: AnyPath, folder: AnyPath | None) -> AnyPath:
    """Return a path from its :func:`common_folder` on, or else from its drive."""
    if folder is not None:
        return path.relative_to(folder)
    drive = re.sub(r"\W+", "_", path.drive).strip("_")
    return drive / path.relative_to(path.anchor)
