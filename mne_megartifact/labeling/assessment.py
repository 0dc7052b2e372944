"""One look at a decomposition, from which labels and segment scores both follow."""

from functools import cached_property

import numpy as np
from mne.preprocessing import ICA
from mne.utils import warn
from torch import Tensor

from .._checks import check_components, check_positive
from .._classes import CLASSES
from .._types import Array, FilePath
from ..components.arrays import NO_GEOMETRY
from ..components.decomposition import Decomposition, Instance
from ..components.maps import N_MAP_FEATURES
from ..components.sensors import meg_picks
from ..components.spans import Recording, Span
from ..components.waveforms import Waveform, read_waveforms, resampling_ratio
from ..network.base import Classifier
from ..network.inference import judge_components, judge_segments, load_model
from .other_labellers import as_iclabel_expects, iclabel_proba
from .review import Testimony
from .segments import SegmentScores
from .witnesses.events import Events
from .witnesses.references import References

MIN_SECONDS = 4.0
SURE_SECONDS = 30.0
# A component this far below the strongest one is rounding noise.
_FLAT = 1e-12


class Assessment:
    """The network's view of each component of a recording.

    ``proba`` is (component, 7), and ``model`` names where it came from.
    """

    def __init__(
        self, recording: Recording, model: FilePath | None, device: str
    ) -> None:
        self.recording = recording
        self.network, self.model = load_model(model, device)
        self.maps = map_input(self.network, recording.decomposition)
        self.proba = np.empty((0, len(CLASSES)))
        self.testimony: list[Testimony] = []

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
    def _judged(self) -> tuple[Tensor, Tensor]:
        return judge_components(self.network, self.evidence, self.scaling, self.maps)

    def network_proba(self) -> Array:
        """Return the network's probabilities; a flat component holds no artifact."""
        proba = self.network.to_columns(self._judged[0])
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
        sfreq = self.recording.sfreq
        if check_positive("duration", duration) * sfreq < 1:
            raise ValueError(
                f"duration must be at least one sample ({1 / sfreq:g} s), "
                f"got {duration}."
            )
        spans: list[Span] = []
        edges = []
        for waveform in self.waveforms:
            bounds = _segment_bounds(len(waveform.span), duration * sfreq)
            absolute = (bounds + waveform.span.start).tolist()
            spans += map(Span, absolute[:-1], absolute[1:])
            edges.append(bounds * float(resampling_ratio(sfreq)))
        pieces = [waveform.values[picks] for waveform in self.waveforms]
        scaling, context = self.scaling[picks], self._judged[1][picks]
        proba = judge_segments(self.network, pieces, scaling, context, edges)
        proba[scaling[:, 0] == 0] = np.eye(len(CLASSES))[0]
        return SegmentScores.of_recording(self.recording, picks, spans, proba)


def assess(
    inst: Instance,
    ica: ICA,
    *,
    model: FilePath | None = None,
    device: str = "cpu",
    events: Events = "auto",
    references: References = "auto",
) -> Assessment:
    """Classify the components with our network, or with ICLabel for an EEG-only ICA."""
    recording = Recording(inst, ica)
    fit = recording.decomposition
    if not (fit.has_meg or fit.has_eeg):
        require_meg(fit)
    assessment = Assessment(recording, model, device)
    check_length(recording, warn_short=fit.has_meg)
    if fit.has_meg:
        assessment.proba = assessment.network_proba()
    else:
        assessment.proba = iclabel_proba(*as_iclabel_expects(inst, ica))
        assessment.model = "ICLabel"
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
