"""ICA-LPF: a sixth-order Butterworth low-pass on the muscle components."""

from scipy import signal

from ..._types import Array
from ..blocks import Block

_ORDER = 6


def check_cutoff(cutoff: float, sfreq: float) -> None:
    """Refuse a cut-off that these data cannot hold."""
    if cutoff >= sfreq / 2:
        raise ValueError(
            f"cutoff is {cutoff:g} Hz, but data sampled at {sfreq:g} Hz end at "
            f"{sfreq / 2:g} Hz. Choose a lower cutoff."
        )


def estimate_fast_part(block: Block, picks: list[int], cutoff: float) -> Array:
    """Return what the low-pass, run forwards and backwards, takes out."""
    check_cutoff(cutoff, block.sfreq)
    sections = signal.butter(_ORDER, cutoff, fs=block.sfreq, output="sos")
    values = block.sources[picks]
    for where in block.slices:
        part = values[:, where]
        padding = min(part.shape[1] - 1, int(10 * block.sfreq / cutoff))
        part -= signal.sosfiltfilt(sections, part, padtype="even", padlen=padding)
    return values
