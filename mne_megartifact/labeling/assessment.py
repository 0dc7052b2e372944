"""One look at a decomposition, from which labels and segment scores both follow."""

from functools import cached_property

import numpy as np
from mne import Forward
from mne.preprocessing import ICA
from mne.utils import warn

from .._checks import check_components, check_positive
from .._classes import CLASSES, OTHER
from .._threads import own_threads
from .._types import Array, FilePath
from ..components.arrays import NO_GEOMETRY
from ..components.decomposition import Decomposition, Instance
from ..components.maps import N_MAP_FEATURES
from ..components.sensors import meg_picks
from ..components.spans import Recording, Span
from ..components.waveforms import Waveform, read_waveforms, resampling_ratio
from ..network.base import Classifier
from ..network.inference import (
    judge_segment_sums,
    judge_sums,
    load_model,
    sum_evidence,
)
from ..physics.model import SourceModel
from .evidence import Evidence
from .other_labellers import as_iclabel_expects, iclabel_proba
from .posterior import decide, weigh
from .review import Grounds, explain
from .scores import SegmentScores
from .witnesses.events import Events, find_conditions
from .witnesses.references import ReferenceChannels, References, read_references

MIN_SECONDS = 4.0
SURE_SECONDS = 30.0
# A component this far below the strongest one is rounding noise.
_FLAT = 1e-12
_SEGMENTS_AT_ONCE = 20_000


