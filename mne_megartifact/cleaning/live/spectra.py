"""What the offline cleaner removes from a calibration and what it leaves, by band."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from scipy import fft, linalg, signal

from ..._types import Array
from ...components.spans import Recording, Span
from ...physics.model import SourceModel
from ..context import Context, Estimate
from ..estimation import estimate_parts
from ..methods import METHODS

_PRINCIPAL_AXES, _FOCUS = 100, 2
# The first band ends at this frequency, and each next one at so many times the last.
_LOWEST, _BAND_RATIO = 0.3, 1.2
_LONGEST_TRANSFORM, _TAPER = 30.0, 0.5
# So many tones get a band of their own, wide enough for this relative drift.
_MOST_TONES, _DRIFT = 4, 0.01


@dataclass(frozen=True)
class Spectra:
    """Covariances in the bands between ``edges``, with the channel types scaled alike.

    ``removed`` (band, k, k) is along ``fields`` (channel, k), and ``rest`` along
    ``axes``; both sets are orthonormal. ``brain`` is that of dipoles all over a brain,
    along the axes and at unit power, or zero where the sensors' geometry is unknown.
    ``tones`` are the frequencies that have narrow bands.
    """

    sfreq: float
    tones: Array
    edges: Array
    fields: Array
    removed: Array
    axes: Array
    rest: Array
    brain: Array

    @classmethod
    def of(cls, context: Context, pieces: list[Span]) -> Self:
        """Carry out ``context`` of the default method, and measure over ``pieces``."""
        recording = context.recording
        sfreq, scales = recording.sfreq, recording.space.scales
        count = int(np.log(sfreq / 2 / _LOWEST) / np.log(_BAND_RATIO))
        edges = np.r_[0, np.geomspace(_LOWEST, sfreq / 2, count)]
        tones = _tone_frequencies(context)
        edges = np.union1d(
            edges, np.clip(np.outer(tones, [1 - _DRIFT, 1 + _DRIFT]), 0, sfreq / 2)
        )
        fields, parts = _removed(context, Span(pieces[0].start, pieces[-1].stop))
        removed, rest = (np.zeros((len(edges) - 1, n, n)) for n in fields.shape[::-1])
        for span in _cut(pieces, int(_LONGEST_TRANSFORM * sfreq)):
            courses = _courses(parts, span, fields.shape[1])
            left = recording.sensors(span) / scales - fields @ courses
            # Without it, a strong tone would leak into every band.
            taper = signal.windows.tukey(len(span), _TAPER * sfreq / len(span))
            bins = np.round(edges * 2 * len(span) / sfreq).astype(int)
            for sums, values in ((removed, courses), (rest, left)):
                tapered = taper * (values - values.mean(axis=1, keepdims=True))
                bands = np.split(fft.dct(tapered, norm="ortho"), bins, axis=1)[1:-1]
                for total, band in zip(sums, bands, strict=True):
                    total += band @ band.T
        axes = np.linalg.eigh(rest.sum(axis=0))[1][:, -_PRINCIPAL_AXES:]
        axes = linalg.orth(np.c_[fields, axes] * ~recording.unused[:, None], 1e-6)
        rest, brain = axes.T @ rest @ axes, _brain_at_risk(recording, fields, axes)
        return cls(sfreq, tones, edges, fields, removed, axes, rest, brain)


def _brain_at_risk(recording: Recording, fields: Array, axes: Array) -> Array:
    """Return the covariance of dipoles, weighted by their likeness to ``fields``.

    The filter takes little from the others in any case.
    """
    physics = SourceModel(recording.decomposition.info, recorded=recording.inst.info)
    if physics.silent or not fields.size:
        return np.zeros((axes.shape[1],) * 2)
    gain = physics.lead_field.gain.reshape(len(axes), -1) / recording.space.scales
    gain /= np.linalg.norm(gain, axis=0) + 1e-300
    seen = axes.T @ gain * np.linalg.norm(fields.T @ gain, axis=0) ** _FOCUS
    return seen @ seen.T / (np.sum(seen**2) + 1e-300)


def _tone_frequencies(context: Context) -> Array:
    """Return those of the lowest steady tones that the offline cleaner removes."""
    found = [one.tones.frequencies for one in context.learnt.models if one.tones]
    frequencies = np.unique(np.round(4 * np.concatenate(found or [[]])) / 4)
    return frequencies[frequencies > 0][:_MOST_TONES]


def _removed(
    context: Context, within: Span
) -> tuple[Array, list[tuple[Span, Estimate]]]:
    """Return fields that span all that is removed, and the estimates along them."""
    scales = context.recording.space.scales
    parts = [
        (span, found.fields / scales, found.waveforms)
        for span, found in estimate_parts(METHODS["subtract"], context)
        if span.start < within.stop and span.stop > within.start
    ]
    fields = np.hstack([scales[:, :0], *(some for _, some, _ in parts)])
    fields = np.unique(fields[:, fields.any(axis=0)], axis=1)
    if fields.size:
        fields = linalg.orth(fields / np.linalg.norm(fields, axis=0), 1e-6)
    return fields, [(s, Estimate(fields.T @ some, waves)) for s, some, waves in parts]


def _courses(parts: list[tuple[Span, Estimate]], span: Span, count: int) -> Array:
    """Add up the estimates over a span; they overlap where one fades into the next."""
    courses = np.zeros((count, len(span)))
    for own, found in parts:
        if (start := max(span.start, own.start)) < (stop := min(span.stop, own.stop)):
            some = found.waveforms[:, start - own.start : stop - own.start]
            courses[:, start - span.start : stop - span.start] += found.fields @ some
    return courses


def _cut(pieces: list[Span], longest: int) -> list[Span]:
    ends = (np.linspace(p.start, p.stop, len(p) // longest + 2) for p in pieces)
    return [Span(int(a), int(b)) for some in ends for a, b in pairwise(some)]
