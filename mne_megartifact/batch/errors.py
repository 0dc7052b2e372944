"""Put an exception into one line for someone who does not read tracebacks."""

import errno

EXPECTED_ERRORS = (ValueError, OSError, RuntimeError, ImportError, MemoryError)

_DISK_IS_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def describe_error(error: BaseException) -> str:
    """Return the message, with a remedy where the system gives none."""
    text = " ".join(str(error).split())
    if isinstance(error, OSError) and error.errno in _DISK_IS_FULL:
        return (
            f"The results could not be written ({error.strerror}). Free some space and "
            "run the same command again: finished files are kept."
        )
    if isinstance(error, MemoryError):
        return f"Out of memory ({text}). Use a shorter recording, or fewer at a time."
    if text and isinstance(error, EXPECTED_ERRORS):
        return text
    return f"{type(error).__name__}: {text}"
