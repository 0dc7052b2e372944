"""Which stretches of a component's time course, and which sensors, drive its label."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import mne
import numpy as np
import torch
from mne.preprocessing import ICA
from torch import Tensor

from .._checks import check_components, check_option, check_positive, import_extra
from .._classes import CLASSES, class_label
from .._mne_compat import log_level
from .._types import Array, FilePath, Verbose
from ..components.decomposition import Decomposition, Instance
from ..components.maps import map_features
from ..components.sensors import meg_picks
from ..components.spans import Recording
from ..components.waveforms import NETWORK_RATE, resampling_ratio
from ..labeling.assessment import Assessment, check_length, require_meg
from ..network.base import Classifier
from ..network.inference import as_tensor, frame_evidence, judge_components

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Each stretch costs a pass over the whole component.
_MOST_STRETCHES = 200
_SHORTEST_STRETCH = 0.5
_VALUES_PER_STEP = 2_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """How much each stretch of time and each sensor speaks for a component's label.

    An importance is how far the label's log-odds fall when that one stretch or sensor
    is set to zero; a negative one speaks against the label.
    :func:`explain_component` returns this object: there is no need to build one.

    Attributes
    ----------
    component : int
        The component's index.
    label : str
        The class that is explained.
    probability : float
        The network's probability of it, with nothing blanked and no other evidence.
    times, waveform : array, shape (n_times,)
        The time course as the network reads it, outside ``BAD_`` spans. Times are in
        seconds from the first sample, with epochs laid end to end.
    onsets, durations, time_importance : array, shape (n_stretches,)
        The stretches, on the same time line, and their importance.
    info : mne.Info
        The ICA's MEG channels.
    sensor_importance : array, shape (n_channels,)
        Their importance; all zero where the model reads no map.

    See Also
    --------
    explain_component

    Examples
    --------
    >>> from mne_megartifact import training
    >>> explanation = training.explain_component(raw, ica, 0, duration=4)
    >>> len(explanation.time_importance), len(explanation.sensor_importance)
    (8, 160)
    """

    component: int
    label: str
    probability: float
    times: Array
    waveform: Array
    onsets: Array
    durations: Array
    time_importance: Array
    info: mne.Info
    sensor_importance: Array

    def __repr__(self) -> str:
        verdict = f"{self.label} ({self.probability:.2f})"
        return f"<Explanation | ICA{self.component:03d}: {verdict}>"

    def plot(
        self, *, axes: "Sequence[Axes] | None" = None, show: bool = True
    ) -> "Figure":
        """Draw the time course and the sensors, coloured by their importance.

        Parameters
        ----------
        axes : list of matplotlib.axes.Axes | None
            Four, for the trace, the map, the stretches and the sensors.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.explanation import plot_explanation

        return plot_explanation(self, show, axes)


def explain_component(
    inst: Instance,
    ica: ICA,
    component: int,
    *,
    label: str | None = None,
    duration: float | None = None,
    model: FilePath | None = None,
    verbose: Verbose = None,
) -> Explanation:
    """Find what a component's label rests on, by Captum's feature ablation.

    Needs the ``explain`` extra.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data that the ICA was fitted on.
    ica : mne.preprocessing.ICA
        An ICA fitted on MEG channels.
    component : int
        The component's index.
    label : str | None
        The class to explain; by default the one that the model gives.
    duration : float | None
        The length of a stretch in seconds. By default 0.5 s, or as much more as keeps
        their number near 200.
    model : path-like | None
        A trained model's file, or the name of a shipped one.
    verbose : bool | str | int | None
        MNE's logging level for this call.

    Returns
    -------
    explanation : Explanation
        The importances as arrays, and :meth:`Explanation.plot`.

    See Also
    --------
    Explanation, mne_megartifact.score_segments

    Examples
    --------
    >>> from mne_megartifact import training
    >>> explanation = training.explain_component(raw, ica, 0, duration=4)
    >>> len(explanation.time_importance), len(explanation.sensor_importance)
    (8, 160)
    """
    with log_level(verbose):
        recording = Recording(inst, ica)
        fit = recording.decomposition
        require_meg(fit)
        component = check_components([component], fit.n_components)[0]
        check_length(recording)
        seen = Assessment(recording, model, "cpu")
        if seen.scaling[component, 0] == 0:
            raise ValueError(
                f"Component {component} is flat: nothing drives its label."
            )
        pieces = [piece[[component]] for piece in seen.evidence]
    network, own_map = seen.network, seen.maps[[component]]
    logits = judge_components(network, pieces, seen.scaling[[component]], own_map)[0]
    proba = network.to_columns(logits)[0]
    label = CLASSES[proba.argmax()] if label is None else class_label(label)
    check_option("For this model, label", label, network.classes)
    column = network.classes.index(label)
    times, stretches = _cut(seen, duration)
    sizes = np.bincount(stretches)
    rate = recording.sfreq * float(resampling_ratio(recording.sfreq))
    return Explanation(
        component=component,
        label=label,
        probability=float(proba[CLASSES.index(label)]),
        times=times,
        waveform=np.hstack(pieces)[0],
        onsets=times[np.cumsum(sizes) - sizes],
        durations=sizes / rate,
        time_importance=_blank_stretches(network, pieces, own_map, stretches, column),
        info=mne.pick_info(fit.info, meg_picks(fit.info)),
        sensor_importance=_blank_sensors(seen, fit, component, column),
    )


