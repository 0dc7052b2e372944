"""Audit a cleaning from its data before and after, in one pass and flat memory."""

import warnings
from collections.abc import Sequence

import mne
import numpy as np
from mne.preprocessing import ICA

from .._classes import BRAIN, CLASSES, EYE, LINE, SURE
from .._types import Array
from ..cleaning.context import Context
from ..cleaning.event_inputs import EventInputs
from ..cleaning.methods import METHODS
from ..cleaning.occurrences import BEAT, BLINK, BURST, SACCADE, find_occurrences
from ..cleaning.plan import CleaningPlan
from ..components.spans import Recording
from ..components.waveforms import Waveform
from ..labeling.assessment import MIN_SECONDS, assess
from ..labeling.witnesses.events import Events, find_conditions
from ..labeling.witnesses.references import (
    ReferenceChannels,
    References,
    read_references,
)
from ..physics.model import SourceModel
from .blind import check_references, model_can_label
from .confound import check_confounds
from .kept import KeptMap
from .locked import Locked
from .origins import Origins
from .parts import Part, PartMaker
from .residual import Bursts, Hiss, Mains, Seconds
from .result import Audit
from .rows import KEPT, RESIDUAL, Row
from .sources import Sources
from .transfer import Transfer
from .trials import TrialMeter


class Auditor:
    """Hand :meth:`add` the whole recording block by block, and then :meth:`finish`.

    The components' ``waveforms``, if they are at hand, save a reading of the data.
    """

    def __init__(
        self,
        plan: CleaningPlan,
        ica: ICA,
        context: Context,
        *,
        forward: mne.Forward | None = None,
        events: Events = "auto",
        references: References = "auto",
        waveforms: Sequence[Waveform] | None = None,
    ) -> None:
        self._plan, self._ica, self._context = plan, ica, context
        recording = context.recording
        self._sources = Sources.of(
            recording.decomposition, recording.inst.info, forward
        )
        conditions, self._references = _events_and_references(
            context, events, references
        )
        labels = _suspected(plan, ica, recording)
        self._found = found = find_occurrences(
            recording, labels.tolist(), self._references, waveforms=waveforms
        )
        picks = np.flatnonzero(labels != BRAIN)
        self._maker = maker = PartMaker(recording, picks)
        origins = Origins(SourceModel(ica.info, recorded=recording.inst.info), maker)
        eyes = np.flatnonzero(labels[picks] == EYE)
        self._locked = [
            Locked(kind, found.middles(kind), maker, eyes if kind == SACCADE else None)
            for kind in (BEAT, BLINK, SACCADE)
        ]
        # Where the mains has been filtered out, its component holds no artifact.
        to_remove = {
            pick: (row, plan.labels[pick])
            for row, pick in enumerate(picks.tolist())
            if plan.labels[pick] not in (BRAIN, LINE)
        }
        self._seconds = Seconds(maker, to_remove, origins.is_brain)
        self._residuals: tuple[Bursts, Hiss, Mains, Seconds] = (
            Bursts(found.spans[BURST], maker),
            Hiss(maker, origins.is_brain),
            Mains(recording.inst.info, maker, origins.is_brain),
            self._seconds,
        )
        self._trials = TrialMeter(
            recording, conditions, maker, labels[picks], found, origins
        )

    def add(self, start: int, before: Array, after: Array) -> None:
        """Take in the next block of the fit's channels, from sample ``start`` on."""
        for part in self._maker.add(start, before, after):
            self._measure(part)

    def read(self, cleaned: Recording) -> None:
        """Take in all of the recording, beside its cleaned copy."""
        for part in self._maker.read(self._context.recording, cleaned):
            self._measure(part)

    def _measure(self, part: Part) -> None:
        for locked in self._locked:
            locked.add(part)
        for meter in self._residuals:
            meter.add(part)
        self._trials.add(part)

    def finish(self) -> Audit:
        """Make the tests."""
        if not self._maker.is_done:
            raise RuntimeError("The audit has not seen all of the recording.")
        recording, weights = self._context.recording, self._maker.weights
        loss = Transfer.of(
            METHODS[self._plan.method], self._context, self._found.middles(BEAT)
        )
        info, sources = recording.inst.info, self._sources
        kept = KeptMap.of(sources, loss, weights, info) if sources else None
        averages = [found for one in self._locked if (found := one.average())]
        residuals = [average.row(RESIDUAL) for average in averages]
        residuals += [row for meter in self._residuals for row in meter.rows()]
        rows = (
            kept.rows(self._trials.locked_eyes())
            if kept
            else [Row.untested(KEPT, "no positions")]
        )
        rows += residuals or [Row.untested(RESIDUAL, "too short")]
        rows += check_confounds(self._trials)
        rows += check_references(self._plan, self._ica, recording, self._references)
        return Audit(
            self._plan.method,
            list(self._ica.ch_names),
            rows,
            loss,
            weights,
            recording.sfreq / 2,
            kept,
            averages,
            self._seconds.stretch(),
            self._trials.table(),
            self._found,
        )


def _events_and_references(
    context: Context, events: Events, references: References
) -> tuple[dict[str, Array], ReferenceChannels]:
    """Return the conditions and references, also where the cleaning went without."""
    recording, event_inputs = context.recording, context.event_inputs
    asked = EventInputs.given(recording.inst, events, references)
    if (
        asked.events in ("auto", event_inputs.events)
        and event_inputs.events is not None
    ):
        conditions = event_inputs.conditions(recording.inst)
    else:
        conditions = find_conditions(recording.inst, events)
    if (
        asked.references in ("auto", event_inputs.references)
        and event_inputs.references is not None
    ):
        return conditions, context.references
    return conditions, read_references(recording, references)


def _suspected(plan: CleaningPlan, ica: ICA, recording: Recording) -> Array:
    """Return the plan's labels, and the model's sure ones where the user says brain.

    An artifact that was called brain by mistake is what an audit most has to find.
    """
    proba = plan.proba
    is_long = recording.usable.sum() >= MIN_SECONDS * recording.sfreq
    if plan._given and is_long and model_can_label(plan, ica):
        with warnings.catch_warnings(action="ignore"), mne.use_log_level("error"):
            options = {"model": plan._network, "device": plan._device}
            proba = assess(recording.inst, ica, references=None, **options).proba
    labels = np.array(plan.labels)
    overruled = (labels == BRAIN) & (proba.max(axis=1) >= SURE)
    return np.where(overruled, np.array(CLASSES)[proba.argmax(axis=1)], labels)
