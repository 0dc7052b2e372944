"""Read the stimulus channels with :func:`mne.find_events`, set to suit their wiring."""

import mne
import numpy as np

from ..._mne_compat import default_stim_channels
from ..._types import Array

# Pulses that come faster than this, per second, are a clock or noise.
_MAX_RATE = 20
_SAMPLES_PER_READ = 200_000
_STI016 = 2**15


def find_triggers(raw: mne.io.BaseRaw, fewest: int) -> dict[str, tuple[Array, Array]]:
    """Return onsets and codes for each channel that has events.

    The channels are those that MNE would read; with under ``fewest`` events, all.
    """
    stim = mne.pick_types(raw.info, meg=False, stim=True)
    for names in (default_stim_channels(raw.info), [raw.ch_names[p] for p in stim]):
        found, seen = {}, np.zeros(0, int)
        for name, values in zip(names, _read(raw, names), strict=True):
            onsets, codes = _events(_codes(values, name, fewest), raw.info["sfreq"])
            # Separate trigger lines often repeat what another channel sums up.
            if (new := ~np.isin(onsets, seen)).any():
                found[name], seen = (onsets[new], codes[new]), np.r_[seen, onsets[new]]
        if len(seen) >= fewest:
            break
    return found


def _read(raw: mne.io.BaseRaw, names: list[str]) -> Array:
    picks = [raw.ch_names.index(name) for name in names]
    values = np.empty((len(picks), raw.n_times))
    for start in range(0, raw.n_times if picks else 0, _SAMPLES_PER_READ):
        stop = min(start + _SAMPLES_PER_READ, raw.n_times)
        values[:, start:stop] = raw.get_data(picks, start, stop, verbose="error")
    return values


def _codes(values: Array, name: str, fewest: int) -> Array:
    """Return what MNE expects of a channel: whole numbers from zero up."""
    finite = np.isfinite(values)
    rest = np.median(values[finite]) if finite.any() else 0.0
    values = np.where(finite, values, rest)
    codes = np.round(values.clip(-(2**53), 2**53)).astype(np.int64)
    # A file's calibration may leave codes a rounding error off.
    if not np.allclose(values, codes, rtol=1e-6, atol=0):
        # An analogue line, in volts.
        size = np.abs(values - rest)
        return ((size > size.max() / 2) & (size > 10 * np.median(size))).astype(int)
    if name.startswith("STI") and -_STI016 <= codes.min() < 0:
        # Neuromag stores its 16th line as the sign. Unless it pulses, it is no event.
        pulses = np.sum(np.diff((codes < 0).astype(np.int8)) > 0) >= fewest
        codes = codes % (2 * _STI016 if pulses else _STI016)
    if codes.all():
        levels, counts = np.unique(codes, return_counts=True)
        # A port that rests high, as against one that holds each code until the next.
        if counts.max() >= 0.6 * len(codes):
            codes = codes - levels[counts.argmax()]
    return np.abs(codes)


def _events(codes: Array, sfreq: float) -> tuple[Array, Array]:
    after_steps = codes[1:][np.diff(codes) != 0]
    # Where codes hardly ever return to zero, a step down is an event too.
    held = np.sum(after_steps == 0) < 0.1 * len(after_steps)
    most = _MAX_RATE * len(codes) / sfreq
    info = mne.create_info(["trigger"], sfreq, "stim")
    onsets, _, codes = mne.find_events(
        mne.io.RawArray(codes[None], info, verbose="error"),
        "trigger",
        consecutive=True if held else "increasing",
        shortest_event=1,
        verbose="error",
    ).T
    # The lines of one code may rise a sample apart, which MNE by default refuses.
    first = np.diff(onsets, prepend=-np.inf) > 1
    if first.sum() > most:
        return onsets[:0], codes[:0]
    return onsets[first], codes[np.roll(first, -1)]
