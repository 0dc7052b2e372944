"""Find the flat, saturated and noisy channels that nobody has marked.

A field reaches several sensors, however focal its source; a sensor's own noise does
not. So a channel is judged by its residual: what a regression on all other channels
leaves of it. With the covariance ``C`` that is ``(C^+ x)_i / C^+_ii``. The
pseudo-inverse keeps this true after an average reference, SSP or HFC.
"""

import mne
import numpy as np

from .._threads import in_turn, own_threads
from .._types import Array
from .excerpts import fourier_samples, read_excerpts

FLAT, SATURATED, NOISY = "flat", "saturated", "noisy"

# A channel's amplitude, and its residual, against the median of its type.
_FLAT_BELOW, _NOISY_ABOVE = 0.05, 5.0
# Shares of the time. Noise in rarer bursts, and jumps, are left to the cleaning.
_FLAT_SHARE, _SATURATED_SHARE, _NOISY_SHARE = 0.05, 0.01, 0.3
# The brain is strongest here, so a channel that does not follow it stands out most.
_LOW_BAND_HZ = 15
_MOST_IN_NULL_SPACE = 0.2
_FEWEST_EXCERPTS, _FEWEST_CHANNELS = 3, 8


@own_threads()
def find_bad_channels(raw: mne.io.BaseRaw, channels: Array) -> dict[str, str]:
    """Return the names of the faulty ones among these channels, each with its fault."""

    def measure(excerpt: Array) -> tuple[Array, Array, Array]:
        ends = np.stack([excerpt.max(axis=1), excerpt.min(axis=1)])
        shares = np.count_nonzero(excerpt == ends[..., None], axis=2) / excerpt.shape[1]
        return fourier_samples(excerpt, raw.info), ends * [[1], [-1]], shares

    found = list(in_turn(measure, read_excerpts(raw, channels)))
    samples, extremes, counts = ([one[kind] for one in found] for kind in range(3))
    # A channel that is mostly empty is flat. Shorter gaps are annotated, not judged.
    gaps = np.isnan([part[:, 0] for part in samples]).reshape(-1, len(channels))
    whole = ~gaps[:, 2 * gaps.sum(axis=0) <= len(gaps)].any(axis=1)
    if whole.sum() < _FEWEST_EXCERPTS:
        return {}
    spectra = np.stack([samples[index] for index in np.flatnonzero(whole)], axis=1)
    spectra[np.isnan(spectra)] = 0
    types = np.array(raw.get_channel_types(channels))
    amplitudes = _against_type(_rms(spectra), types)
    flat_shares = np.mean(amplitudes < _FLAT_BELOW, axis=1)
    flat = flat_shares > _FLAT_SHARE
    railed = _share_at_rails(
        np.array(extremes)[whole], np.array(counts)[whole], raw.info["sfreq"]
    )
    saturated = railed > _SATURATED_SHARE
    rest = ~(flat | saturated)
    noisy = np.zeros_like(rest)
    for band in (slice(None), slice(2 * _LOW_BAND_HZ)):
        noisy[rest] |= _is_noisy(spectra[rest, :, band], types[rest])
    # A channel that is flat throughout also repeats its extreme.
    saturated &= flat_shares < 1
    faults = np.select([saturated, flat, noisy], [SATURATED, FLAT, NOISY], "")
    return {
        raw.ch_names[channel]: str(fault)
        for channel, fault in zip(channels, faults, strict=True)
        if fault
    }


def _rms(values: Array) -> Array:
    return np.sqrt(np.einsum("...i,...i", values, values) / values.shape[-1])


def _against_type(values: Array, types: Array) -> Array:
    """Divide (channel, excerpt) by the median of the channel's type, per excerpt."""
    ratios = np.ones_like(values)
    for kind in set(types):
        usual = np.median(values[types == kind], axis=0)
        ratios[types == kind] = values[types == kind] / np.maximum(usual, 1e-300)
    return ratios


def _share_at_rails(extremes: Array, shares: Array, sfreq: float) -> Array:
    """Return the share of samples that repeat a channel's highest or lowest value."""
    at_rail = extremes == extremes.max(axis=0)
    # Every signal touches its extreme once.
    repeats = np.maximum(shares - 1 / round(sfreq), 0)
    return np.sum(repeats * at_rail, axis=(0, 1)) / len(shares)


def _is_noisy(spectra: Array, types: Array) -> Array:
    """Judge (channel, excerpt, sample); where that cannot be done, none is noisy."""
    none = np.zeros(len(spectra), dtype=bool)
    if len(spectra) < _FEWEST_CHANNELS or spectra[0].size < 2 * len(spectra):
        return none
    # One huge jump would bend its channel's regression, and spoil every other second.
    sizes = _rms(spectra)
    excess = np.max(sizes / np.median(sizes, axis=1, keepdims=True), axis=0)
    values = spectra / np.maximum(excess / _NOISY_ABOVE, 1)[:, None]
    values = values.reshape(len(spectra), -1)
    for kind in set(types):
        alike = types == kind
        values /= np.where(alike, np.median(_rms(values)[alike]), 1)[:, None]
    variances, axes = np.linalg.eigh(values @ values.T)
    typical = np.median(variances)
    if typical < 1e-6 * np.quantile(variances, 0.8):
        # After SSS, no channel has noise of its own.
        return none
    # Far under the sensors' noise lies only what a projection has left: rounding.
    kept = variances > 0.02 * typical
    precision = (axes[:, kept] / variances[kept]) @ axes[:, kept].T
    residuals = precision / np.diag(precision)[:, None] @ values
    ratios = _against_type(_rms(residuals.reshape(spectra.shape)), types)
    # An interpolated channel lies mostly in the null space, and has nothing of its own.
    is_measured = np.sum(axes[:, ~kept] ** 2, axis=1) < _MOST_IN_NULL_SPACE
    return is_measured & (np.mean(ratios > _NOISY_ABOVE, axis=1) > _NOISY_SHARE)
