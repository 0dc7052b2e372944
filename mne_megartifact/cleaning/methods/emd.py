"""Drop the empirical modes of artifact components, by frequency or by number."""

import numpy as np

from ..._checks import import_extra
from ..._classes import EYE, LINE, MUSCLE
from ..blocks import Block
from ..context import Context, Estimate
from ..decisions import EMD, IS_ARTIFACT, KEEP, Decision
from ..modes import estimate_modes
from ..options import Options
from .base import Method

_EYE_BAND = (0.0, 4.0)


def _band(label: str, options: Options) -> tuple[float, float] | None:
    """Return the frequencies whose modes go, unless modes go by number."""
    fast = (options.cutoff, np.inf)
    usual = {MUSCLE: fast, LINE: fast, EYE: _EYE_BAND}.get(label)
    return options.band or usual if options.modes is None else None


class EmpiricalModes(Method):
    """Sift each artifact component, and drop some of its modes."""

    name, rank = "emd", 4
    options = dict.fromkeys(["cutoff", "band", "modes"])

    def check(self, options: Options, sfreq: float) -> None:
        """Ask for the library before any work is done."""
        import_extra("PyEMD", "emd")

    def decide(self, label: str, reason: str, options: Options) -> str:
        """Sift the artifacts for which modes are chosen."""
        chosen = options.modes is not None or _band(label, options)
        return EMD if reason == IS_ARTIFACT and chosen else KEEP

    def describe(self, decision: Decision, options: Options) -> str:
        """Name the modes."""
        label = decision.label
        if options.modes is not None:
            return f"{label}: modes {list(options.modes)} go"
        if (band := _band(label, options)) is None:
            return f"{label} has no band of its own: give band or modes"
        top = "up" if np.isinf(band[1]) else f"to {band[1]:g} Hz"
        return f"{label}: modes from {band[0]:g} Hz {top} go"

    def estimate(self, block: Block, context: Context) -> list[Estimate]:
        """Return the sum of each component's chosen modes."""
        if not (picks := context.with_action(EMD)):
            return []
        options, labels = context.options, context.labels
        found = [
            estimate_modes(block, pick, _band(labels[pick], options), options.modes)
            for pick in picks
        ]
        return [Estimate.in_rows(picks, len(block.sources), np.array(found))]
