"""Component time courses as the network reads them: 200 Hz, in the fit's band."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import mne
import numpy as np
from scipy import signal

from .._threads import in_slices, in_threads
from .._types import Array
from .spans import Recording, Span

NETWORK_RATE = 200.0
FRAME_SAMPLES = 40
_VALUES_PER_STEP, _VALUES_IN_CACHE = 250_000, 1_000_000


@dataclass(frozen=True)
class Waveform:
    """All components over one continuous span."""

    span: Span
    usable: bool
    values: Array


def resampling_ratio(sfreq: float) -> Fraction:
    """Return a small fraction that takes ``sfreq`` to about the network's rate."""
    return Fraction(NETWORK_RATE / sfreq).limit_denominator(max(250, int(sfreq / 20)))


def to_network_rate(values: Array, sfreq: float) -> Array:
    """Resample along the last axis."""
    ratio = resampling_ratio(sfreq)
    if ratio == 1:
        return values.astype(np.float32)
    # An offset would come out of the polyphase filter as a tone.
    level = values.mean(axis=-1, keepdims=True)
    kernel, lead = _polyphase_kernel(ratio.numerator, ratio.denominator)
    n_in, n_out, length = len(kernel), kernel.shape[1] // 2, values.shape[-1]
    count = -(-length * ratio.numerator // ratio.denominator)
    n_blocks = -(-count // n_out) + 1
    padding = [(0, 0)] * (values.ndim - 1) + [(lead, n_blocks * n_in - lead - length)]
    centred = np.subtract(values, level, out=np.empty(values.shape, np.float32))
    mode: dict[str, Any] = {"mode": "reflect", "reflect_type": "odd"}
    padded = np.pad(centred, padding, **({"mode": "edge"} if length < 3 else mode))
    parts = (padded.reshape(-1, n_in) @ kernel).reshape(*level.shape[:-1], n_blocks, -1)
    resampled = parts[..., :-1, :n_out] + parts[..., 1:, n_out:]
    return resampled.reshape(*level.shape[:-1], -1)[..., :count] + level.astype("f4")


@lru_cache(maxsize=8)
def _polyphase_kernel(up: int, down: int) -> tuple[Array, int]:
    """Return :func:`scipy.signal.resample_poly` as a matrix, and the padding it needs.

    Each block of output is one block of input times the matrix's left half, plus the
    next times its right half. As a product of matrices it runs several times faster.
    """
    lead = 10 * max(up, down) // up + 1
    n_in = down * -(-max(2 * lead, 32) // down)
    skipped = down * -(-lead // down)
    impulses = np.eye(2 * n_in, 2 * n_in + skipped, skipped - lead)
    responses = signal.resample_poly(impulses, up, down, axis=1)
    block = responses[:, skipped * up // down :][:, : n_in * up // down]
    return np.hstack([block[:n_in], block[n_in:]]).astype(np.float32), lead


def read_waveforms(recording: Recording) -> list[Waveform]:
    """Return the sources span by span, centred and limited to the ICA's band.

    An ICA says nothing about frequencies that it never saw, so data given in a wider
    band, or without the fit's notch, are first made to match.
    """
    waveforms = [
        Waveform(span, usable, _resample(recording, span))
        for span, usable in recording.evidence()
    ]
    filters = band_filters(recording.inst.info, recording.decomposition.info)
    for waveform in waveforms:
        values = waveform.values
        values -= values.mean(axis=1, keepdims=True)
        for sections in filters:
            filter_in_place(values, sections)
    given, fitted = recording.inst.info, recording.decomposition.info
    if all(given[key] == fitted[key] for key in ("sfreq", "highpass", "lowpass")):
        # These are the fitted data, so any mains in them belongs there.
        return waveforms
    for mains in (50.0, 60.0):
        if _fit_lacks_tone(waveforms, mains):
            notch = signal.butter(
                2, [mains - 1.5, mains + 1.5], "bandstop", fs=NETWORK_RATE, output="sos"
            )
            for waveform in waveforms:
                filter_in_place(waveform.values, notch)
    return waveforms


def read_channels(recording: Recording, picks: list[int]) -> list[Waveform]:
    """Return other channels than the fit's, centred, over the usable spans.

    Each has a peak near one, or is flat, or is all NaN if any of it is not finite.
    """
    inst, length = recording.inst, recording.epoch_length
    if length is None:
        data = inst.get_data(picks, verbose="error")
    else:
        data = np.hstack(inst.get_data(picks, verbose="error"))
    spans = [span for span, usable in recording.evidence() if usable]
    parts = [data[:, span.start : span.stop] for span in spans]
    finite = np.all([np.isfinite(part).all(axis=1) for part in parts], axis=0)
    parts = [np.where(finite[:, None], part, 0) for part in parts]
    parts = [part - np.median(part, axis=1, keepdims=True) for part in parts]
    peaks = np.max([np.abs(part).max(axis=1) for part in parts], axis=0)
    scales = np.where(finite, np.maximum(peaks, 1e-300), np.nan)[:, None]
    return [
        Waveform(span, True, to_network_rate(part / scales, recording.sfreq))
        for span, part in zip(spans, parts, strict=True)
    ]


def _resample(recording: Recording, span: Span) -> Array:
    ratio = resampling_ratio(recording.sfreq)
    up, down = ratio.numerator, ratio.denominator
    n_components = recording.decomposition.n_components
    step = down * -(-len(recording.chunks(span, _VALUES_IN_CACHE)[0]) // down)
    margin = down * -(-int(0.2 * recording.sfreq) // down)
    values = np.empty((n_components, -(-len(span) * up // down)), dtype=np.float32)
    # Large offsets must go before single precision would swallow the signal.
    level = recording.sources(Span(span.start, span.start + 1))

    def fill(within: Span) -> None:
        start = within.start
        first, last = max(start - margin, 0), min(within.stop + margin, len(span))
        sources = recording.sources(Span(span.start + first, span.start + last))
        sources -= level
        part = to_network_rate(sources, recording.sfreq)
        part = part[:, (start - first) * up // down :][:, : step * up // down]
        values[:, start * up // down :][:, : part.shape[1]] = part

    starts = range(0, len(span), step)
    in_threads(fill, [Span(start, start + step) for start in starts])
    return values


def band_filters(given: mne.Info, fitted: mne.Info) -> list[Array]:
    """Return the filters that take the given band to the fitted one, above 1 Hz."""
    edges = []
    highpass = max(fitted["highpass"], 1.0)
    # An EDF states the highest of its channels' settings, which may not be these.
    if given["highpass"] < 0.85 * highpass or given["highpass"] > 1.5 * highpass:
        # MNE's filters fall to half 1 Hz (or half the edge) below the named edge.
        edges.append(
            (max(highpass / 2, highpass - 1, 0.875 * highpass - 1), "highpass")
        )
    if fitted["lowpass"] < min(0.9 * given["lowpass"], 85):
        edges.append((1.1 * fitted["lowpass"], "lowpass"))
    return [
        signal.butter(
            3 if kind == "highpass" else 10, edge, kind, fs=NETWORK_RATE, output="sos"
        )
        for edge, kind in edges
        if edge < NETWORK_RATE / 2
    ]


def filter_in_place(values: Array, sections: Array) -> None:
    """Apply one of :func:`band_filters` to rows at the network's rate."""
    padding = min(values.shape[1] - 1, int(3 * NETWORK_RATE))

    def run(rows: slice) -> None:
        values[rows] = signal.sosfiltfilt(sections, values[rows], -1, "even", padding)

    in_slices(run, len(values), max(_VALUES_PER_STEP // values.shape[1], 1))


def _fit_lacks_tone(waveforms: list[Waveform], frequency: float) -> bool:
    """Tell whether the data hold a tone that was notched out before the fit.

    Sources are uncorrelated on the data they were fitted to. A tone that the fit never
    saw correlates them, and taking it out again undoes that.
    """
    length = int(NETWORK_RATE / 2)
    times = np.arange(length) / NETWORK_RATE
    tone = np.exp(2j * np.pi * frequency * times)
    basis = np.column_stack([tone.real, tone.imag]) * np.sqrt(2 / length)
    usable = [w.values for w in waveforms if w.usable and w.values.shape[1] >= length]
    if not usable:
        return False
    total = np.zeros((len(usable[0]),) * 2)
    tonal = total.copy()
    for values in usable:
        count = min(values.shape[1] // length, 240)
        values = values[:, : count * length]
        loads = values.reshape(len(values), count, length) @ basis.astype(np.float32)
        loads = loads.reshape(len(values), -1)
        total += values @ values.T
        tonal += loads @ loads.T

    def correlatedness(covariance: Array) -> float:
        scale = np.sqrt(np.maximum(np.diag(covariance), 1e-30))
        off_diagonal = covariance / np.outer(scale, scale) * (1 - np.eye(len(scale)))
        return float(np.sum(off_diagonal**2))

    return correlatedness(total - tonal) < 0.7 * correlatedness(total) - 0.01
