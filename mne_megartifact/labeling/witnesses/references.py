"""The reference channels: what follows the ECG, EOG or EMG is that artifact."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import TypeAlias

import numpy as np
from mne.utils import warn

from ..._classes import EYE, HEART, MUSCLE, SURE
from ..._types import Array
from ...components.spans import Recording
from ...components.waveforms import (
    Waveform,
    read_channels,
    read_waveforms,
)
from ...physics.model import SourceModel
from .rhythm import Pulse, find_blinks, find_pulse
from .traces import Traces, band, standardised

References: TypeAlias = str | Sequence[str] | None

CLASS_OF = {"ecg": HEART, "eog": EYE, "emg": MUSCLE}
_PROBLEMS = {
    "flat": "it is flat",
    "not finite": "it holds NaN or infinite values",
    "no beats": "it shows no heartbeat, so it is noisy, swapped or mistyped",
    "beats": "it shows a heartbeat, so it is swapped or mistyped",
    "not slow": "it shows no eye movements, so it is noisy, swapped or mistyped",
    "not fast": "it shows no muscle activity, so it is noisy, swapped or mistyped",
    "no heart": "its beats are blinks or stimuli, so it is swapped or mistyped",
    "unrelated": "no component follows it, so it may be loose or noisy",
}
_NOT_REFERENCES = ("mag", "grad", "ref_meg", "stim", "chpi")
# Agreement is measured on this much of the data.
_SECONDS = 180.0
_RELATED = 0.15


@dataclass(frozen=True)
class Reference:
    """One channel of a ``kind``: ``"ecg"``, ``"eog"`` or ``"emg"``.

    ``problem`` is a code for why it is not used. ``agreement`` gives for each
    component the share of its variance that follows the channel.
    """

    name: str
    kind: str
    problem: str | None = None
    agreement: tuple[float, ...] = ()

    @property
    def label(self) -> str:
        """The class that the channel records."""
        return CLASS_OF[self.kind]

    @property
    def words(self) -> str:
        """The problem, for display; empty if there is none."""
        return _PROBLEMS.get(self.problem or "", self.problem or "")


@dataclass(frozen=True, eq=False)
class ReferenceChannels:
    """What the reference channels show; ``beats`` and ``blinks`` are sample numbers."""

    channels: tuple[Reference, ...] = ()
    beats: Array | None = field(default=None, repr=False)
    blinks: Array | None = field(default=None, repr=False)

    @property
    def used(self) -> list[Reference]:
        """The channels that are sound."""
        return [one for one in self.channels if not one.problem]

    @property
    def rejected(self) -> list[Reference]:
        """The channels that have a problem, and so change nothing."""
        return [one for one in self.channels if one.problem]

    def agreement(self, label: str) -> Array | None:
        """Return each component's best agreement with the channels of one class."""
        rows = [one.agreement for one in self.used if one.label == label]
        return np.max(rows, axis=0) if rows else None


def read_references(
    recording: Recording,
    references: References = "auto",
    *,
    waveforms: Sequence[Waveform] | None = None,
) -> ReferenceChannels:
    """Check the reference channels, warn of the unsound, and time beats and blinks.

    ``waveforms`` are the components', if they are at hand.
    """
    picks = pick_references(recording, references)
    if not picks or not recording.usable.any():
        return ReferenceChannels()
    info, sfreq = recording.inst.info, recording.sfreq
    traces = Traces.of(read_channels(recording, picks), sfreq)
    sources = Traces.of(waveforms or read_waveforms(recording), sfreq, _SECONDS).values
    channels, pulses, eyes = [], [], []
    for pick, values in zip(picks, traces.values, strict=True):
        name, (kind,) = info["ch_names"][pick], info.get_channel_types([pick])
        kind, problem, pulse = _examine(name, kind, values, traces.joins)
        shares = np.zeros(0)
        if problem is None:
            values = standardised(band(values.astype(float), 0.5))
            shares = _agreement(kind, values[: sources.shape[1]], pulse, sources)
            problem = _cross_examine(recording, pulse, shares)
        if problem is None and pulse is not None:
            pulses.append((shares.max(), traces.to_samples(pulse.positions)))
        if problem is None and kind == "eog":
            eyes.append(find_blinks(values))
        agreement = () if problem else tuple(shares.tolist())
        channels.append(Reference(name, kind, problem, agreement))
    for one in channels:
        if one.problem:
            warn(f"The {one.kind.upper()} channel {one.name} is not used: {one.words}.")
    beats = max(pulses, key=lambda pair: pair[0])[1] if pulses else None
    blinks = max(eyes, key=len, default=np.zeros(0))
    return ReferenceChannels(
        tuple(channels), beats, traces.to_samples(blinks) if len(blinks) else None
    )


