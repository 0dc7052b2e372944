"""Progress and warnings on standard error, so that results can be piped."""

import re
import sys
import time

from tqdm import tqdm

_SECONDS_BETWEEN_LINES = 5.0
_in_place: list[tqdm] = []


def printable(text: str) -> str:
    """Keep a file or channel name from steering or breaking the terminal."""
    text = re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str) -> None:
    """Write one line, over any line of progress."""
    while _in_place:
        _in_place.pop().close()
    print(printable(text), file=sys.stderr, flush=True)


def show_warning(message: Warning | str, *args: object, **kwargs: object) -> None:
    """Stand in for :func:`warnings.showwarning`, without the source line."""
    say(f"warning: {' '.join(str(message).split())}")


class ConsoleProgress:
    """Show each step; its detail in place on a terminal, and now and then in a log."""

    def __init__(self) -> None:
        self._last = time.monotonic()

    def __call__(self, step: str, detail: str = "") -> None:
        """Report that ``step`` starts, or with ``detail`` how far it is."""
        if detail and sys.stderr.isatty():
            if not _in_place:
                _in_place.append(tqdm(bar_format="  {desc} [{elapsed}]", leave=False))
            _in_place[0].set_description_str(printable(detail))
        elif not detail or time.monotonic() - self._last > _SECONDS_BETWEEN_LINES:
            self._last = time.monotonic()
            say(f"  {detail}" if detail else f"{step} ...")
