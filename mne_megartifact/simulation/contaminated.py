"""Add a known artifact to the components of a real decomposition."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import logger

from .._checks import check_components, check_positive, old_spellings
from .._mne_compat import loaded_data
from .._types import Array, Seed, Verbose
from ..components.spans import Recording, runs
from ..eeg.annotations import annotations_for
from .contaminated_parts import (
    component_fragment,
    fade,
    schedule_mask,
    simulated_fragment,
)


@dataclass(frozen=True, repr=False, eq=False)
class ContaminationTruth:
    """What :func:`simulate_contaminated_sources` added, and to what.

    Attributes
    ----------
    clean : array, shape (n_components, n_times)
        The sources as they were.
    artifact : array, shape (n_components, n_times)
        What was added to each. ``clean + artifact`` are the contaminated sources.
    mask : array of bool, shape (n_times,)
        Where the artifact is on.
    picks : list of int
        The components that received it.
    span : tuple of float | None
        The start and stop of the fragment in seconds; ``None`` if it was simulated.
    events : mne.Annotations
        The stretches in which the artifact is on, ready for ``set_annotations``.

    See Also
    --------
    simulate_contaminated_sources

    Examples
    --------
    >>> from mne_megartifact.simulation import simulate_contaminated_sources
    >>> sources, contaminated, truth = simulate_contaminated_sources(
    ...     raw, ica, 0, 7, span=(0, 5), power=0.5
    ... )
    >>> truth.picks
    [7]
    """

    clean: Array
    artifact: Array
    mask: Array
    picks: list[int]
    span: tuple[float, float] | None
    events: mne.Annotations

    def __repr__(self) -> str:
        return (
            f"<ContaminationTruth | components {self.picks}, on for "
            f"{self.mask.mean():.0%} of the time>"
        )


@old_spellings(seed="rng")
@mne.verbose
def simulate_contaminated_sources(
    raw: mne.io.BaseRaw,
    ica: ICA,
    artifact: int | str,
    picks: int | Iterable[int],
    *,
    power: float = 1.0,
    span: tuple[float, float] | None = None,
    mask: str | mne.Annotations = "published",
    model: Any = None,
    rng: Seed = None,
    verbose: Verbose = None,
) -> tuple[mne.io.BaseRaw, mne.io.BaseRaw, ContaminationTruth]:
    """Add an artifact of known timing and power to chosen components.

    A fragment of artifact is repeated to the recording's length, masked, scaled and
    added. Detection and cleaning can then be tested on your own data.

    Parameters
    ----------
    raw : mne.io.BaseRaw
        The recording, which is not changed. Power is measured in its band, so pass
        the filtered copy unless slow drifts should count.
    ica : mne.preprocessing.ICA
        An ICA fitted on it.
    artifact : int | str
        The component to take the fragment from, or the name of an artifact class for
        the simulator to make one.
    picks : int | sequence of int
        The components to contaminate.
    power : float
        The artifact's power over that of each picked component, both measured while
        the artifact is on and outside ``BAD_`` spans: 0.5 means half.
    span : tuple of float | None
        The start and stop of the fragment, in seconds from the first sample. ``None``
        takes the longest run of 5 s segments whose artifact probability is above 0.9.
    mask : "published" | "always" | mne.Annotations
        When the artifact is on. ``"published"`` is off in minute 1, on and off every
        2 s in minute 2 and every 5 s in minute 3, and then on; in a recording under
        five minutes, each minute shrinks to a fifth of it. Annotations are timed as
        ``raw.set_annotations`` would time them.
    model : str | path-like | None
        The model that finds the fragment, as in ``label_components``.
    rng : int | numpy.random.Generator | None
        Makes a simulated artifact repeatable.
        Also accepted as ``seed``.
    verbose : bool | str | int | None
        How much to log, as in MNE.

    Returns
    -------
    sources : mne.io.BaseRaw
        The contaminated sources, as ``ica.get_sources(contaminated)`` gives them.
    contaminated : mne.io.BaseRaw
        The matching sensor data, to label or clean with the same ICA.
    truth : ContaminationTruth
        The clean sources, the added artifact and its mask.

    See Also
    --------
    ContaminationTruth, mne_megartifact.score_segments

    Examples
    --------
    >>> from mne_megartifact.simulation import simulate_contaminated_sources
    >>> sources, contaminated, truth = simulate_contaminated_sources(
    ...     raw, ica, 0, 7, span=(0, 5), power=0.5
    ... )
    >>> truth.picks
    [7]
    """
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(f"raw must be an mne.io.Raw, got {type(raw).__name__}.")
    recording = Recording(raw, ica)
    count = recording.decomposition.n_components
    picks = list(dict.fromkeys(check_components(picks, count)))
    if not picks:
        raise ValueError("picks is empty. Name the components to contaminate.")
    power = check_positive("power", power)
    on = schedule_mask(raw, mask)
    clean = np.full((count, raw.n_times), np.nan)
    for piece in recording.pieces:
        clean[:, piece.start : piece.stop] = recording.sources(piece)
    present = np.isfinite(clean[0])
    on &= present
    measured = on & recording.usable
    if measured.sum() < 2:
        raise ValueError(
            "The mask is never on outside BAD_ spans. Give Annotations that have a "
            "duration and lie within the recording."
        )
    if not isinstance(artifact, str):
        fragment, span = component_fragment(raw, ica, clean, artifact, span, model)
    elif span is None:
        fragment = simulated_fragment(raw, artifact, rng)
    else:
        raise ValueError("span cuts a fragment from a component. Omit it for a class.")
    waveform = np.resize(fragment * fade(len(fragment), recording.sfreq), raw.n_times)
    waveform[~on] = 0
    stretches = runs(on)
    for run in stretches:
        waveform[run.start : run.stop] *= fade(len(run), recording.sfreq)
    added = np.zeros_like(clean)
    added[picks] = _scaled(waveform, clean[picks], measured, power)

    fields = recording.decomposition.mixing[:, picks]
    contaminated = raw.copy().load_data(verbose=False)
    for run in stretches:
        part = -added[picks, run.start : run.stop]
        recording.subtract(loaded_data(contaminated), run, fields, part)
    logger.info(f"Added the artifact to components {picks} at {power:.0%} power")
    onsets = np.array([run.start for run in stretches]) / recording.sfreq
    durations = np.array([len(run) for run in stretches]) / recording.sfreq
    events = annotations_for(raw, onsets, durations, "contamination")
    truth = ContaminationTruth(clean, added, on, picks, span, events)
    return ica.get_sources(contaminated), contaminated, truth


def _scaled(waveform: Array, targets: Array, measured: Array, power: float) -> Array:
    own_power = np.mean(waveform[measured] ** 2)
    if own_power == 0:
        raise ValueError(
            "The artifact is silent wherever the mask is on. Choose another span, mask "
            "or seed."
        )
    return np.outer(
        np.sqrt(power * targets[:, measured].var(axis=1) / own_power), waveform
    )
