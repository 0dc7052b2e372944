"""Measure, for each component, all the evidence that does not come from the network."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._classes import CLASSES, HEART
from .._types import Array
from ..components.spans import Recording
from ..components.waveforms import Waveform
from ..physics.model import Origins, SourceModel
from .witnesses.events import MIN_TRIALS
from .witnesses.periodicity import autocorrelation_peaks, peakedness
from .witnesses.references import CLASS_OF, ReferenceChannels
from .witnesses.rhythm import Pulse, tone_shares
from .witnesses.traces import Traces, locked_share, standardised

# A machine may be switched on late, and so may the stimuli; a heart beats throughout.
_BEAT_SECONDS, _LONG_SECONDS = 60.0, 300.0
_MOST_TRIALS = 200
# Topographies that differ by less than this share of their power count as one.
_ALIKE = 0.25


@dataclass(frozen=True)
class Evidence:
    """One value per component. Shares are of its variance, and zero where unknown."""

    #: The network's probabilities (component, 7), and those from the time course alone.
    network: Array
    by_time: Array
    origins: Origins
    #: The topography's :func:`~.physics.shape.shape_measures`, as (measure, component).
    shapes: Array
    #: The RMS moment in Am that cortex would need for the component's field.
    moments: Array
    #: How far the topography is the component's own, and not borrowed from others.
    ownership: Array
    #: Its power at its strongest sensor, over all components' at a usual sensor.
    loudness: Array
    #: The time course's :func:`_waveform_measures`, as (measure, component).
    waveform: Array
    #: The share that repeats with its own beats, if those could be a heart's.
    beating: Array
    #: How much those beats vary in their gaps and heights, and whether a machine's.
    jitter: Array
    unevenness: Array
    clockwork: Array
    #: The share that repeats with the likeliest heart's beats, times its probability.
    with_heart: Array
    #: The shares at the line frequency, and in the strongest other tone.
    mains: Array
    tone: Array
    #: The share that repeats after the events of a condition.
    evoked: Array
    #: The share that follows the reference channels of each class that has any.
    agreement: dict[str, Array]

    @classmethod
    def measure(
        cls,
        recording: Recording,
        waveforms: Sequence[Waveform],
        network: Array,
        by_time: Array,
        model: SourceModel,
        conditions: dict[str, Array],
        references: ReferenceChannels,
    ) -> "Evidence":
        """Take all measures of a recording."""
        traces = Traces.of(waveforms, recording.sfreq, _BEAT_SECONDS)
        long = Traces.of(waveforms, recording.sfreq, _LONG_SECONDS)
        maps = recording.decomposition.mixing * _rms(waveforms)
        agreements = {one: references.agreement(one) for one in CLASS_OF.values()}
        origins = model.origins(recording.decomposition.mixing)
        fields = maps.T * (0 if model.silent else model.weights)
        measures: list[Any] = [
            *_heart_measures(traces, network[:, CLASSES.index(HEART)]),
            *tone_shares(long, recording.inst.info["line_freq"]),
            _evoked_shares(long, conditions),
            {one: shares for one, shares in agreements.items() if shares is not None},
        ]
        return cls(
            network,
            by_time,
            origins,
            model.shapes(recording.decomposition.mixing, origins.known),
            model.moments(maps),
            _ownership(fields),
            _loudness(fields[:, model.picks]),
            *measures,
        )

    def without_topography(self) -> "Evidence":
        """Return what would be known if the sensors had no positions."""
        origins = replace(self.origins, known=np.zeros_like(self.origins.known))
        return replace(
            self, network=self.by_time, origins=origins, moments=0 * self.moments
        )


def _rms(waveforms: Sequence[Waveform]) -> Array:
    pieces = [one.values for one in waveforms if one.usable]
    power = sum(np.einsum("ct,ct->c", one, one, dtype=float) for one in pieces)
    return np.sqrt(power / sum(one.shape[1] for one in pieces))


def _ownership(fields: Array) -> Array:
    """Return the share of each component that a filter for its topography would read.

    ICA leaves a little of a strong source in other components, and that little can be
    most of their topographies. ``fields`` is (component, channel), for unit variance.
    """
    gram = fields @ fields.T
    power, axes = np.linalg.eigh(gram / max(gram.max(), 1e-300))
    sizes = np.square(axes) @ np.maximum(power, 0)
    heard = np.maximum(power, 0) / (
        np.maximum(power, 0) + _ALIKE * sizes[:, None] + 1e-30
    )
    return (1 + _ALIKE) * (np.square(axes) * heard).sum(axis=1)


def _loudness(fields: Array) -> Array:
    power = np.square(fields)
    usual = np.median(power.sum(axis=0)) if power.size else 0
    return power.max(axis=1, initial=0) / max(usual, 1e-300)


def _waveform_measures(values: Array, slopes: Array) -> Array:
    """Return (measure, row): periodicity, peakedness, skew and spectral slope."""
    return np.array(
        [
            *autocorrelation_peaks(values),
            *autocorrelation_peaks(np.abs(slopes)),
            *(np.log(np.maximum(peakedness(one), 1)) for one in (values, slopes)),
            np.log1p(
                np.abs(np.einsum("ct,ct->c", values**2, values)) / values.shape[1]
            ),
            np.log(np.diff(values).var(axis=1) + 1e-3),
        ]
    )


def _heart_measures(traces: Traces, p_heart: Array) -> list[Array]:
    values = standardised(traces.values)
    beating, jitter, unevenness, clockwork, with_heart = np.zeros((5, len(values)))
    slopes = values[:, 3:] - values[:, :-3]
    waveform = _waveform_measures(values, slopes)
    # Narrow beats have steep slopes; broad ones show only by their period.
    may_beat = (peakedness(slopes) > 1.75) | (
        waveform[0] > np.maximum(waveform[1], 0.2)
    )
    pulses = {
        row: Pulse.of(values[row], traces.joins) for row in np.flatnonzero(may_beat)
    }
    for row, pulse in pulses.items():
        if plausibility := pulse.plausibility:
            beating[row] = plausibility * pulse.share(values[[row]])[0]
            beats = pulse.beats
            jitter[row], unevenness[row] = beats.jitter, beats.unevenness
            clockwork[row] = beats.is_clockwork
    if beating[best := (beating * p_heart).argmax()]:
        with_heart = p_heart[best] * pulses[best].share(values)
        with_heart[best] = 0
    return [waveform, beating, jitter, unevenness, clockwork, with_heart]


def _evoked_shares(traces: Traces, conditions: dict[str, Array]) -> Array:
    shares = [np.zeros(len(traces.values))]
    for samples in conditions.values():
        onsets = traces.to_positions(samples)[:_MOST_TRIALS]
        if len(onsets) >= MIN_TRIALS:
            # The next stimulus may fall into the longer window, and not repeat there.
            shares += [locked_share(traces.values, onsets, 0.02, s) for s in (0.2, 0.6)]
    return np.max(shares, axis=0)
