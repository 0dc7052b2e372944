"""Simulate a whole MEG recording."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial

import mne
import numpy as np
from mne.utils import logger, use_log_level
from scipy import signal

from .._checks import check_option, check_positive
from .._classes import (
    ARTIFACTS,
    BRAIN,
    CHANNEL,
    CLASSES,
    EYE,
    HEART,
    LINE,
    MUSCLE,
    OTHER,
    class_label,
)
from .._mne_compat import active_projector, add_active_projectors, set_band, set_rate
from .._types import Array, Seed, Verbose
from ..components.sensors import Sensors, meg_picks
from .denoising import METHODS, after_references, maxwell_operator, room_projectors
from .head import Head
from .sources.brain import brain_signal, check_patterns, sensor_noise
from .sources.environment import other_sources
from .sources.eyes import eye_sources
from .sources.heart import heart_sources
from .sources.mains import mains_sources
from .sources.muscle import muscle_sources
from .sources.sensor_faults import fault_sources
from .systems import system_info
from .timeline import Timeline
from .truth import GroundTruth, Source

# The range of each class's RMS above 1 Hz, as a multiple of the brain's.
_LEVELS = {
    MUSCLE: (0.2, 0.7),
    EYE: (0.3, 1.2),
    HEART: (0.3, 1.1),
    LINE: (0.2, 1.5),
    CHANNEL: (0.2, 0.6),
    OTHER: (0.3, 1.2),
}


def simulate_recording(
    info: mne.Info | str = "neuromag306",
    duration: float = 60.0,
    *,
    sfreq: float | None = None,
    artifacts: str | Iterable[str] | Mapping[str, float] = ARTIFACTS,
    brain: str | Iterable[str] | None = (),
    denoising: str | None = None,
    line_freq: float | None = None,
    seed: Seed = None,
    verbose: Verbose = None,
) -> tuple[mne.io.RawArray, GroundTruth]:
    """Simulate an unfiltered MEG recording whose artifacts are known.

    Each seed is another person in another room: head size and posture, rhythms, heart
    rate, blink habits and artifact levels all vary.

    Parameters
    ----------
    info : mne.Info | str
        The sensors: an Info, whose MEG channels are simulated with its active
        projectors, or a name from :data:`SYSTEMS`.
    duration : float
        The length in seconds, at least 1.
    sfreq : float | None
        The sampling rate in Hz, at least 60. The default is that of ``info``, or
        250 for a named system.
    artifacts : list of str | dict
        The artifact classes to add; all six by default. A dict gives each class a
        factor on its amplitude.
    brain : list of str | None
        Patterns to add to the ongoing activity: ``"spikes"``, ``"delta"``, ``"mu"``,
        ``"spindles"``, ``"evoked"`` and ``"steady state"``. None leaves out the brain
        and keeps the sensor noise, as in an empty room.
    denoising : None | "ssp" | "sss" | "reference"
        Noise reduction already applied to the data. ``"reference"`` stands for
        reference regression and synthetic gradiometry, and is implied by a CTF
        compensation grade. Artifact levels hold after it.
    line_freq : float | None
        The mains frequency in Hz. The default is that of ``info``, else 50 or 60 at
        random. Mains above the Nyquist frequency is left out.
    seed : int | numpy.random.Generator | None
        The same seed gives the same brain signal whichever artifacts are asked for.
    verbose : bool | str | int | None
        MNE's logging level for this call.

    Returns
    -------
    raw : mne.io.RawArray
        The recording.
    truth : GroundTruth
        Each class's sensor signal, and the times of events.
    """
    factors = check_artifacts(artifacts)
    patterns = check_patterns(() if brain is None else brain)
    check_option("denoising", denoising, METHODS)
    info = _prepare_info(info, sfreq)
    if check_positive("duration", duration) < 1:
        raise ValueError(f"duration must be at least 1 s, got {duration}.")
    rng = np.random.default_rng(seed)
    streams = dict(zip(CLASSES, rng.spawn(len(CLASSES)), strict=True))
    time = Timeline(info["sfreq"], round(duration * info["sfreq"]), rng)
    usual = info["line_freq"] or float(rng.choice([50, 60]))
    info["line_freq"] = (
        usual if line_freq is None else check_positive("line_freq", line_freq)
    )

    sensors = Sensors.from_info(info)
    head = Head.place(sensors, rng)
    info["dev_head_t"] = head.dev_head_t
    background = sensor_noise(head, time)
    if brain is not None:
        cortex = brain_signal(head, replace(time, rng=streams[BRAIN]), patterns)
        background += head.calibration * cortex
    if denoising == "ssp":
        add_active_projectors(info, room_projectors(head, rng))
    operator = active_projector(info)
    if denoising == "sss":
        operator = operator @ maxwell_operator(sensors)
    if not np.array_equal(operator, np.eye(len(sensors))):
        background = operator @ background
    excerpt = background[:, : int(20 * time.sfreq)]
    scale = sensors.type_rms(_above_1_hz(excerpt, time.sfreq))[:, None]

    makers: dict[str, Callable[[Head, Timeline], list[Source]]] = {
        MUSCLE: muscle_sources,
        EYE: eye_sources,
        HEART: heart_sources,
        LINE: partial(mains_sources, line_freq=info["line_freq"]),
        CHANNEL: fault_sources,
        OTHER: other_sources,
    }
    referenced = denoising == "reference" or bool(info.compensation_grade)
    parts = {BRAIN: [Source(None, background)]}
    for label, factor in factors.items():
        own_time = replace(time, rng=streams[label])
        level = factor * own_time.log_uniform(*_LEVELS[label])
        sources = makers[label](head, own_time)
        shares = own_time.rng.dirichlet(np.full(len(sources), 3))
        parts[label] = []
        for source, share in zip(sources, shares, strict=True):
            maps = head.calibration * source.maps
            if referenced and label in (HEART, LINE, OTHER):
                maps = after_references(head, maps, own_time.rng)
            maps, waveforms = operator @ maps, source.waveforms.astype(float)
            if rms := _rms(maps / scale, waveforms, time.sfreq):
                maps *= level * np.sqrt(share) / rms
                parts[label].append(Source(maps, waveforms))
    truth = GroundTruth(info, parts, time.annotations())
    with use_log_level(verbose):
        logger.info(f"Simulated {len(sensors)} MEG channels: {truth}")
    return truth.to_raw(CLASSES), truth


def check_artifacts(
    artifacts: str | Iterable[str] | Mapping[str, float],
) -> dict[str, float]:
    """Return the factor on the amplitude of each artifact class that is asked for."""
    if not isinstance(artifacts, Mapping):
        names = [artifacts] if isinstance(artifacts, str) else artifacts
        artifacts = dict.fromkeys(names, 1.0)
    factors = {
        class_label(name): check_positive(f"The factor of {name!r}", factor)
        for name, factor in artifacts.items()
        if factor != 0
    }
    for label in factors:
        check_option("An artifact", label, ARTIFACTS)
    return factors


def _prepare_info(info: mne.Info | str, sfreq: float | None) -> mne.Info:
    if isinstance(info, str):
        info, sfreq = system_info(info), 250.0 if sfreq is None else sfreq
    elif not isinstance(info, mne.Info):
        raise TypeError(
            f"info must be an mne.Info or the name of a system, "
            f"got {type(info).__name__}."
        )
    if not len(meg_picks(info)):
        raise ValueError(
            "info has no MEG channels. Pass the Info of a MEG recording or the name of "
            "a system, or use simulate_eeg."
        )
    info = mne.pick_info(info, meg_picks(info), verbose="error")
    sfreq = check_positive("sfreq", info["sfreq"] if sfreq is None else sfreq)
    if sfreq < 60:
        raise ValueError(f"sfreq must be at least 60 Hz, got {sfreq}.")
    set_rate(info, sfreq)
    set_band(info, 0, sfreq / 2)
    return info


def _above_1_hz(values: Array, sfreq: float) -> Array:
    sections = signal.butter(2, 1, "highpass", fs=sfreq, output="sos")
    return signal.sosfilt(sections, values - values[:, :1])


def _rms(maps: Array, waveforms: Array, sfreq: float) -> float:
    fast = _above_1_hz(waveforms, sfreq)
    power = np.sum((maps.T @ maps) * (fast @ fast.T))
    return float(np.sqrt(max(power, 0) / (len(maps) * fast.shape[1])))