def _cut(seen: Assessment, duration: float | None) -> tuple[Array, Array]:
    """Return each sample's time and stretch; no stretch crosses an edge in the data."""
    sfreq = seen.recording.sfreq
    rate = sfreq * float(resampling_ratio(sfreq))
    usable = [(w.span.start, w.values.shape[1]) for w in seen.waveforms if w.usable]
    if duration is None:
        seconds = sum(length for _, length in usable) / NETWORK_RATE
        duration = max(_SHORTEST_STRETCH, seconds / _MOST_STRETCHES)
    duration = check_positive("duration", duration)
    times, stretches, first = [], [], 0
    for start, length in usable:
        count = int(np.clip(round(length / rate / duration), 1, length))
        times.append(start / sfreq + np.arange(length) / rate)
        stretches.append(first + np.arange(length) * count // length)
        first += count
    return np.concatenate(times), np.concatenate(stretches)


def _ablate(log_odds: Callable[[Array], Tensor], count: int, at_once: int) -> Array:
    """Return what each of ``count`` switches adds, given the effect of their states."""
    ablation = import_extra("captum.attr", "explain").FeatureAblation(
        lambda switches: log_odds(switches.numpy())
    )
    everything = torch.ones(1, count)
    return ablation.attribute(everything, perturbations_per_eval=at_once)[0].numpy()


def _log_odds(logits: Tensor, column: int) -> Tensor:
    """Unlike a probability, these still move when the model is sure."""
    others = [index for index in range(logits.shape[1]) if index != column]
    return logits[:, column] - logits[:, others].logsumexp(-1)


def _blank_stretches(
    network: Classifier, pieces: list[Array], maps: Array, stretches: Array, column: int
) -> Array:
    whole = np.hstack(pieces)
    edges = np.cumsum([piece.shape[1] for piece in pieces])[:-1]

    def log_odds(switches: Array) -> Tensor:
        blanked = np.split(whole * switches[:, stretches], edges, axis=1)
        same_map = maps.repeat(len(switches), axis=0)
        judged = judge_components(network, blanked, network.scaling(blanked), same_map)
        return _log_odds(judged[0].clone(), column)

    return _ablate(log_odds, stretches[-1] + 1, max(_VALUES_PER_STEP // whole.size, 1))


def _blank_sensors(
    seen: Assessment, fit: Decomposition, component: int, column: int
) -> Array:
    network, weights = seen.network, fit.mixing[meg_picks(fit.info)][:, [component]]
    if not seen.maps.any():
        return np.zeros(len(weights))
    pieces = [piece[[component]] for piece in seen.evidence]
    evidence = frame_evidence(network, pieces, seen.scaling[[component]])
    total = torch.stack([frames.sum((0, 1)) for *_, frames in evidence]).sum(0)

    def log_odds(switches: Array) -> Tensor:
        maps = weights * switches.T
        if network.reads_mixing:
            inputs = network.mixing_input(maps)
        else:
            inputs = map_features(maps, fit.meg_maps()[1])
        logits = network.judge(
            total.expand(len(inputs), -1), as_tensor(network, inputs)
        )
        return _log_odds(logits[0] / network.temperature, column)

    return _ablate(log_odds, len(weights), len(weights))
