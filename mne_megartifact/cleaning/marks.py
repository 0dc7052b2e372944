"""A recording's artifacts and rare events, as annotations."""

from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np

from .._classes import CHANNEL
from .._threads import own_threads
from ..components.spans import Span, runs
from ..components.waveforms import Waveform
from .context import Context
from .estimation import estimate_parts
from .methods import METHODS
from .occurrences import Occurrences, find_occurrences

JUMP, TRANSIENT = "jump", "transient"


def occurrences_in(
    context: Context, waveforms: Sequence[Waveform] | None
) -> Occurrences:
    """Find the blinks, saccades, beats and bursts of the context's recording."""
    labels = context.labels.tolist()
    return find_occurrences(
        context.recording, labels, context.references, waveforms=waveforms
    )


@own_threads()
def rare_spans(context: Context) -> list[tuple[Span, str]]:
    """Return the spans that get a removal of their own, each with its name.

    That takes a pass over the data, unless they have been cleaned by this context.
    """
    if not (
        context.learnt and any(len(one.rare.labels) for one in context.learnt.models)
    ):
        return []
    if not context.rare_spans:
        context = replace(context, rare_spans=[])
        for _ in estimate_parts(METHODS["subtract"], context):
            pass
    covered = {
        name: np.zeros(context.recording.n_times, bool) for name in (JUMP, TRANSIENT)
    }
    for span, label in context.rare_spans:
        covered[JUMP if label == CHANNEL else TRANSIENT][span.start : span.stop] = True
    return [(span, name) for name, flags in covered.items() for span in runs(flags)]


def annotations_of(context: Context, occurrences: Occurrences) -> mne.Annotations:
    """Return both on the recording's clock, ready for ``raw.set_annotations``."""
    recording, rare = context.recording, rare_spans(context)
    onsets, durations, names = occurrences.timed()
    onsets = np.r_[onsets, [span.start / recording.sfreq for span, _ in rare]]
    durations = np.r_[durations, [len(span) / recording.sfreq for span, _ in rare]]
    date = None if recording.epoch_length else recording.inst.info["meas_date"]
    # Without a date, MNE counts from the first sample.
    onsets += recording.inst.first_time if date else 0.0
    return mne.Annotations(
        onsets, durations, [*names, *(name for _, name in rare)], date
    )
