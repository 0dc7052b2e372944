"""Simulate a whole EEG recording."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial

import mne
import numpy as np
from mne.utils import logger

from ..._checks import check_positive, old_spellings
from ..._classes import (
    ARTIFACTS,
    BRAIN,
    CHANNEL,
    CLASSES,
    EYE,
    HEART,
    LINE,
    MUSCLE,
    OTHER,
)
from ..._types import Array, Seed, Verbose
from ...components.head import dipole_gain, eeg_head, electrode_positions
from ...components.sensors import unit
from ..catalogue import PATTERNS
from ..recording import check_artifacts
from ..sources import rhythms
from ..sources.brain import check_patterns
from ..timeline import Timeline, standardise
from ..truth import GroundTruth, Source
from . import artifacts as eeg_artifacts
from .cap import cap_info

_N_DIPOLES = 150


@old_spellings(seed="rng")
@mne.verbose
def simulate_eeg(
    info: mne.Info | str = "biosemi64",
    duration: float = 60.0,
    *,
    sfreq: float | None = None,
    artifacts: str | Iterable[str] | Mapping[str, float] = ARTIFACTS,
    brain: str | Iterable[str] = (),
    line_freq: float | None = None,
    rng: Seed = None,
    verbose: Verbose = None,
) -> tuple[mne.io.RawArray, GroundTruth]:
    """Simulate an unfiltered, average-referenced EEG whose artifacts are known.

    The time courses are those of :func:`simulate_recording`; the brain lies in MNE's
    concentric spheres.

    Parameters
    ----------
    info : mne.Info | str
        EEG channels with positions, or the name of one of MNE's built-in montages.
    duration : float
        The length in seconds, at least 1.
    sfreq : float | None
        The sampling rate in Hz, at least 60: by default that of ``info``, or 250.
    artifacts : list of str | dict
        The artifact classes to add; all six by default. A dict gives each class a
        factor on its amplitude.
    brain : list of str
        Patterns to add to the ongoing activity, as in :func:`simulate_recording`.
    line_freq : float | None
        The mains frequency in Hz. The default is that of ``info``, else 50 or 60 at
        random. Mains above the Nyquist frequency is left out.
    rng : int | numpy.random.Generator | None
        The same seed gives the same brain signal whichever artifacts are asked for.
        Also accepted as ``seed``.
    verbose : bool | str | int | None
        How much to log, as in MNE.

    Returns
    -------
    raw : mne.io.RawArray
        The recording.
    truth : GroundTruth
        Each class's signal at the electrodes, and the times of events.

    See Also
    --------
    simulate_recording, simulate_eeg_patch

    Examples
    --------
    >>> from mne_megartifact.simulation import simulate_eeg
    >>> raw, truth = simulate_eeg("biosemi32", 4, artifacts="eye blink", rng=0)
    >>> truth
    <GroundTruth | 4.0 s: brain, eye blink>
    """
    factors = check_artifacts(artifacts)
    patterns = check_patterns(brain)
    if line_freq is None and isinstance(info, mne.Info):
        line_freq = info["line_freq"]
    info, n_times = cap_info(info, duration, sfreq)
    if info["sfreq"] < 60:
        raise ValueError(f"sfreq must be at least 60 Hz, got {info['sfreq']}.")
    rng = np.random.default_rng(rng)
    time = Timeline(info["sfreq"], n_times, rng)
    streams = dict(zip(CLASSES, rng.spawn(len(CLASSES)), strict=True))
    usual = float(rng.choice([50, 60]))
    mains = usual if line_freq is None else check_positive("line_freq", line_freq)
    info["line_freq"] = mains

    head = eeg_head(info)
    scalp = unit(electrode_positions(info) - head["r0"])
    background = _brain(info, head, replace(time, rng=streams[BRAIN]), patterns)
    floor = np.tile(time.power_law(1) + 0.15, (len(scalp), 1))
    background += time.log_uniform(0.5e-6, 2e-6) * time.noise(floor)
    parts = {BRAIN: [Source(None, background - background.mean(axis=0))]}
    makers: dict[str, Callable[[Array, Timeline], list[Source]]] = {
        MUSCLE: eeg_artifacts.muscles,
        EYE: eeg_artifacts.eyes,
        HEART: eeg_artifacts.heart,
        LINE: partial(eeg_artifacts.mains, line_freq=mains),
        CHANNEL: eeg_artifacts.loose_electrodes,
        OTHER: eeg_artifacts.movement,
    }
    for label, factor in factors.items():
        parts[label] = [
            Source(factor * (s.maps - s.maps.mean(axis=0)), s.waveforms.astype(float))
            for s in makers[label](scalp, replace(time, rng=streams[label]))
            if s.maps is not None
        ]
    truth = GroundTruth(info, parts, time.annotations())
    logger.info(f"Simulated {len(scalp)} EEG channels: {truth}")
    return truth.to_raw(CLASSES), truth


def _brain(
    info: mne.Info, head: mne.bem.ConductorModel, time: Timeline, patterns: list[str]
) -> Array:
    """Return the potentials of a diffuse background and of distinct patches."""
    rng = time.rng
    directions = unit(rng.normal(size=(4 * _N_DIPOLES, 3)))
    directions = directions[directions[:, 2] > -0.25][:_N_DIPOLES]
    depths = head["layers"][0]["rad"] * rng.uniform(0.55, 0.9, (_N_DIPOLES, 1))
    gain = dipole_gain(info, head, head["r0"] + depths * directions)
    moments = unit(directions + 0.6 * rng.normal(size=directions.shape))
    maps = np.einsum("csk,sk->cs", gain - gain.mean(axis=0), moments)
    maps /= np.sqrt(np.mean(maps**2))
    exponents = rng.normal(rng.uniform(1.1, 1.9), 0.2, (_N_DIPOLES, 1))
    diffuse = maps @ time.noise(time.power_law(exponents, time.log_uniform(0.5, 3)))
    alpha = float(np.clip(rng.normal(9.8, 1.2), 6.5, 12.5))
    patches = rng.choice(_N_DIPOLES, rng.integers(12, 30), replace=False)
    activity = [rhythms.ongoing(time, alpha, y < -0.25) for y in directions[patches, 1]]
    distinct = maps[:, patches] * rng.lognormal(0, 0.5, len(patches)) @ activity
    field = distinct / distinct.std() + rng.uniform(0.3, 0.7) * diffuse / diffuse.std()
    level = time.log_uniform(6e-6, 16e-6)
    # Patterns draw last, so that asking for one leaves the rest as it was.
    for name in patterns:
        waveform, direction = PATTERNS[name].waveform, PATTERNS[name].direction
        aim = rng.normal(size=3) if direction is None else np.array(direction)
        pattern = standardise(maps[:, (directions @ aim).argmax()])
        field += time.log_uniform(0.15, 0.6) * np.outer(
            pattern, standardise(waveform(time))
        )
    return level * field
