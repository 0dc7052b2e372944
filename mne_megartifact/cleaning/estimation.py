"""Carry out a plan: what is removed from the sensors, part by part."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import mne
import numpy as np

from .._mne_compat import loaded_data
from .._threads import own_threads
from .._types import Array
from ..components.decomposition import Instance
from ..components.spans import Recording, Span
from .blocks import Block, Part
from .chpi import estimate_chpi
from .context import Context, Estimate
from .decisions import DROP, KEEP
from .guard import Guard
from .methods.base import Method


def estimate_parts(method: Method, context: Context) -> Iterator[tuple[Span, Estimate]]:
    """Yield spans in time order, and what is removed from the fit's channels there.

    Overlapping spans add up.
    """
    recording, fit = context.recording, context.recording.decomposition
    dropped = context.with_action(DROP)
    to_sensors = method.to_sensors(recording)
    untouched = context.untouched[:, None]
    steering = np.where(untouched, 0, context.steering() @ to_sensors)
    whole_fields = np.where(untouched, 0, fit.mixing[:, dropped])
    # With every component kept or dropped, the rest of the sensors' space stays too.
    is_idle = len(context.with_action(KEEP, DROP)) == len(context.decisions)
    baseline = _baseline(recording)
    for block, own in method.blocks(context):
        n_rows, n_times = block.sources.shape
        # What no estimate may hold is taken out first, and so stays in the data.
        coils = (
            None if context.is_average else estimate_chpi(block, recording.inst.info)
        )
        if coils:
            coils.take_from(block.sources)
        found = Estimate.joined(
            [] if is_idle else method.estimate(block, own), n_rows, n_times
        )
        if not np.isfinite(found.waveforms).all():
            raise _overflow(block)
        fields, places = steering @ found.fields, _places(block)
        del block
        for part, where in places:
            estimate = Estimate(fields, found.waveforms[:, where])
            if baseline is not None and len(part.span) == len(baseline):
                values = estimate.waveforms
                values -= values[:, baseline].mean(axis=1, keepdims=True)
            if dropped:
                values = recording.sources(part.span)[dropped]
                if coils:
                    loads = fit.unmixing[dropped] @ to_sensors @ coils.fields
                    values -= loads @ coils.waveforms[:, where]
                if baseline is not None and context.is_average:
                    values -= values[:, baseline].mean(axis=1, keepdims=True)
                whole = Estimate(whole_fields, values)
                estimate = Estimate.joined(
                    [estimate, whole], len(fields), len(part.span)
                )
            part.fade(estimate.waveforms)
            yield part.span, estimate
        # Or they would last through the next block's estimate.
        del found, estimate


@dataclass(frozen=True, eq=False)
class AtSensors:
    """Takes a method's topographies and filters to those of the whole plan.

    Kept components stay, dropped ones are removed, and some channels never change.
    """

    steering: Array
    reading: Array
    dropped: tuple[Array, Array]
    untouched: Array

    @classmethod
    def of(cls, context: Context) -> "AtSensors":
        """Keep what it takes, and none of the data."""
        fit, picks = context.recording.decomposition, context.with_action(DROP)
        reading = context.recording.through_unused(np.eye(len(fit.mixing)))
        dropped = fit.mixing[:, picks], fit.unmixing[picks]
        return cls(context.steering(), reading, dropped, context.untouched)

    def __call__(self, fields: Array, filters: Array) -> tuple[Array, Array]:
        """Return the topographies (channel, k) and the filters (k, channel)."""
        fields = np.hstack([self.steering @ fields, self.dropped[0]])
        fields[self.untouched] = 0
        return fields, np.vstack([filters, self.dropped[1]]) @ self.reading


@own_threads()
def cleaned_copy(method: Method, context: Context) -> Instance:
    """Return the context's data without what the method removes."""
    recording = context.recording
    with ThreadPoolExecutor(1) as pool:
        # Copying waits for memory, and leaves the processor to the estimate.
        copying = pool.submit(recording.inst.copy)
        for span, found in estimate_parts(method, context):
            target = loaded_data(copying.result().load_data())
            recording.subtract(target, span, found.fields, found.waveforms)
    cleaned = copying.result().load_data()
    guard, after = Guard(recording), loaded_data(cleaned)
    for piece in recording.pieces:
        for span in recording.chunks(piece):
            some = guard.samples_of(span)
            before = (
                recording.within(loaded_data(recording.inst), span, some)
                if recording.inst.preload
                else recording.recorded(span)[:, some]
            )
            guard.add(span, before, recording.within(after, span, some))
    guard.check()
    return cleaned


def _places(block: Block) -> list[tuple[Part, slice]]:
    return list(zip(block.parts, block.slices, strict=True))


def _overflow(block: Block) -> ValueError:
    start = block.parts[0].span.start / block.sfreq
    return ValueError(
        f"Cleaning made NaN or infinite values after {start:.1f} s, "
        "so it has no result. The data hold values far too large for a sensor: mark "
        "them with a BAD_ annotation, or check the channels' units."
    )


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
