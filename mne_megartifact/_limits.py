"""The largest input that is taken. ``doc/limits.rst`` lists the same numbers."""

from math import ceil
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import mne

# Each limit, and what to do about data beyond it.
LIMITS = {
    "channels": (2_000, "Pick the channels to clean."),
    "components": (1_000, "Fit fewer; 20 to 60 are usual."),
    "annotations": (200_000, "Delete those that mark no event and no BAD_ span."),
    "conditions": (100_000, "Merge conditions, or pass events=None (--events none)."),
    "hours": (100, "Crop the recording into parts."),
    "samples per channel": (500_000_000, "Resample the recording, or crop it."),
}


def check_limit(what: str, count: float) -> None:
    """Refuse more than the limit of one of :data:`LIMITS`."""
    limit, remedy = LIMITS[what]
    if count > limit:
        raise ValueError(
            f"There are {ceil(count):,} {what}, and mne-megartifact takes up "
            f"to {limit:,}. {remedy}"
        )


def check_size(inst: "mne.io.BaseRaw | mne.BaseEpochs") -> None:
    """Refuse, from the header alone, a recording beyond the limits."""
    # Imported here so that the commands' help needs no MNE.
    import mne

    is_raw = isinstance(inst, mne.io.BaseRaw)
    n_times = int(inst.n_times) if is_raw else len(inst.events) * len(inst.times)
    check_limit("channels", len(inst.ch_names))
    check_limit("hours", n_times / inst.info["sfreq"] / 3600)
    check_limit("samples per channel", n_times)
    check_limit("annotations", len(inst.annotations) if is_raw else 0)
