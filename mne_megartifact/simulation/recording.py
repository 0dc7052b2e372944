"""Simulate a whole MEG recording."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from zlib import crc32

import mne
import numpy as np
from mne.utils import logger
from scipy import signal

from .._checks import check_option, check_positive, old_spellings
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
from .._mne_compat import (
    active_projector,
    add_active_projectors,
    log_level,
    set_band,
    set_rate,
)
from .._types import Array, Seed, Verbose
from ..components.sensors import Sensors, meg_picks
from .catalogue import SOURCES, Maker
from .denoising import METHODS, after_references, maxwell_operator, room_projectors
from .head import Head
from .recorded import Leads
from .sources.brain import brain_signal, check_patterns, sensor_noise
from .sources.environment import other_sources
from .sources.eyes import eye_sources
from .sources.heart import heart_sources, recorded_heart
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


@dataclass(frozen=True)
class Scene:
    """What a recording holds: the checked arguments of :func:`simulate_recording`."""

    artifacts: dict[str, float]
    brain: list[str] | None
    denoising: str | None = None
    line_freq: float | None = None
    ecg: Leads | None = None
    eeg: Leads | None = None


@old_spellings(seed="rng")
def simulate_recording(
    info: mne.Info | str = "neuromag306",
    duration: float = 60.0,
    *,
    sfreq: float | None = None,
    artifacts: str | Iterable[str] | Mapping[str, float] = ARTIFACTS,
    brain: str | Iterable[str] | None = (),
    denoising: str | None = None,
    line_freq: float | None = None,
    ecg: mne.io.BaseRaw | None = None,
    eeg: mne.io.BaseRaw | None = None,
    rng: Seed = None,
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
        The artifact classes to add, all six by default, and sources by name, such as
        ``"paced heart"`` or ``"railway"``; :doc:`/simulation` lists them. A dict gives
        each a factor on its amplitude.
    brain : list of str | None
        Patterns to add to the ongoing activity: ``"spikes"``, ``"delta"``, ``"mu"``,
        ``"spindles"``, ``"evoked"``, ``"steady state"``, ``"median nerve"``,
        ``"tagging"``, ``"seizure"``, ``"ripples"``, ``"periodic discharges"``,
        ``"spike-wave"``, ``"k-complexes"`` and ``"tremor"``. None leaves out the brain
        and keeps the sensor noise, as in an empty room.
    denoising : None | "ssp" | "sss" | "reference"
        Noise reduction already applied to the data. ``"reference"`` stands for
        reference regression and synthetic gradiometry, and is implied by a CTF
        compensation grade. Artifact levels hold after it.
    line_freq : float | None
        The mains frequency in Hz. The default is that of ``info``, else 50 or 60 at
        random. Mains above the Nyquist frequency is left out.
    ecg : mne.io.Raw | None
        A recording whose ECG channels drive the class ``"heart beat"``. If it is
        shorter than ``duration``, it repeats in rhythm.
    eeg : mne.io.Raw | None
        A recording whose EEG channels, free of artifacts, drive half of the cortex's
        distinct patches.
    rng : int | numpy.random.Generator | None
        The same seed gives the same brain signal whichever artifacts are asked for.
        Also accepted as ``seed``.
    verbose : bool | str | int | None
        MNE's logging level for this call.

    Returns
    -------
    raw : mne.io.RawArray
        The recording.
    truth : GroundTruth
        Each class's sensor signal, and the times of events.

    See Also
    --------
    simulate_eeg, simulate_contaminated_sources, GroundTruth

    Examples
    --------
    >>> from mne_megartifact.simulation import simulate_recording
    >>> artifacts = ["eye blink", "paced heart"]
    >>> raw, truth = simulate_recording("opm", 4, artifacts=artifacts, rng=0)
    >>> truth
    <GroundTruth | 4.0 s: brain, eye blink, heart beat>
    """
    factors = check_artifacts(artifacts, named=True)
    patterns = None if brain is None else check_patterns(brain)
    check_option("denoising", denoising, METHODS)
    if check_positive("duration", duration) < 1:
        raise ValueError(f"duration must be at least 1 s, got {duration}.")
    if ecg is not None and HEART not in factors:
        raise ValueError('ecg drives the class "heart beat". Add that to artifacts.')
    if eeg is not None and brain is None:
        raise ValueError("eeg drives the brain, which brain=None leaves out.")
    scene = Scene(
        factors, patterns, denoising, line_freq, _leads("ecg", ecg), _leads("eeg", eeg)
    )
    generator = np.random.default_rng(rng)
    truth = simulate_truth(prepare_info(info, sfreq), duration, scene, generator)
    with log_level(verbose):
        logger.info(f"Simulated {truth.info['nchan']} MEG channels: {truth}")
    raw = truth.to_raw(CLASSES)
    joins = [name.endswith(" boundary") for name in truth.events.description]
    if any(joins):
        raw.set_annotations(truth.events[np.flatnonzero(joins)])
    return raw, truth


