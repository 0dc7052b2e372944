"""The outcome of one test. Words are made from it last, in ``words.py``."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

KEPT, RESIDUAL, CONFOUND, REFERENCES = CHECKS = (
    "kept",
    "residual",
    "confound",
    "references",
)


@dataclass(frozen=True)
class Row:
    """One ``test`` of a ``check``; ``details`` fill in its words.

    A test that could not be made has a code for the ``obstacle``, and never passes.
    """

    check: str
    test: str
    value: float = np.nan
    limit: float = np.nan
    passed: bool = False
    details: dict[str, Any] = field(default_factory=dict)
    obstacle: str | None = None

    @classmethod
    def at_most(
        cls, check: str, test: str, value: float, limit: float, **details: Any
    ) -> "Row":
        """Return a test that passes up to its limit."""
        return cls(
            check, test, float(value), float(limit), bool(value <= limit), details
        )

    @classmethod
    def at_least(
        cls, check: str, test: str, value: float, limit: float, **details: Any
    ) -> "Row":
        """Return a test that passes from its limit up."""
        return cls(
            check, test, float(value), float(limit), bool(value >= limit), details
        )

    @classmethod
    def untested(cls, check: str, obstacle: str, **details: Any) -> "Row":
        """Return the row of a check that could not be made."""
        return cls(check, check, details=details, obstacle=obstacle)

    @property
    def failed(self) -> bool:
        """Whether the test was made and not passed."""
        return not self.passed and self.obstacle is None
