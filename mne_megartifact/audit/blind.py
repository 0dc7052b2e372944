"""Label and clean a minute without the ECG and EOG, and score that against them."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import mne
import numpy as np
from mne.preprocessing import ICA

from .._types import Array
from ..cleaning.clean import plan_cleaning
from ..cleaning.occurrences import BEAT, BLINK, Occurrences, find_occurrences
from ..cleaning.plan import CleaningPlan
from ..components.decomposition import Instance
from ..components.spans import Recording, Span
from ..labeling.witnesses.events import MIN_TRIALS
from ..labeling.witnesses.references import ReferenceChannels
from ..physics.model import SourceModel
from .locked import Locked
from .parts import PartMaker
from .rows import REFERENCES, Row

LABELS, FOUND = "labels", "found"
_SECONDS, _SHORTEST = 60.0, 10.0
# A component follows a reference channel if this share of its variance does.
_FOLLOWS = 0.5
# For each kind of channel: what it times, within how many seconds, and the share of
# those that must be found. An EOG's own blinks are less sure than an ECG's beats.
_TIMED = {"ecg": (BEAT, 0.1, 0.9), "eog": (BLINK, 0.2, 0.75)}


def check_references(
    plan: CleaningPlan, ica: ICA, recording: Recording, references: ReferenceChannels
) -> list[Row]:
    """Return the blind tests, or why there can be none."""
    channels = [one for one in references.channels if one.kind in _TIMED]
    if not (sound := [one for one in channels if not one.problem]):
        obstacle = "unsound references" if channels else "no references"
        return [Row.untested(REFERENCES, obstacle)]
    if any(one.name in ica.ch_names for one in sound):
        return [Row.untested(REFERENCES, "references in the ICA")]
    if not model_can_label(plan, ica):
        return [Row.untested(REFERENCES, "no model")]
    span = _excerpt(recording, references.blinks)
    if recording.usable[span.start : span.stop].sum() < _SHORTEST * recording.sfreq:
        return [Row.untested(REFERENCES, "too short")]
    part = _cut(recording, span)
    blind, cleaned = _clean_blind(plan, part, ica)
    before, after = Recording(part, ica), Recording(cleaned, ica)
    found = find_occurrences(before, blind.labels)
    rows = []
    for kind, times in (("ecg", references.beats), ("eog", references.blinks)):
        if not (some := [one for one in sound if one.kind == kind]):
            continue
        follow = np.max([one.agreement for one in some], axis=0) > _FOLLOWS
        tests = []
        if follow.any():
            right = np.array(blind.labels)[follow] == some[0].label
            tests.append(
                Row.at_least(REFERENCES, LABELS, right.mean(), 1, count=len(right))
            )
        if times is not None:
            times = times[(times >= span.start) & (times < span.stop)] - span.start
            tests += _timed_tests(kind, times, found, before, after)
        rows += [
            replace(x, details=x.details | {"channel": kind.upper()}) for x in tests
        ]
    return rows or [Row.untested(REFERENCES, "quiet references")]


def model_can_label(plan: CleaningPlan, ica: ICA) -> bool:
    """Tell whether it has done so, or has the MEG sensors' positions to go by."""
    return not (plan._given and SourceModel(ica.info).silent)


def _timed_tests(
    channel: str, times: Array, found: Occurrences, before: Recording, after: Recording
) -> Iterator[Row]:
    kind, slack, least = _TIMED[channel]
    if len(times) < MIN_TRIALS:
        return
    distances = np.abs(times[:, None] - found.middles(kind))
    share = np.mean(
        distances.min(axis=1, initial=before.n_times) < slack * before.sfreq
    )
    yield Row.at_least(REFERENCES, FOUND, share, least, count=len(times), kind=kind)
    maker = PartMaker(before, np.zeros(0, int))
    locked = Locked(kind, times, maker)
    for part in maker.read(before, after):
        locked.add(part)
    if average := locked.average():
        yield average.row(REFERENCES)


def _excerpt(recording: Recording, blinks: Array | None) -> Span:
    """Return the minute with the most blinks, or else with the most usable data."""
    unit = recording.epoch_length or round(recording.sfreq)
    length = -(-round(_SECONDS * recording.sfreq) // unit) * unit
    if recording.n_times <= 1.5 * length:
        return Span(0, recording.n_times)
    starts = range(0, recording.n_times - length + 1, -(-length // 4 // unit) * unit)

    def worth(start: int) -> tuple[int, int]:
        inside = () if blinks is None else (blinks >= start) & (blinks < start + length)
        usable = recording.usable[start : start + length]
        return int(np.sum(inside)), int(usable.sum())

    start = max(starts, key=worth)
    return Span(start, start + length)


def _cut(recording: Recording, span: Span) -> Instance:
    """Return a part of the data without copying the rest."""
    inst = recording.inst
    if (length := recording.epoch_length) is not None:
        return inst[span.start // length : span.stop // length]
    data = inst.get_data(start=span.start, stop=span.stop)
    part = mne.io.RawArray(
        data, inst.info.copy(), inst.first_samp + span.start, verbose=False
    )
    notes = inst.annotations
    onsets = notes.onset - inst.first_time - span.start / recording.sfreq
    notes = mne.Annotations(onsets, notes.duration, notes.description)
    return part.set_annotations(notes, emit_warning=False, verbose="error")


def _clean_blind(
    plan: CleaningPlan, part: Instance, ica: ICA
) -> tuple[CleaningPlan, Instance]:
    """Clean by the plan's method, knowing neither the references nor anyone's edits."""
    unjudged = ica.copy()
    unjudged.exclude = []
    with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
        blind = plan_cleaning(
            part,
            unjudged,
            events=plan._event_inputs.events_in(part),
            references=None,
            model=plan._network,
            device=plan._device,
        )
        blind.method, blind.options = plan.method, plan.options
        return blind, blind.apply(part, unjudged)
