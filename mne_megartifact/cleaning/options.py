"""The checked options of the cleaning methods."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from .._checks import check_option, check_positive
from .._classes import BRAIN, class_label

# The published widths in seconds: the Gaussian's sigma, the average's length.
SMOOTHING_WIDTHS = {"gaussian": 2.5, "moving_average": 6.0}


@dataclass(frozen=True)
class Options:
    """What :func:`plan_cleaning` was asked for, with the defaults filled in.

    ``own`` holds the options that a method declares besides these.
    """

    duration: float
    smoothing: str
    smoothing_width: float
    cutoff: float
    band: tuple[float, float] | None
    modes: tuple[int, ...] | None
    own: dict[str, Any] = field(default_factory=dict)


def check_options(
    *,
    duration: float,
    smoothing: str,
    smoothing_width: float | None,
    cutoff: float,
    band: Iterable[float | None] | None,
    modes: int | Iterable[int] | None,
    own: dict[str, Any] | None = None,
) -> Options:
    """Return the options as plain values, or raise for the first wrong one."""
    if isinstance(smoothing, str):
        smoothing = smoothing.replace("-", "_").replace(" ", "_")
    check_option("smoothing", smoothing, SMOOTHING_WIDTHS)
    if smoothing_width is None:
        smoothing_width = SMOOTHING_WIDTHS[smoothing]
    return Options(
        check_positive("duration", duration),
        smoothing,
        check_positive("smoothing_width", smoothing_width),
        check_positive("cutoff", cutoff),
        *check_mode_choice(band, modes),
        own or {},
    )


def check_mode_choice(
    band: Iterable[float | None] | None, modes: int | Iterable[int] | None
) -> tuple[tuple[float, float] | None, tuple[int, ...] | None]:
    """Check the two ways to choose empirical modes; at most one may be given."""
    if band is not None and modes is not None:
        raise ValueError("Choose the modes by band or by number (modes), not by both.")
    if modes is not None:
        numbers = list(modes) if isinstance(modes, Iterable) else [modes]
        if not all(isinstance(mode, Integral) and int(mode) >= 0 for mode in numbers):
            raise ValueError(
                f"modes must be whole numbers from 0 (the fastest mode), got {modes!r}."
            )
        return None, tuple(sorted({int(mode) for mode in numbers}))
    if band is None:
        return None, None
    problem = (
        "band must be (low, high) in Hz with 0 <= low < high, and None for an open "
        f"end; got {band!r}."
    )
    try:
        low, high = band
        edges = (float(low or 0), np.inf if high is None else float(high))
    except (TypeError, ValueError):
        raise ValueError(problem) from None
    if not 0 <= edges[0] < edges[1]:
        raise ValueError(problem)
    return edges, None


def check_classes(classes: str | Iterable[str]) -> frozenset[str]:
    """Return the artifact classes among one or more class names."""
    names = [classes] if isinstance(classes, str) else classes
    return frozenset(map(class_label, names)) - {BRAIN}
