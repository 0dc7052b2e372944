"""The fragment and the mask that a contamination is made from."""

from typing import Any

import mne
import numpy as np
from mne.preprocessing import ICA

from .._checks import check_components, check_option
from .._classes import ARTIFACTS, LINE, class_label
from .._types import Array, Seed
from ..components.spans import runs
from .recording import simulate_recording

_LONGEST_SIMULATED = 120.0
_SHORTEST_FRAGMENT = 0.1
_FADE = 0.02


def fade(length: int, sfreq: float) -> Array:
    """Return a gain with brief ramps at both ends: a step is an artifact of its own."""
    from_edge = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(from_edge / (_FADE * sfreq), 1)) ** 2


def schedule_mask(raw: mne.io.BaseRaw, mask: str | mne.Annotations) -> Array:
    """Return for each sample whether the artifact is on."""
    if isinstance(mask, mne.Annotations):
        return _annotated(raw, mask)
    if not isinstance(mask, str):
        raise TypeError(
            f"mask must be a name or Annotations, got {type(mask).__name__}."
        )
    check_option("mask", mask, ("published", "always"))
    if mask == "always":
        return np.ones(raw.n_times, dtype=bool)
    minute, second = np.divmod(raw.times, min(60, raw.n_times / raw.info["sfreq"] / 5))
    toggled = (minute == 1) & (second % 4 < 2) | (minute == 2) & (second % 10 < 5)
    return toggled | (minute >= 3)


def _annotated(raw: mne.io.BaseRaw, annotations: mne.Annotations) -> Array:
    onsets = annotations.onset.copy()
    if annotations.orig_time is not None:
        if raw.info["meas_date"] is None:
            raise ValueError(
                "The mask has an orig_time, but the recording has no date. Build the "
                "Annotations with orig_time=None."
            )
        lead = annotations.orig_time - raw.info["meas_date"]
        onsets += lead.total_seconds() - raw.first_time
    elif annotations is raw.annotations:
        onsets -= raw.first_time
    bounds = np.round(np.c_[onsets, onsets + annotations.duration] * raw.info["sfreq"])
    on = np.zeros(raw.n_times, dtype=bool)
    for start, stop in np.clip(bounds, 0, raw.n_times).astype(int):
        on[start:stop] = True
    return on


def component_fragment(
    raw: mne.io.BaseRaw,
    ica: ICA,
    sources: Array,
    component: int,
    span: tuple[float, float] | None,
    model: Any,
) -> tuple[Array, tuple[float, float]]:
    """Return a centred part of one component, and its start and stop in seconds."""
    if np.ndim(component) or component is None:
        raise TypeError(
            f"artifact must be one component index or a class name, got {component!r}."
        )
    (component,) = check_components(component, len(sources))
    if span is None:
        span = _longest_artifact_run(raw, ica, component, model)
    sfreq = raw.info["sfreq"]
    end = raw.n_times / sfreq
    if np.shape(span) != (2,) or not (
        span[0] >= 0 and span[0] + _SHORTEST_FRAGMENT <= span[1] <= end + 0.5 / sfreq
    ):
        raise ValueError(
            f"span must be (start, stop) in seconds from 0 to {end:g}, at least "
            f"{_SHORTEST_FRAGMENT} s apart; got {span!r}."
        )
    fragment = sources[component, round(span[0] * sfreq) : round(span[1] * sfreq)]
    if not np.isfinite(fragment).all():
        raise ValueError(f"Samples are missing in span={span!r}. Choose another.")
    return fragment - fragment.mean(), (float(span[0]), float(span[1]))


def _longest_artifact_run(
    raw: mne.io.BaseRaw, ica: ICA, component: int, model: Any
) -> tuple[float, float]:
    # Imported here so that simulating needs no torch.
    from ..labeling.segments import score_segments

    scores = score_segments(raw, ica, picks=[component], duration=5.0, model=model)
    proba = scores.artifact_proba[0]
    certain = np.zeros(raw.n_times, dtype=bool)
    for segment, probability in zip(scores.spans, proba, strict=True):
        certain[segment.start : segment.stop] = probability > 0.9
    if not certain.any():
        raise ValueError(
            f"No 5 s segment of component {component} has an artifact probability "
            f"above 0.9 (the highest is {np.nanmax(proba):.2f}). Choose another "
            "component, or give span=(start, stop)."
        )
    longest = max(runs(certain), key=len)
    return longest.start / scores.sfreq, longest.stop / scores.sfreq


def simulated_fragment(raw: mne.io.BaseRaw, name: str, seed: Seed) -> Array:
    """Return the leading time course of a simulated artifact, in the data's band."""
    label, info = class_label(name), raw.info
    check_option("artifact", label, ARTIFACTS)
    line_freq, nyquist = info["line_freq"] or 50.0, info["sfreq"] / 2
    if label == LINE and line_freq >= min(info["lowpass"], nyquist):
        raise ValueError(
            f"Mains at {line_freq:g} Hz is outside the recording's band, which ends at "
            f"{min(info['lowpass'], nyquist):g} Hz. Pass data with a wider band."
        )
    duration = float(np.clip(raw.n_times / info["sfreq"], 1, _LONGEST_SIMULATED))
    _, truth = simulate_recording(
        "opm",
        duration,
        sfreq=info["sfreq"],
        artifacts=label,
        brain=None,
        line_freq=line_freq,
        rng=seed,
        verbose=False,
    )
    field = truth[label]
    field -= field.mean(axis=1, keepdims=True)
    waveform = np.linalg.eigh(field @ field.T)[1][:, -1] @ field
    band = (
        info["highpass"] or None,
        info["lowpass"] if info["lowpass"] < nyquist else None,
    )
    waveform = mne.filter.filter_data(waveform, info["sfreq"], *band, verbose="error")
    return waveform - waveform.mean()
