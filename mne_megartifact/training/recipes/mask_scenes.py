"""Simulated decompositions with known artifacts, for the mask to learn from."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
from mne.preprocessing import ICA

from ..._classes import ARTIFACTS, CHANNEL, CLASSES, EYE, HEART, LINE, MUSCLE, OTHER
from ..._files import atomic_write
from ..._mne_compat import seed_argument
from ..._types import Array
from ...cleaning.blocks import Block, Part
from ...cleaning.stages.heart import estimate_heart
from ...cleaning.stages.mains import estimate_mains
from ...components.spans import Span
from ...simulation import simulate_eeg, simulate_recording
from ...simulation.sources.eyes import blinks
from ...simulation.sources.muscle import firing
from ...simulation.sources.sensor_faults import fault
from ...simulation.timeline import Timeline
from ...simulation.truth import GroundTruth

_SYSTEMS = ("kit160", "ctf151", "neuromag122", "4d148", "opm", "neuromag306", "eeg")
_PATTERNS = ("spikes", "delta", "mu", "spindles", "evoked")


@dataclass(frozen=True)
class Scene:
    """Sources without mains and heartbeat, and the artifact that is still in them.

    ``gram`` turns an error in the sources into its power at the sensors.
    """

    block: Block
    artifact: Array
    removed: Array
    classes: Array
    gram: Array


def _simulate(seed: int, rng: np.random.Generator) -> GroundTruth:
    loud = rng.random() < 0.3
    options = {
        "duration": rng.choice([8, 20, 40, 60, 60, 90]),
        "sfreq": rng.choice([200, 250, 250, 400]),
        "artifacts": {
            label: np.exp(rng.uniform(-0.6, 2.2 if loud else 0.6))
            for label in ARTIFACTS
            if rng.random() < 0.65
        },
        "brain": [name for name in _PATTERNS if rng.random() < 0.4],
        "seed": seed,
    }
    if (system := _SYSTEMS[seed % len(_SYSTEMS)]) == "eeg":
        return simulate_eeg("biosemi32", **options)[1]
    return simulate_recording(system, **options)[1]


def _decompose(seed: int) -> dict[str, Array]:
    rng = np.random.default_rng([seed, 1])
    truth = _simulate(seed, rng)
    band = rng.choice([0.5, 1, 1, 1, 2]), rng.choice([40, 70, 90])
    raw = truth.to_raw(CLASSES).filter(*band)
    count = int(min(rng.integers(12, 32), 10 + raw.times[-1]))
    options = {"ortho": bool(rng.integers(2)), "extended": True, "tol": 1e-3}
    ica = ICA(count, method="picard", fit_params=options, **seed_argument(ICA, seed))
    ica.fit(raw, decim=2)
    maps = ica.get_components()
    sizes = np.linalg.norm(maps, axis=0)
    signals = truth.component_signals(ica) * sizes[:, None, None]
    filtered = mne.filter.filter_data(signals, raw.info["sfreq"], *band)
    return {
        "unfiltered": np.array([signals[:, 0], signals[:, 1:].sum(1)], np.float32),
        "filtered": np.array([filtered[:, 0], filtered[:, 1:].sum(1)], np.float32),
        "powers": filtered.var(axis=-1),
        "gram": (maps / sizes).T @ (maps / sizes),
        "rates": np.array([raw.info["sfreq"], truth.info["line_freq"]]),
    }


def _slow_waves(brain: Array, sfreq: float, rng: np.random.Generator) -> Array:
    """Return slow signal that the ICA never saw, and that has to stay."""
    times = np.arange(brain.shape[1]) / sfreq
    waves = [
        np.sin(2 * np.pi * (rng.uniform(0.03, 0.7) * times + rng.random())),
        times - times.mean(),
        np.cumsum(rng.normal(size=len(times))),
    ]
    sizes = np.exp(rng.uniform(-1, 1.5, 3)) * (rng.random(3) < 0.5) * brain.std()
    maps = rng.normal(size=(len(brain), 3)) * sizes / np.std(waves, axis=1)
    return (maps @ waves).astype(np.float32)


def _intrusion(time: Timeline) -> tuple[str, Array]:
    """Return an artifact that is silent between its events."""
    label = time.rng.choice([EYE, EYE, MUSCLE, CHANNEL, OTHER, OTHER])
    if label == EYE:
        return label, blinks(time)
    if label == CHANNEL:
        return label, fault(time)
    length = time.log_uniform(0.3, 3)
    spectrum = time.power_law(time.rng.uniform(1, 5), time.log_uniform(0.5, 8))
    if time.chance(0.6):
        spectrum = time.resonance(time.log_uniform(2, 35), time.log_uniform(0.5, 8))
    wave = firing(time) if label == MUSCLE else time.noise(spectrum)
    return label, wave * time.bursts(length + time.log_uniform(2, 15), length)


def _contaminate(
    brain: Array, artifact: Array, classes: Array, time: Timeline, filtered: bool
) -> None:
    """Put artifacts into brain components, in place, as when ICA fails to part them."""
    rng, clean = time.rng, np.flatnonzero(classes == 0)
    for pick in rng.permutation(clean)[: min(rng.integers(1, 4), len(clean) // 3)]:
        label, wave = _intrusion(time)
        wave = _high_passed(wave, time) if filtered else wave
        size = time.log_uniform(0.7, 6) * brain[pick].std() / (wave.std() + 1e-30)
        loadings = rng.normal(0, 0.05 * time.chance(0.5), len(brain))
        loadings[pick], classes[pick] = 1, CLASSES.index(label)
        artifact += np.outer(size * loadings, wave)


def _magnify(artifact: Array, powers: Array, time: Timeline, filtered: bool) -> None:
    """Make clear artifacts huge, in place, and restless between their events too."""
    for pick in np.flatnonzero(powers[:, [1, 2, 5, 6]].max(axis=1) > 0.85):
        if time.chance(0.5):
            continue
        spectrum = time.power_law(time.rng.uniform(0.8, 2.5), time.log_uniform(0.3, 2))
        noise = time.noise(spectrum) * time.envelope(1, time.rng.uniform(0, 0.6))
        size = time.log_uniform(0.1, 1) * artifact[pick].std()
        artifact[pick] += size * (_high_passed(noise, time) if filtered else noise)
        artifact[pick] *= time.log_uniform(1, 6)


def _high_passed(wave: Array, time: Timeline) -> Array:
    return mne.filter.filter_data(
        wave.astype(float), time.sfreq, 1, 40, verbose="error"
    )


def _parts(n_times: int, sfreq: float, rng: np.random.Generator) -> list[Part]:
    seconds = rng.choice([0.5, 1, 2, 5]) if rng.random() < 0.25 else np.inf
    length = int(min(seconds * sfreq, n_times))
    spans = [Span(at, at + length) for at in range(0, n_times - length + 1, length)]
    return [Part(span, span) for span in spans]


def make_scenes(seed: int, cache: Path) -> list[Scene]:
    """Return one simulated recording as the ICA saw it, and unfiltered."""
    path = cache / f"scene-{seed}.npz"
    if not path.exists():
        with mne.use_log_level("error"), warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*did not converge")
            arrays = _decompose(seed)
        with atomic_write(path, overwrite=True) as scratch:
            np.savez(scratch, allow_pickle=False, **arrays)
    rng = np.random.default_rng([seed, 2])
    with np.load(path) as file:
        stored = dict(file)
    sfreq, line_freq = stored["rates"].tolist()
    powers = stored["powers"] / stored["powers"].sum(axis=1, keepdims=True)
    scenes = []
    for view in ("filtered", "unfiltered"):
        # Labels are not always right, least of all for mixed components.
        nudged = powers + rng.normal(0, 0.12, len(powers))[:, None] * np.eye(7)[0]
        classes = nudged.argmax(axis=1)
        mistaken = rng.random(len(powers)) < 0.008
        classes[mistaken] = rng.integers(1, 7, mistaken.sum())
        brain, artifact = stored[view]
        time = Timeline(sfreq, brain.shape[1], rng)
        if rng.random() < 0.35:
            _magnify(artifact, powers, time, view == "filtered")
        if rng.random() < 0.3:
            _contaminate(brain, artifact, classes, time, view == "filtered")
        if view == "unfiltered" and rng.random() < 0.6:
            brain = brain + _slow_waves(brain, sfreq, rng)
        parts = _parts(brain.shape[1], sfreq, rng)
        brain, artifact = (
            values[:, : parts[-1].span.stop] for values in (brain, artifact)
        )
        brain, artifact = (v - v.mean(1, keepdims=True) for v in (brain, artifact))
        block = Block(parts, brain + artifact, np.ones(brain.shape[1], bool), sfreq)
        lines, hearts = (
            np.flatnonzero(classes == CLASSES.index(name)).tolist()
            for name in (LINE, HEART)
        )
        removed = estimate_mains(block, line_freq, lines)
        block.sources[:] -= removed
        if (
            hearts
            and (beats := estimate_heart(block, hearts, certain=True)) is not None
        ):
            beats -= beats.mean(axis=1, keepdims=True)
            block.sources[:] -= beats
            removed += beats
        if classes.any() and not classes.all():
            scenes.append(
                Scene(block, artifact - removed, removed, classes, stored["gram"])
            )
    return scenes
