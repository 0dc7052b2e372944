"""What the user chose, grouped by the step that each choice outdates."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

FORMATS = ("fif", "edf", "mat")


@dataclass(frozen=True)
class Settings:
    """Keyword arguments for each step, as plain values.

    ``reading`` goes to ``read_recording``, ``fitting`` to ``fit_ica`` and ``cleaning``
    to ``plan_cleaning``. ``ica`` names a file to use in place of a fit.
    """

    reading: dict[str, Any]
    fitting: dict[str, Any]
    cleaning: dict[str, Any]
    ica: Path | None = None
    formats: tuple[str, ...] = ("fif",)
    overwrite: bool = False
