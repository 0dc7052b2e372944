"""Carry out a plan's orders: what goes from the sensors, part by part."""

from collections.abc import Iterator

import mne

from .._types import Array
from ..components.spans import Recording, Span
from .blocks import read_blocks
from .decisions import DROP, KEEP
from .methods.base import Method
from .orders import Estimate, Orders


def estimate_sources(method: Method, orders: Orders) -> Iterator[tuple[Span, Estimate]]:
    """Yield spans in time order, and what goes from the sources there."""
    kept, dropped = orders.with_action(KEEP), orders.with_action(DROP)
    baseline = _baseline(orders.recording)
    for block in read_blocks(orders.recording):
        found = Estimate.joined(method.estimate(block, orders), *block.sources.shape)
        found.fields[kept + dropped] = 0
        for part, where in zip(block.parts, block.slices, strict=True):
            values = found.waveforms[:, where]
            if baseline is not None and part.span == part.piece:
                values -= values[:, baseline].mean(axis=1, keepdims=True)
            whole = Estimate.in_rows(
                dropped, len(block.sources), block.sources[dropped, where]
            )
            parts = [Estimate(found.fields, values), *[whole] * bool(dropped)]
            estimate = Estimate.joined(parts, len(block.sources), len(part.span))
            part.fade(estimate.waveforms)
            yield part.span, estimate


def estimate_parts(method: Method, orders: Orders) -> Iterator[tuple[Span, Estimate]]:
    """Yield spans in time order, and what goes from the fit's channels there.

    Overlapping spans add up.
    """
    mixing = orders.recording.decomposition.mixing
    for span, estimate in estimate_sources(method, orders):
        yield span, Estimate(mixing @ estimate.fields, estimate.waveforms)


def _baseline(recording: Recording) -> Array | None:
    """Return the baseline of corrected Epochs, which must stay at zero."""
    inst = recording.inst
    if not isinstance(inst, mne.BaseEpochs) or inst.baseline is None:
        return None
    slack = 0.5 / recording.sfreq
    start, stop = inst.baseline
    inside = (inst.times > start - slack) & (inst.times < stop + slack)
    # A baseline that was cropped away is no longer there to be kept.
    return inside if inside.any() and start > inst.times[0] - 2 * slack else None