def pick_references(recording: Recording, references: References) -> list[int]:
    """Return the channels that ``references=`` stands for."""
    info = recording.inst.info
    names, kinds = info["ch_names"], info.get_channel_types()
    if references is None:
        return []
    if isinstance(references, str) and references == "auto":
        return [
            pick
            for pick, kind in enumerate(kinds)
            if kind in CLASS_OF and names[pick] not in info["bads"]
        ]
    given = [references] if isinstance(references, str) else references
    if not isinstance(given, list | tuple | set | np.ndarray) or not all(
        isinstance(name, str) for name in given
    ):
        raise TypeError(
            f'references must be channel names, "auto" or None; got {references!r}.'
        )
    for name in given:
        if name not in names:
            near = get_close_matches(name, names, n=1)
            hint = f" Did you mean {near[0]!r}?" if near else ""
            raise ValueError(f"references names {name!r}, which the data lack.{hint}")
        if (kind := kinds[names.index(name)]) in _NOT_REFERENCES:
            raise ValueError(
                f"references names {name!r}, which is a {kind} channel. Name channels "
                "that record the ECG, EOG or EMG."
            )
    return sorted({names.index(name) for name in given})


def _examine(
    name: str, kind: str, values: Array, joins: Array
) -> tuple[str, str | None, Pulse | None]:
    """Return a channel's kind, what is wrong with it, and its beats.

    A channel of another type is what its name says, or else what it shows.
    """
    spelt = name.casefold().replace("ekg", "ecg")
    claimed = (
        kind if kind in CLASS_OF else next((k for k in CLASS_OF if k in spelt), "")
    )
    if not np.isfinite(values).all():
        return claimed or "eog", "not finite", None
    if np.ptp(values) == 0:
        return claimed or "eog", "flat", None
    values = standardised(band(values.astype(float), 1.0))
    pulse = find_pulse(values, joins)
    has_beats = pulse is not None and pulse.share(values[None])[0] > 0.4
    # Mains hum and muscle may ride on a sound EOG, so only lower bands are compared.
    is_slow = band(values, 1, 8).var() > band(values, 15, 35).var()
    is_fast = band(values, 25).var() > 0.3 * band(values, 3, 25).var()
    kind = claimed or ("ecg" if has_beats else "eog" if is_slow else "emg")
    if kind == "ecg":
        return kind, "no beats" if pulse is None else None, pulse
    if has_beats:
        return kind, "beats", None
    if kind == "eog":
        return kind, None if is_slow else "not slow", None
    return kind, None if is_fast else "not fast", None


def _cross_examine(
    recording: Recording, pulse: Pulse | None, shares: Array
) -> str | None:
    """Return what the components that follow a channel show to be wrong with it."""
    if shares.max() < _RELATED:
        # A heart may be too faint for a component of its own, and still be there.
        return "unrelated" if pulse is None else None
    if pulse is None:
        return None
    if pulse.is_sharp and not pulse.beats.is_clockwork:
        return None
    # The topography alone proves nothing: a heart's may be like the eyes' or a brain's.
    fit = recording.decomposition
    model = SourceModel(fit.info, recorded=recording.inst.info)
    origins = model.origins(fit.mixing[:, [shares.argmax()]])
    (heart,), (eyes,) = origins.log_odds(HEART), origins.log_odds(EYE)
    rivals = [0.0] * pulse.beats.is_clockwork + [-eyes] * (not pulse.is_sharp)
    return "no heart" if max(rivals) + heart > np.log(SURE / (1 - SURE)) else None


def _agreement(kind: str, values: Array, pulse: Pulse | None, sources: Array) -> Array:
    """Return the share of each source's variance that follows a channel."""
    if pulse is not None:
        return pulse.share(sources)
    rows = np.vstack([values.astype("f4"), sources])
    if kind == "eog":
        # Means over 40 ms keep eye movements, and lose the channel's hum and muscle.
        slow = _means(rows, 8)
        kept = slow[1:].var(axis=1) / np.maximum(sources.var(axis=1), 1e-30)
        slow = standardised(band(slow, 8 * 1.0))  # From 1 Hz, at an eighth of the rate.
        return kept * np.mean(slow[0] * slow[1:], axis=1) ** 2
    # Fibres fire apart from each other, so only the tension can agree.
    fast = band(rows, 25)
    kept = fast[1:].var(axis=1) / np.maximum(sources.var(axis=1), 1e-30)
    tension = standardised(_means(np.abs(fast), 40))
    return kept * np.maximum(np.mean(tension[0] * tension[1:], axis=1), 0) ** 2


def _means(rows: Array, count: int) -> Array:
    whole = rows[:, : rows.shape[1] // count * count]
    return whole.reshape(len(rows), -1, count) @ np.full(count, 1 / count, "f4")