class Assessment:
    """The posterior of each component of a recording, and the grounds for it.

    ``proba`` (component, 7) joins the ``uncorrected`` probabilities of the network that
    ``model`` names with the other ``measures``. ``grounds`` says what weighed most
    where a label needs a look. Segments of ``duration`` seconds are summed in the same
    pass as the components, so they cost little more.
    """

    measures: Evidence

    def __init__(
        self,
        recording: Recording,
        model: FilePath | None,
        device: str,
        duration: float | None = None,
    ) -> None:
        # Shorter segments of all components would take too much memory.
        self.recording, self._duration = recording, duration and max(duration, 1.0)
        self.network, self.model = load_model(model, device)
        self.maps = map_input(self.network, recording.decomposition)
        self.proba = self.uncorrected = np.empty((0, len(CLASSES)))
        self.grounds: list[Grounds] = []
        self.conditions: dict[str, Array] = {}
        self.references = ReferenceChannels()

    @cached_property
    def waveforms(self) -> list[Waveform]:
        """The time courses as the network reads them."""
        return read_waveforms(self.recording)

    @cached_property
    def evidence(self) -> list[Array]:
        """The time courses outside ``BAD_`` spans."""
        return [waveform.values for waveform in self.waveforms if waveform.usable]

    @cached_property
    def scaling(self) -> Array:
        """The factor that standardises each component; zero for a flat one."""
        scaling = self.network.scaling(self.evidence)
        factors = np.abs(scaling)
        if factors.any():
            scaling[factors * _FLAT > factors[factors > 0].min()] = 0
        return scaling

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        return self._sum(slice(None), self._duration)

    def _sum(
        self, picks: slice | list[int], duration: float | None
    ) -> tuple[Array, Array]:
        """Return the evidence summed over the usable data, and over each segment."""
        ratio = float(resampling_ratio(self.recording.sfreq))
        return sum_evidence(
            self.network,
            [waveform.values[picks] for waveform in self.waveforms],
            self.scaling[picks],
            None if duration is None else [b * ratio for b in self._bounds(duration)],
            [waveform.usable for waveform in self.waveforms],
        )

    def _bounds(self, duration: float) -> list[Array]:
        sfreq = self.recording.sfreq
        if check_positive("duration", duration) * sfreq < 1:
            raise ValueError(
                f"duration must be at least one sample ({1 / sfreq:g} s), "
                f"got {duration}."
            )
        return [_segment_bounds(len(w.span), duration * sfreq) for w in self.waveforms]

    def network_proba(self) -> Array:
        """Return the network's probabilities; a flat component holds no artifact."""
        logits = judge_sums(self.network, self._sums[0], self.maps)[0]
        proba = self.network.to_columns(logits)
        flat = self.scaling[:, 0] == 0
        if flat.any():
            warn(
                f"Components {np.flatnonzero(flat).tolist()} are flat in these data, "
                "so they are labelled brain and kept. Check that the ICA belongs to "
                "these data, and that it has no more components than their rank."
            )
        proba[flat] = np.eye(len(CLASSES))[0]
        return proba

    def segments(
        self, duration: float = 1.0, picks: int | list[int] | None = None
    ) -> SegmentScores:
        """Score segments of ``duration`` seconds, none across an edge in the data."""
        picks = check_components(picks, self.recording.decomposition.n_components)
        spans: list[Span] = []
        for waveform, bounds in zip(
            self.waveforms, self._bounds(duration), strict=True
        ):
            absolute = (bounds + waveform.span.start).tolist()
            spans += map(Span, absolute[:-1], absolute[1:])
        context = judge_sums(self.network, self._sums[0], self.maps)[1]
        proba = np.empty((len(picks), len(spans), len(CLASSES)))
        step = max(_SEGMENTS_AT_ONCE // len(spans), 1)
        for start in range(0, len(picks), step):
            some = picks[start : start + step]
            is_summed = duration == self._duration
            sums = self._sums[1][some] if is_summed else self._sum(some, duration)[1]
            proba[start : start + step] = judge_segment_sums(
                self.network, sums, context[some]
            )
        proba[self.scaling[picks, 0] == 0] = np.eye(len(CLASSES))[0]
        return SegmentScores.of_recording(self.recording, picks, spans, proba)

    def _proba_by_time(self, proba: Array) -> Array:
        """Return what the network makes of the time courses alone."""
        if self.network.reads_mixing or not self.maps.any():
            return proba
        logits = judge_sums(self.network, self._sums[0], np.zeros_like(self.maps))[0]
        return self.network.to_columns(logits)

    def weigh(
        self,
        proba: Array,
        conditions: dict[str, Array],
        references: References,
        source_model: SourceModel,
    ) -> None:
        """Join a network's probabilities with all other evidence."""
        recording, waveforms = self.recording, self.waveforms
        self.uncorrected, self.conditions = proba, conditions
        self.references = read_references(recording, references, waveforms=waveforms)
        self.measures = Evidence.measure(
            recording,
            waveforms,
            proba,
            self._proba_by_time(proba),
            source_model,
            conditions,
            self.references,
        )
        parts = weigh(self.measures)
        classes = self.network.classes if recording.decomposition.has_meg else CLASSES
        self.proba = _within(classes, decide(parts.sum(axis=0)))
        flat = self.scaling[:, 0] == 0
        self.proba[flat] = proba[flat]
        grounds = explain(self.measures, parts, self.proba)
        self.grounds = [one for one in grounds if not flat[one.component]]


def _within(classes: tuple[str, ...], proba: Array) -> Array:
    """Keep to a model's own classes; it files any that it lacks as other."""
    lacking = ~np.isin(CLASSES, classes)
    proba[:, CLASSES.index(OTHER)] += proba[:, lacking].sum(axis=1)
    proba[:, lacking] = 0
    return proba / proba.sum(axis=1, keepdims=True)


@own_threads()
def assess(
    inst: Instance,
    ica: ICA,
    *,
    model: FilePath | None = None,
    device: str = "cpu",
    events: Events = "auto",
    references: References = "auto",
    forward: Forward | None = None,
    duration: float | None = None,
) -> Assessment:
    """Classify the components by all the evidence.

    ICLabel classifies an ICA of EEG alone. ``duration`` is that of the segments that
    will be asked for, if any.
    """
    recording = Recording(inst, ica)
    fit = recording.decomposition
    if not (fit.has_meg or fit.has_eeg):
        require_meg(fit)
    assessment = Assessment(recording, model, device, duration)
    check_length(recording, warn_short=fit.has_meg)
    conditions = find_conditions(recording.inst, events)
    source_model = SourceModel(fit.info, recorded=inst.info, forward=forward)
    if fit.has_meg:
        proba = assessment.network_proba()
    else:
        proba, assessment.model = (
            iclabel_proba(*as_iclabel_expects(inst, ica)),
            "ICLabel",
        )
    assessment.weigh(proba, conditions, references, source_model)
    return assessment


def require_meg(fit: Decomposition) -> None:
    """Raise unless the ICA holds MEG channels."""
    if not fit.has_meg:
        types = ", ".join(sorted(set(fit.info.get_channel_types())))
        hint = ', or label this one with method="iclabel"' if fit.has_eeg else ""
        raise ValueError(
            f"The ICA was fitted on no MEG channels (it has: {types}). Fit it on MEG "
            f"channels{hint}."
        )


def check_length(recording: Recording, *, warn_short: bool = True) -> None:
    """Refuse data too short to judge, and warn of data too short to be sure."""
    seconds = sum(len(span) for span, usable in recording.evidence() if usable)
    seconds_of_data = (seconds + 1) / recording.sfreq
    described = f"{seconds / recording.sfreq:.1f} s of data outside BAD_ annotations"
    if seconds_of_data < MIN_SECONDS:
        raise ValueError(
            f"Labelling needs at least {MIN_SECONDS:g} s, but there are only "
            f"{described}. Pass a longer recording, or more epochs."
        )
    if seconds_of_data < SURE_SECONDS and warn_short:
        warn(
            f"There are only {described}, so the labels are less sure. Use "
            f"{SURE_SECONDS:g} s or more, or review them by eye."
        )


def map_input(network: Classifier, fit: Decomposition) -> Array:
    """Return the network's second input; zeros where the maps cannot be placed."""
    if network.reads_mixing:
        return network.mixing_input(fit.mixing[meg_picks(fit.info)])
    if not fit.has_meg or NO_GEOMETRY in (fit.info["description"] or ""):
        return np.zeros((fit.n_components, N_MAP_FEATURES))
    return fit.map_features()


def _segment_bounds(n_samples: int, length: float) -> Array:
    """Cut into equal segments; a rest under half a segment joins the last one."""
    count = max(int(n_samples / length + 0.5), 1)
    return np.append(np.round(np.arange(count) * length).astype(int), n_samples)
