"""Keep two commands from writing results of the same name."""

import errno
import os
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import takewhile
from pathlib import Path

from .jobs import Job

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
_ATTEMPTS = 20
# In seconds. A killed command's workers take a moment to end, and to let go.
_PAUSES = (0, 0.25, 0.75, 2)
_ENDING = ".megartifact-lock"


@contextmanager
def lock_outputs(job: Job) -> Iterator[None]:
    """Claim a recording's output names. Other recordings may share the folder.

    The claim ends with the process, however that ends. A run that writes nothing
    leaves nothing, not even the folder.
    """
    stem = job.path("record").name.removesuffix("_record.json")
    folders = job.folder, *job.folder.parents
    new = list(takewhile(lambda folder: not folder.exists(), folders))
    try:
        with ExitStack() as stack:
            for pause in _PAUSES:
                time.sleep(pause)
                with suppress(BlockingIOError):
                    stack.enter_context(_lock(job.folder / f".{stem}{_ENDING}"))
                    break
            else:
                raise RuntimeError(
                    f"Another run is writing {job.stem}_* in {job.folder}. Wait for "
                    "it, or give another --out."
                )
            yield
    finally:
        with suppress(OSError):
            for folder in new:
                folder.rmdir()


def is_in_use(folder: Path) -> bool:
    """Tell whether a run is writing to this folder. Killed runs' locks are removed."""
    try:
        for path in folder.glob(f".*{_ENDING}"):
            with _lock(path):
                pass
    except BlockingIOError:
        return True
    return False


if sys.platform == "win32":
    from filelock import FileLock, Timeout

    @contextmanager
    def _lock(path: Path) -> Iterator[None]:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            held = FileLock(path).acquire(timeout=0)
        except Timeout:
            raise BlockingIOError from None
        with held:
            yield

else:
    import fcntl

    # filelock cannot safely remove its file here, and would leave one per recording.
    @contextmanager
    def _lock(path: Path) -> Iterator[None]:
        for _ in range(_ATTEMPTS):
            if (descriptor := _open_locked(path)) is not None:
                break
        else:
            raise OSError(f"Could not make {path}. Give --out another folder.")
        try:
            yield
        finally:
            with suppress(OSError):
                path.unlink()
            os.close(descriptor)

    def _open_locked(path: Path) -> int | None:
        """Return None if a run that was just ending removed the file or its folder."""
        with ExitStack() as stack:
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                flags = os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW
                descriptor = os.open(path, flags, 0o666)
            except (FileNotFoundError, FileExistsError):
                return None
            stack.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno not in _NO_LOCKS:
                    raise
                advice = f"{path.parent} has no locks. Give each run its own --out."
                warnings.warn(advice, RuntimeWarning, stacklevel=1)
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), path.stat()):
                    stack.pop_all()
                    return descriptor
        return None
