"""Hear the witnesses on each component, and correct the labels that they overrule.

Only the field and the events can turn an artifact into brain. Nothing turns
brain into an artifact on one witness's word: the field must agree with a second one.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from .._classes import BRAIN, CHANNEL, CLASSES, EYE, HEART, LINE, MUSCLE, OTHER, SURE
from .._types import Array
from ..components.spans import Recording
from ..components.waveforms import NETWORK_RATE, Waveform
from .review import Testimony
from .witnesses.events import MIN_TRIALS
from .witnesses.field import (
    CLEAR_MARGIN,
    EYE_MARGIN,
    SHALLOW_MARGIN,
    WIDE_MARGIN,
    FieldWitness,
)
from .witnesses.references import CLASS_OF, ReferenceChannels
from .witnesses.rhythm import (
    find_blinks,
    find_pulse,
    has_glances,
    heart_shares,
    is_broadband,
    tone_shares,
)
from .witnesses.traces import Traces, locked_share

_MOSTLY, _BEATING, _SUSPECTED = 0.5, 0.3, 0.2
# Blinks at random times stay well under this share.
_FOLLOWS_EVENTS = 0.15
_SLOWEST_HEART = 20 / 60
_RHYTHM_SECONDS, _LONG_SECONDS = 60.0, 300.0


class Hearing:
    """The witnesses' evidence on the components of one recording."""

    def __init__(
        self,
        recording: Recording,
        waveforms: Sequence[Waveform],
        conditions: dict[str, Array],
        references: ReferenceChannels,
    ) -> None:
        self.recording, self.waveforms = recording, waveforms
        self.conditions, self.references = conditions, references
        self.maps = recording.decomposition.mixing
        self.field = FieldWitness.of(recording.decomposition)
        self.traces = traces = Traces.of(waveforms, recording.sfreq, _RHYTHM_SECONDS)
        self.beating = heart_shares(traces)
        # A machine may be switched on late, and so may the stimuli.
        self.long = Traces.of(waveforms, recording.sfreq, _LONG_SECONDS)
        self.mains, self.tone = tone_shares(self.long, recording.inst.info["line_freq"])

    @cached_property
    def evoked(self) -> Array:
        """The share of each component that repeats after the events of a condition."""
        shares, traces = [np.zeros(self.maps.shape[1])], self.long
        for samples in self.conditions.values():
            onsets = traces.to_positions(samples)[:200]
            if len(onsets) < MIN_TRIALS:
                continue
            # The next stimulus may fall into the longer window, and not repeat there.
            shares += [
                locked_share(traces.values, onsets, 0.02, end) for end in (0.2, 0.6)
            ]
        return np.max(shares, axis=0)

    def testimony(
        self, labels: Sequence[str], proba: Array | None = None
    ) -> list[Testimony]:
        """Return, for each component, the weightiest objection to its label."""
        margins = np.full(len(labels), np.nan)
        # Classes that have the same rivals are judged in one go.
        groups = {one: [one] for one in (HEART, LINE, EYE)}
        groups[OTHER] = [MUSCLE, CHANNEL, OTHER]
        for against, classes in groups.items():
            picks = np.isin(labels, classes)
            margins[picks] = self.field.brain_margin(
                self.maps[:, picks], against=against
            )
        heard = []
        for pick, label in enumerate(labels):
            objections = [*self._for_another_artifact(pick, labels)]
            if label != BRAIN:
                objections[:0] = self._for_brain(pick, label, margins[pick])
                objections += self._against_label(pick, label)
                in_doubt = proba is not None and proba[pick].max() < SURE
                objections += self._for_a_blinks_companion(pick, labels, in_doubt)
            if proba is not None and proba[pick, CLASSES.index(HEART)] > _SUSPECTED:
                objections += self._for_a_suspected_heart(pick, label)
            overruling = [one for one in objections if one.label]
            heard += (overruling or objections)[:1]
        return heard

    def _follows(self, pick: int, label: str) -> float:
        """Return the agreement with a class's reference; NaN where there is none."""
        agreement = self.references.agreement(label)
        return np.nan if agreement is None else agreement[pick]

    def _looks_like(self, pick: int, label: str) -> bool:
        """Tell whether a time course is plainly that of a class."""
        values = self.traces.values[pick]
        if label == MUSCLE:
            return is_broadband(values, self.recording.decomposition.info["lowpass"])
        if label == EYE:
            is_ocular = has_glances(values) or self._blinks_with_the_lids(pick)
            return is_ocular and self.evoked[pick] < _MOSTLY
        return label == HEART and self.beating[pick] > _BEATING

    def _blinks_with_the_lids(self, pick: int) -> bool:
        """Tell whether a component's peaks are blinks.

        A frontal response has such peaks too. But there is one pair of lids, so it
        cannot keep another time than a stronger component with the eyes' field.
        """
        values = self.traces.values
        if len(own := find_blinks(values[pick])) < 3:
            return False
        stronger = self._stronger(pick, self.beating <= _BEATING)
        for other in stronger[self.field.speaks_for_eyes(self.maps[:, stronger])]:
            if len(blinks := find_blinks(values[other])) >= 3:
                apart = np.abs(own[:, None] - blinks).min(axis=1) / NETWORK_RATE
                return bool(np.mean(apart < 0.15) > _MOSTLY)
        return True

    def _stronger(self, pick: int, among: Array) -> Array:
        """Return those that are stronger than a component, the strongest first."""
        maps = self.recording.decomposition.whitened_mixing
        sizes = np.linalg.norm(maps, axis=0) * self.traces.values.std(axis=1)
        order = np.argsort(-sizes)
        return order[(among & (sizes > sizes[pick]))[order]]

    def _for_a_blinks_companion(
        self, pick: int, labels: Sequence[str], in_doubt: bool
    ) -> Iterator[Testimony]:
        """Find brain that peaks with the blinks, like a response that they follow."""
        if labels[pick] != EYE:
            return
        eyes = self._stronger(pick, np.equal(labels, EYE))
        if (
            eyes.size
            and len(find_blinks(self.traces.values[pick])) >= 3
            and self.field.adds_brain_to_eyes(
                self.maps[:, pick], self.maps[:, eyes], in_doubt=in_doubt
            )
        ):
            yield Testimony(pick, "field", "beside the eyes", BRAIN)

    def _for_brain(self, pick: int, label: str, margin: float) -> Iterator[Testimony]:
        # An EOG also picks up frontal brain, but an ECG picks up none.
        is_heart = self._follows(pick, HEART) > _MOSTLY
        needed = SHALLOW_MARGIN if label in (MUSCLE, CHANNEL) else CLEAR_MARGIN
        if margin > needed and self._looks_like(pick, label):
            needed = EYE_MARGIN if label == EYE else WIDE_MARGIN
        # Blinks may follow the events, and the events may be the heartbeats.
        has_own_cause = label == EYE or is_heart or self.beating[pick] > _MOSTLY
        if margin > needed and not is_heart:
            yield Testimony(pick, "field", "brain field", BRAIN)
        elif margin > 0 and self.evoked[pick] > 0.2 and not has_own_cause:
            yield Testimony(pick, "events", "brain response", BRAIN)
        elif margin > CLEAR_MARGIN:
            yield Testimony(pick, "field", "near brain")
        if label != LINE and not is_heart and self.evoked[pick] > _MOSTLY:
            (brain,), (rival,) = self.field.misfits(self.maps[:, [pick]])
            if not rival < min(brain, 0.3) and not self.field.silent:
                # Many sources at once make many lobes; only a pulse is this brief.
                stays = not has_own_cause and not self._looks_like(pick, MUSCLE)
                yield Testimony(pick, "events", "locked", BRAIN if stays else None)

    def _beats_with_a_heart(self, pick: int, labels: Sequence[str]) -> bool:
        """Tell whether a component keeps the time of one that is labelled the heart."""
        values = self.traces.values
        hearts = np.flatnonzero(np.equal(labels, HEART) & (self.beating > _BEATING))
        pulses = (find_pulse(values[other], self.traces.joins) for other in hearts)
        return any(one and one.share(values[[pick]])[0] > _MOSTLY for one in pulses)

    def _for_another_artifact(
        self, pick: int, labels: Sequence[str]
    ) -> Iterator[Testimony]:
        label = labels[pick]
        claims = [
            ("references", f"follows {kind}", artifact)
            for kind, artifact in CLASS_OF.items()
            if self._follows(pick, artifact) > _MOSTLY
        ]
        # A heart keeps its own time, and not the stimuli's.
        if self.beating[pick] > 0.6 and self.evoked[pick] < _MOSTLY:
            claims.append(("rhythm", "heart rhythm", HEART))
        if self.mains[pick] > 0.7:
            claims.append(("rhythm", "mains tone", LINE))
        if label == BRAIN and self.evoked[pick] > _MOSTLY:
            claims.append(("events", "locked outside", OTHER))
        if label in [artifact for _, _, artifact in claims]:
            return
        field = self.maps[:, [pick]]
        for witness, reason, artifact in claims:
            (brain,), (rival,) = self.field.misfits(field, against=artifact)
            if brain < min(rival, 0.35) and reason != "follows ecg":
                continue
            # Epileptic discharges may keep a heart's pace, with a field of many lobes.
            agrees = {
                "follows ecg": not brain < 0.6 * min(rival, 0.35),
                "follows eog": self.field.speaks_for_eyes(field)[0],
                "follows emg": label != BRAIN,
                "heart rhythm": label in (OTHER, CHANNEL)
                or self._beats_with_a_heart(pick, labels),
                "mains tone": not self.field.silent,
                "locked outside": rival < min(0.15, brain / 2),
            }[reason]
            if agrees or reason != "locked outside":
                yield Testimony(pick, witness, reason, artifact if agrees else None)

    def _for_a_suspected_heart(self, pick: int, label: str) -> Iterator[Testimony]:
        """Settle it where the network is torn, as with a few beats or with flutter."""
        if label == EYE and not self._looks_like(pick, EYE):
            is_denied = self._follows(pick, EYE) > _MOSTLY
            if self.field.speaks_for_chest(self.maps[:, [pick]])[0] and not is_denied:
                yield Testimony(pick, "field", "chest field", HEART)
        if label != BRAIN:
            return
        values = self.traces.values[[pick]]
        pulse = find_pulse(values[0], self.traces.joins)
        if pulse is None or not pulse.is_sinus or self.field.silent:
            return
        is_brain = self.field.speaks_for_brain(self.maps[:, [pick]], against=HEART)[0]
        is_denied = self.evoked[pick] > 0.2 or self._follows(pick, HEART) < 0.05
        if pulse.share(values)[0] > _BEATING and not (is_brain or is_denied):
            yield Testimony(pick, "rhythm", "heart rhythm", HEART)

    def _blinks_seldom(self, pick: int) -> bool:
        """Tell whether the eyes' field has blinks, too few to be beats."""
        values = self.traces.values[pick]
        if self.beating[pick] > _BEATING or self._follows(pick, HEART) > 0.05:
            return False
        most = _SLOWEST_HEART * len(values) / NETWORK_RATE
        return 3 <= len(find_blinks(values)) < most and bool(
            self.field.speaks_for_eyes(self.maps[:, [pick]])[0]
        )

    def _against_label(self, pick: int, label: str) -> Iterator[Testimony]:
        if label == HEART and self._follows(pick, HEART) < 0.05:
            yield Testimony(pick, "references", "ignores ecg")
        if label == HEART and np.isnan(self._follows(pick, HEART)):
            pulse = find_pulse(self.traces.values[pick], self.traces.joins)
            if pulse is not None and pulse.is_clockwork:
                yield Testimony(pick, "rhythm", "clockwork")
        if label == HEART and self._blinks_seldom(pick):
            yield Testimony(pick, "rhythm", "seldom", EYE)
        if label == EYE and self.evoked[pick] > _FOLLOWS_EVENTS:
            yield Testimony(pick, "events", "eyes follow")
        if label == LINE and self.tone[pick] > max(0.3, 2 * self.mains[pick]):
            yield Testimony(pick, "rhythm", "tone off grid")


def corrected(proba: Array, testimony: Sequence[Testimony]) -> Array:
    """Give an overruling class 0.91, which is beyond doubt; the network, the rest."""
    proba = proba.copy()
    for one in testimony:
        if one.label:
            proba[one.component] *= 0.09
            proba[one.component, CLASSES.index(one.label)] += 0.91
    return proba
