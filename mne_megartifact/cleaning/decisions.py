"""What each method does to a component of each class, and why."""

from collections.abc import Collection

import numpy as np

from .._classes import (
    ARTIFACTS,
    BRAIN,
    CHANNEL,
    CLASSES,
    EYE,
    HEART,
    LINE,
    MUSCLE,
    OTHER,
)
from .options import Options

ACTIONS = ("keep", "subtract leaks", "subtract", "gate", "drop", "lowpass", "emd")
KEEP, LEAKS, SUBTRACT, GATE, DROP, LOWPASS, EMD = ACTIONS

_SUBTRACTED = {
    MUSCLE: "muscle activity goes, when and in the bands where it stands out",
    EYE: "blinks and eye movements go, when and in the bands where they stand out",
    HEART: "the waveform locked to each heartbeat goes",
    LINE: "the mains tone and its harmonics go",
    CHANNEL: "the sensor's jumps and noise go",
    OTHER: "what stands above the brain's level goes",
}
_EYE_BAND = (0.0, 4.0)


def mode_band(label: str, options: Options) -> tuple[float, float] | None:
    """Return the frequencies whose empirical modes go from a class's components."""
    fast = (options.cutoff, np.inf)
    return options.band or {MUSCLE: fast, LINE: fast, EYE: _EYE_BAND}.get(label)


def decide(
    method: str, label: str, doubtful: bool, left: Collection[str], options: Options
) -> tuple[str, str]:
    """Return the action for one component, and the reason for it."""
    if doubtful and method in (SUBTRACT, GATE):
        return method, "doubtful: cleaned only in the segments that score as artifact"
    if label == BRAIN or label in left:
        reason = "brain" if label == BRAIN else f"{label} is left alone"
        if method == SUBTRACT:
            return LEAKS, f"{reason}: only artifact that leaked in goes"
        return KEEP, reason
    if method == SUBTRACT:
        return SUBTRACT, _SUBTRACTED[label]
    if method == GATE:
        return GATE, f"{label}: turned down in the segments that score as artifact"
    if method == LOWPASS:
        if label == MUSCLE:
            return LOWPASS, f"{label}: low-passed at {options.cutoff:g} Hz"
        return KEEP, f"{label}: this method cleans muscle components only"
    if method == EMD:
        if options.modes is not None:
            return EMD, f"{label}: modes {list(options.modes)} go"
        if (band := mode_band(label, options)) is None:
            return KEEP, f"{label} has no band of its own: give band or modes"
        top = "up" if np.isinf(band[1]) else f"to {band[1]:g} Hz"
        return EMD, f"{label}: modes from {band[0]:g} Hz {top} go"
    return DROP, f"{label}: removed whole"


def cleaned_classes(left: Collection[str]) -> list[int]:
    """Return the columns of the artifact classes that are not left alone."""
    return [CLASSES.index(label) for label in ARTIFACTS if label not in left]
