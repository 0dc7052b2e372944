"""A training's folder: what may be replaced there, and what a rerun may carry on."""

import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from mne.utils import logger

from .._files import atomic_write, check_overwrite
from .._types import FilePath

# In the order of writing: once the model is there, so is the rest.
OUTPUTS = ("results.h5", "summary.txt", "summary.png", "audit.tsv", "model.pt")
_UNFINISHED = "unfinished-training"


def check_outputs(out: Path, inputs: Iterable[FilePath], overwrite: bool) -> None:
    """Refuse a folder in which training would replace an input, or anything unasked."""
    if out.exists() and not out.is_dir():
        raise NotADirectoryError(f"{out} is a file. The results need a folder.")
    taken = [Path(path).expanduser().resolve() for path in inputs]
    # An unfinished run has had its leave to write here.
    resuming = (out / _UNFINISHED / "options.json").exists()
    for name in OUTPUTS:
        if (out / name).resolve() in taken:
            raise ValueError(
                f"{out / name} is an input of this training, and would be replaced. "
                "Choose another folder for the results."
            )
        check_overwrite(out / name, overwrite or resuming)


@contextmanager
def workspace(out: Path, options: dict[str, Any], overwrite: bool) -> Iterator[Path]:
    """Yield the folder for checkpoints, which stays only if the training breaks off."""
    folder = out / _UNFINISHED
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / "lock").acquire(timeout=0)
    except Timeout:
        raise RuntimeError(
            f"Another training is running in {out}. Wait for it, or choose another "
            "folder."
        ) from None
    with lock:
        record, checkpoints = folder / "options.json", folder / "checkpoints"
        changed = _differences(record, options)
        if changed == []:
            logger.info(f"Carrying on the unfinished training in {out}")
        elif changed and not overwrite and any(checkpoints.glob("*.pt")):
            raise FileExistsError(
                f"{out} holds an unfinished training that differs in: "
                f"{', '.join(changed)}. Repeat it exactly to carry on, or allow "
                "overwriting (overwrite=True, or --overwrite) to start again."
            )
        else:
            for name in OUTPUTS:
                check_overwrite(out / name, overwrite)
            shutil.rmtree(checkpoints, ignore_errors=True)
            with atomic_write(record, overwrite=True) as scratch:
                scratch.write_text(json.dumps(options))
        yield checkpoints
        record.unlink()
    shutil.rmtree(folder)


def _differences(record: Path, options: dict[str, Any]) -> list[str] | None:
    """Return the options in which an unfinished run differs; None without one."""
    try:
        earlier = dict(json.loads(record.read_text()))
    except (FileNotFoundError, ValueError, TypeError):
        return None
    now = json.loads(json.dumps(options))
    return [name for name in now if earlier.get(name) != now[name]]
