"""ICA-LPF: a sixth-order Butterworth low-pass on the muscle components."""

from scipy import signal

from ..._classes import MUSCLE
from ..._types import Array
from ..blocks import Block
from ..context import Context, Estimate
from ..decisions import IS_ARTIFACT, KEEP, LOWPASS, Decision
from ..options import Options
from .base import Method

_ORDER = 6


class Lowpass(Method):
    """Filter the muscle components."""

    name, rank, is_fixed = "lowpass", 3, True
    options = {"cutoff": None}

    def check(self, options: Options, sfreq: float) -> None:
        """Refuse a cut-off that these data cannot hold."""
        if options.cutoff >= sfreq / 2:
            raise ValueError(
                f"cutoff is {options.cutoff:g} Hz, but data sampled at {sfreq:g} Hz "
                f"end at {sfreq / 2:g} Hz. Choose a lower cutoff."
            )

    def decide(self, label: str, reason: str, options: Options) -> str:
        """Filter muscle alone."""
        return LOWPASS if (reason, label) == (IS_ARTIFACT, MUSCLE) else KEEP

    def describe(self, decision: Decision, options: Options) -> str:
        """Give the cut-off."""
        if decision.action == KEEP:
            return f"{decision.label}: this method cleans muscle components only"
        return f"{decision.label}: low-passed at {options.cutoff:g} Hz"

    def removal(self, context: Context, freq: float) -> tuple[Array, Array]:
        """Return the share of the muscle components that the low-pass stops."""
        fit, sfreq = context.recording.decomposition, context.recording.sfreq
        sections = signal.butter(_ORDER, context.options.cutoff, fs=sfreq, output="sos")
        passed = (
            abs(signal.sosfreqz(sections, [min(freq, sfreq / 2)], fs=sfreq)[1][0]) ** 2
        )
        picks = context.with_action(LOWPASS)
        return fit.mixing[:, picks], (1 - passed) * fit.unmixing[picks]

    def estimate(self, block: Block, context: Context) -> list[Estimate]:
        """Return what the low-pass, run forwards and backwards, takes out."""
        if not (picks := context.with_action(LOWPASS)):
            return []
        cutoff = context.options.cutoff
        sections = signal.butter(_ORDER, cutoff, fs=block.sfreq, output="sos")
        values = block.sources[picks]
        for where in block.slices:
            part = values[:, where]
            padding = min(part.shape[1] - 1, int(10 * block.sfreq / cutoff))
            part -= signal.sosfiltfilt(sections, part, padtype="even", padlen=padding)
        return [Estimate.in_rows(picks, len(block.sources), values)]