def simulate_truth(
    info: mne.Info,
    duration: float,
    scene: Scene,
    rng: np.random.Generator,
    head_type: type[Head] = Head,
) -> GroundTruth:
    """Simulate a scene on the sensors that :func:`prepare_info` returned."""
    denoising, line_freq = scene.denoising, scene.line_freq
    streams = dict(zip(CLASSES, rng.spawn(len(CLASSES)), strict=True))
    time = Timeline(info["sfreq"], round(duration * info["sfreq"]), rng)
    usual = info["line_freq"] or float(rng.choice([50, 60]))
    info["line_freq"] = (
        usual if line_freq is None else check_positive("line_freq", line_freq)
    )

    sensors = Sensors.from_info(info)
    head = head_type.place(sensors, rng)
    info["dev_head_t"] = head.dev_head_t
    background = sensor_noise(head, time)
    if scene.brain is not None:
        own_time = replace(time, rng=streams[BRAIN])
        cortex = brain_signal(head, own_time, scene.brain, scene.eeg)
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

    makers: dict[str, Maker] = {
        MUSCLE: muscle_sources,
        EYE: eye_sources,
        HEART: heart_sources
        if scene.ecg is None
        else partial(recorded_heart, ecg=scene.ecg),
        LINE: partial(mains_sources, line_freq=info["line_freq"]),
        CHANNEL: fault_sources,
        OTHER: other_sources,
    }
    referenced = denoising == "reference" or bool(info.compensation_grade)
    key = streams[BRAIN].spawn(1)[0].integers(2**32, size=4)
    parts = {BRAIN: [Source(None, background)]}
    for name, factor in scene.artifacts.items():
        if name in makers:
            label, make, stream = name, makers[name], streams[name]
        else:
            label, make = SOURCES[name].label, SOURCES[name].make
            factor *= SOURCES[name].level
            # A stream of its own, so that asking for it leaves the rest as it was.
            stream = np.random.default_rng([*key, crc32(name.encode())])
        own_time = replace(time, rng=stream)
        level = factor * own_time.log_uniform(*_LEVELS[label])
        sources = make(head, own_time)
        shares = own_time.rng.dirichlet(np.full(len(sources), 3))
        parts.setdefault(label, [])
        for source, share in zip(sources, shares, strict=True):
            maps = head.calibration * source.maps
            if referenced and label in (HEART, LINE, OTHER):
                maps = after_references(head, maps, own_time.rng)
            maps, waveforms = operator @ maps, source.waveforms.astype(float)
            if rms := _rms(maps / scale, waveforms, time.sfreq):
                maps *= level * np.sqrt(share) / rms
                parts[label].append(Source(maps, waveforms))
    return GroundTruth(info, parts, time.annotations())


def _leads(kind: str, raw: mne.io.BaseRaw | None) -> Leads | None:
    if raw is None:
        return None
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(f"{kind} must be an mne.io.Raw, got {type(raw).__name__}.")
    picks = mne.pick_types(raw.info, **{kind: True})
    values = raw.get_data(picks) if len(picks) else np.zeros((1, 1))
    if raw.times[-1] < 4 or not (
        np.isfinite(values).all() and np.ptp(values, axis=1).all()
    ):
        raise ValueError(
            f"{kind} needs at least 4 s of good channels of type {kind!r}, none flat "
            "or with NaN. Set the types with raw.set_channel_types, and mark the "
            "rest bad."
        )
    return Leads(values, raw.info["sfreq"])


def check_artifacts(
    artifacts: str | Iterable[str] | Mapping[str, float], *, named: bool = False
) -> dict[str, float]:
    """Return the factor on the amplitude of each class, or ``named`` source."""
    if not isinstance(artifacts, Mapping):
        names = [artifacts] if isinstance(artifacts, str) else artifacts
        artifacts = dict.fromkeys(names, 1.0)
    options, factors = (*ARTIFACTS, *(SOURCES if named else ())), {}
    for name, factor in artifacts.items():
        if factor != 0:
            key = name
            with suppress(ValueError):
                key = class_label(name)
            check_option("An artifact", key, options)
            factors[key] = check_positive(f"The factor of {name!r}", factor)
    return factors


def prepare_info(info: mne.Info | str, sfreq: float | None) -> mne.Info:
    """Return a copy with the MEG channels alone, unfiltered at that rate."""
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
