"""Make a fixed filter of a live cleaner that was stored in format version 1.

That one followed each tone with a phase-locked loop. It read the other artifacts from
what was left, by spatial filters with one-pole low-passes, and put each through a
Wiener filter for its loudness at that moment. Here a resonator stands for each loop,
and the Wiener filters are held at the calibration's mean loudness.
"""

from typing import Any

import numpy as np
from scipy import signal

from ..._types import Array

# In seconds: the kernels' length, in which the slowest low-pass, of 1 Hz, dies away.
_LENGTH = 1.0
# A resonator's half width in Hz, and at most as a share of its frequency.
_WIDTH, _WIDEST = 2.0, 0.1
_NEGLIGIBLE = 1e-4


def from_version_1(parts: dict[str, Any], sfreq: float) -> dict[str, Any]:
    """Return the arrays of a chain as version 2 has them."""
    parts, ahead = dict(parts), parts["ahead"]
    fields, reader, gate, tones = (
        parts.pop(name, None) for name in ("fields", "reader", "gate", "tones")
    )
    lags = np.arange(-ahead, round(_LENGTH * sfreq))
    # Each path is a spatial filter and a kernel, which add to one course.
    filters, kernels = np.zeros((0, len(fields))), np.zeros((0, len(lags)))
    loads = np.zeros((0, fields.shape[1]))
    if reader:
        filters = np.vstack(list(reader["weights"]))
        kernels = np.vstack([_gated(gate, pole, len(lags)) for pole in reader["poles"]])
        loads = np.tile(np.eye(fields.shape[1]), (len(reader["poles"]), 1))
    if tones:
        turns = tones["turns"][:, None]
        waves = np.exp(-1j * turns * lags)
        rates = np.minimum(2 * np.pi * _WIDTH / sfreq, _WIDEST * turns)
        # Tones of one frequency show in each other's courses.
        alike = np.abs(turns - turns.T) < rates
        own = np.linalg.solve(tones["coupling"] * alike, tones["filters"])
        # The other paths never saw the tones, so what they read of them is taken back.
        read = (filters @ tones["fields"] * (kernels @ waves.T)).T @ loads
        gains = np.hstack([-read, np.eye(len(turns))])
        decays = np.exp(-rates * np.abs(lags)) * (lags >= 0)
        loads = np.vstack(
            [np.pad(loads, ((0, 0), (0, len(turns)))), gains.real, gains.imag]
        )
        filters = np.vstack([filters, own, own])
        kernels = np.vstack([kernels, *_resonators(waves, decays)])
        fields = np.hstack([fields, tones["fields"]])
    units = kernels / (np.linalg.norm(kernels, axis=1, keepdims=True) + 1e-300)
    _, sizes, shared = np.linalg.svd(np.vstack([units, lags == 0]), full_matrices=False)
    shared = shared[sizes > _NEGLIGIBLE * sizes[0]]
    weights = ((shared @ kernels.T)[:, None] * loads.T) @ filters
    return parts | {"causal": {"fields": fields, "weights": weights, "kernels": shared}}


def _gated(gate: dict[str, Array], pole: float, length: int) -> Array:
    """Return each course's kernel: a one-pole low-pass, then its Wiener filter."""
    ratios = gate["variances"]
    last = ratios / (1 + ratios) * gate["synthesis"][..., -1]
    taps = np.einsum("tm,kmz,kz->kt", gate["summary"], gate["analysis"], last)[:, ::-1]
    taps = np.pad(taps, ((0, 0), (0, length - taps.shape[1])))
    return signal.lfilter([1 - pole], [1, -pole], taps)


def _resonators(waves: Array, decays: Array) -> Array:
    """Return kernels with a gain of 1 at each wave's frequency, and those with i."""
    pairs = np.stack([waves.real, waves.imag], axis=1)
    damped = pairs * decays[:, None]
    return np.linalg.solve(damped @ pairs.swapaxes(1, 2), damped).swapaxes(0, 1)
