"""How long steps say what they are doing."""

from collections.abc import Callable
from typing import TypeAlias

from mne.utils import logger

# Called with the step, and with how far it is: "" when it starts.
Progress: TypeAlias = Callable[[str, str], None]


def log_progress(step: str, detail: str) -> None:
    """Send the start of each step to MNE's logger."""
    if not detail:
        logger.info(step)
