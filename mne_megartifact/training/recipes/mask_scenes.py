"""Simulated decompositions with known artifacts, for the mask to learn from."""

import warnings
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
from mne.preprocessing import ICA, read_ica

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
from ..._files import atomic_write
from ..._mne_compat import seed_argument
from ..._types import Array
from ...cleaning.blocks import Block, Part
from ...cleaning.stages.beats import find_beats
from ...cleaning.stages.template import find_fields, fit_beats
from ...components.basis import Basis
from ...components.decomposition import Decomposition
from ...components.fitting import fit_ica
from ...components.spans import Span
from ...simulation import simulate_eeg, simulate_recording
from ...simulation.sources.eyes import blinks
from ...simulation.sources.muscle import firing
from ...simulation.sources.sensor_faults import fault
from ...simulation.timeline import Timeline
from ...simulation.truth import GroundTruth

_SYSTEMS = ("kit160", "ctf151", "neuromag122", "4d148", "opm", "neuromag306", "eeg")
_PATTERNS = ("spikes", "delta", "mu", "spindles", "evoked")
_EXTRA_ROWS = 60


@dataclass(frozen=True)
class Scene:
    """Rows without mains and heartbeat, and the artifact that is still in them.

    The components come first, one for each of the ``classes``. ``gram`` turns an error
    in the rows into its power at the sensors.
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


def _fit(raw: mne.io.BaseRaw, seed: int, path: Path) -> ICA:
    """Return a real ICA of the filtered recording, from ``path`` if it is there."""
    if not path.exists():
        rng = np.random.default_rng([seed, 3])
        count = int(
            min(rng.integers(12, 41), 10 + raw.times[-1], len(raw.ch_names) - 2)
        )
        if rng.random() < 0.7:
            band = raw.info["highpass"], raw.info["lowpass"]
            ica = fit_ica(raw, n_components=count, band=band, rng=seed)
        else:
            options = {"extended": True, "tol": 1e-3}
            ica = ICA(
                count,
                method="picard",
                fit_params=options,
                max_iter=100,
                **seed_argument(ICA, seed),
            )
            ica.fit(raw, decim=2)
        with atomic_write(path, overwrite=True) as scratch:
            ica.save(scratch)
    return read_ica(path)


def _decompose(seed: int, cache: Path) -> tuple[list[Array], Array, Array, float]:
    """Return two views, the components' class powers, the rows' cosines, and the rate.

    A view is (3, row, time): the brain, the mains, and all other artifacts. The first
    is as the ICA saw it, and the second unfiltered.
    """
    rng = np.random.default_rng([seed, 1])
    truth = _simulate(seed, rng)
    filtered = truth.filter(rng.choice([0.5, 1, 1, 1, 2]), rng.choice([40, 70, 90]))
    ica = _fit(filtered.to_raw(CLASSES), seed, cache / f"scene-{seed}_ica.fif")
    fit = Decomposition.from_ica(ica)
    basis, size = Basis.of(ica, fit), fit.n_components + _EXTRA_ROWS
    maps = basis.whitened[:, :size]
    sizes = np.linalg.norm(maps, axis=0)
    weights = np.zeros((len(sizes), len(truth.info["ch_names"])))
    picks = mne.pick_channels(truth.info["ch_names"], ica.ch_names)
    weights[:, picks] = basis.filters[:size] * sizes[:, None]
    views: list[Array] = []
    for view in (truth, filtered):
        signals = np.zeros((len(CLASSES), len(sizes), view[BRAIN].shape[1]), np.float32)
        for signal, label in zip(signals, CLASSES, strict=True):
            for source in view.parts[label]:
                signal += source.seen_through(weights)
        mains = signals[CLASSES.index(LINE)]
        views.insert(0, np.array([signals[0], mains, signals[1:].sum(axis=0) - mains]))
    powers = signals[:, : fit.n_components].var(axis=-1).T
    return views, powers, (maps / sizes).T @ (maps / sizes), truth.info["sfreq"]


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
        own = artifact[pick] - artifact[pick].mean()
        grown = own + size * (_high_passed(noise, time) if filtered else noise)
        field = artifact @ own / (own @ own)
        artifact += np.outer(field, time.log_uniform(1, 6) * grown - own)


def _high_passed(wave: Array, time: Timeline) -> Array:
    return mne.filter.filter_data(
        wave.astype(float), time.sfreq, 1, 40, verbose="error"
    )


def _parts(n_times: int, sfreq: float, rng: np.random.Generator) -> list[Part]:
    seconds = rng.choice([0.5, 1, 2, 5]) if rng.random() < 0.25 else np.inf
    length = int(min(seconds * sfreq, n_times))
    spans = [Span(at, at + length) for at in range(0, n_times - length + 1, length)]
    return [Part(span, span) for span in spans]


def _take_heart(block: Block, classes: Array) -> Array:
    """Take the heartbeat out as its stage does, and return it."""
    taken = np.zeros_like(block.sources)
    hearts = np.flatnonzero(classes == CLASSES.index(HEART))
    if hearts.size and (
        pulse := find_beats(block, block.sources[hearts], certain=True)
    ):
        fields, filters = find_fields(
            block, len(classes) + min(len(pulse[0]) // 2, 40), *pulse
        )
        if fields.size:
            beats = fit_beats(block, filters @ block.sources[: len(fields)], *pulse)
            taken[: len(fields)] = fields @ (beats - beats.mean(axis=1, keepdims=True))
    block.sources[:] -= taken
    return taken


def make_scenes(seed: int, cache: Path) -> list[Scene]:
    """Return one simulated recording as the ICA saw it, and unfiltered."""
    with mne.use_log_level("error"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*did not converge")
        views, powers, gram, sfreq = _decompose(seed, cache)
    rng = np.random.default_rng([seed, 2])
    powers /= powers.sum(axis=1, keepdims=True)
    scenes, count = [], len(powers)
    for (brain, mains, artifact), is_filtered in zip(views, (True, False), strict=True):
        # Labels are not always right, least of all for mixed components.
        nudged = powers + rng.normal(0, 0.12, count)[:, None] * np.eye(7)[0]
        classes = nudged.argmax(axis=1)
        mistaken = rng.random(count) < 0.008
        classes[mistaken] = rng.integers(1, 7, mistaken.sum())
        time = Timeline(sfreq, brain.shape[1], rng)
        if rng.random() < 0.35:
            _magnify(artifact, powers, time, is_filtered)
        if rng.random() < 0.3:
            _contaminate(brain[:count], artifact[:count], classes, time, is_filtered)
        if not is_filtered and rng.random() < 0.6:
            brain[:count] += _slow_waves(brain[:count], sfreq, rng)
        parts = _parts(brain.shape[1], sfreq, rng)
        brain, mains, artifact = (
            v[:, : parts[-1].span.stop] for v in (brain, mains, artifact)
        )
        # The stage of tones leaves a little, and now and then the beats are not found.
        artifact = artifact + time.log_uniform(0.003, 0.1) * mains
        brain, artifact = (v - v.mean(1, keepdims=True) for v in (brain, artifact))
        block = Block(parts, brain + artifact, np.ones(brain.shape[1], bool), sfreq)
        heart = _take_heart(block, classes * (rng.random() < 0.9))
        if classes.any() and not classes.all():
            scenes.append(Scene(block, artifact - heart, mains + heart, classes, gram))
    return scenes
