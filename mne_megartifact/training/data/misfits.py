"""Recordings to calibrate the posterior on.

The network learnt from the simulator, so on the simulator it needs no help. Here the
physics is off on purpose, and there are sources that the network never saw.
"""

from dataclasses import dataclass, field, replace
from itertools import compress

import mne
import numpy as np
from mne.preprocessing import ICA

from ..._classes import ARTIFACTS, BRAIN, CLASSES, EYE, HEART, LINE, MUSCLE, OTHER
from ..._mne_compat import set_band
from ..._types import Array
from ...components.arrays import ica_from_arrays
from ...components.decomposition import Decomposition
from ...simulation.catalogue import PATTERNS, SOURCES
from ...simulation.head import Head
from ...simulation.recording import Scene, prepare_info, simulate_truth
from ...simulation.sources.rhythms import ongoing
from ...simulation.timeline import Timeline, standardise
from ...simulation.truth import GroundTruth, Source
from .hard_topographies import hard_topographies
from .hard_waveforms import hard_waveform
from .off_physics import (
    RoughHead,
    blurred,
    cortical_topographies,
    every_source,
    misplace,
    random_denoising,
)
from .people import People
from .scenarios import filter_at_random, quick_filter, random_array, random_fit

_SFREQ = 200.0
# The share of recordings that hold each source or pattern that the network never saw.
_UNSEEN = 0.09
# So many components of each class are planted beside each decomposition.
_PLANTED = {BRAIN: 14, HEART: 5, EYE: 3, OTHER: 3}
_MOST_PLANTED = 60


@dataclass(frozen=True)
class Example:
    """Components, and ``shares`` (component, class) of their true variance.

    ``references`` holds the channels of each type, and ``stimuli`` are in seconds.
    """

    info: mne.Info
    maps: Array
    sources: Array
    shares: Array
    stimuli: Array
    references: dict[str, Array] = field(default_factory=dict)

    def as_mne(self) -> tuple[mne.io.RawArray, ICA]:
        """Return the recording and its ICA, as a user would bring them."""
        raw, ica = ica_from_arrays(self.maps, self.sources, _SFREQ, info=self.info)
        if kinds := list(self.references):
            info = mne.create_info([kind.upper() for kind in kinds], _SFREQ, kinds)
            extra = mne.io.RawArray(np.array(list(self.references.values())), info)
            raw.add_channels([extra], force_update_info=True)
        return raw.set_annotations(mne.Annotations(self.stimuli, 0, "stimulus")), ica


def misfit_examples(seed: int, people: People | None) -> list[Example]:
    """Return a decomposed recording, and hard components on its topographies."""
    rng = np.random.default_rng(seed)
    info = prepare_info(random_array(rng), _SFREQ)
    duration = rng.uniform(6, 20) if rng.random() < 0.12 else rng.uniform(30, 60)
    scene = _scene(rng, len(info["chs"]), people)
    truth = simulate_truth(info, duration, scene, rng, RoughHead)
    stimuli = _stimuli(truth, duration, rng)
    truth = filter_at_random(truth, rng)
    raw, ica = random_fit(truth, rng, most_components=40)
    fit, rows = (
        Decomposition.from_ica(ica),
        mne.pick_channels(info.ch_names, raw.ch_names),
    )
    head = misplace(raw.info, rng)
    sources = fit.unmixing @ raw.get_data()
    sizes = sources.std(axis=1)
    maps, sources = fit.mixing * sizes, sources / sizes[:, None]
    shares = truth.component_shares(ica)
    if rng.random() < 0.6:
        given = blurred(maps, maps, head, raw.info, rng, rng.uniform(0.1, 0.6))
    else:
        given = maps
    references = _references(truth, rng) if rng.random() < 0.45 else {}
    example = Example(raw.info, given, sources, shares, stimuli, references)
    hosts = {
        label: np.hstack([np.asarray(one.maps)[rows] for one in truth.parts[label]])
        for label in (HEART, EYE, OTHER)
        if truth.parts[label]
    }
    planted = _planted(replace(example, maps=maps), hosts, head, people, rng)
    return [example, planted] if planted else [example]


def _scene(rng: np.random.Generator, n_channels: int, people: People | None) -> Scene:
    artifacts = {
        name: rng.lognormal(0, 0.6) for name in ARTIFACTS if rng.random() < 0.75
    }
    for name in (LINE, OTHER):
        if name in artifacts and rng.random() < 0.15:
            artifacts[name] *= rng.uniform(2, 10)
    for name, source in sorted(SOURCES.items()):
        if rng.random() < (source.frequency / 2 or _UNSEEN):
            artifacts[name] = rng.lognormal(-0.3, 0.7)
    brain = [
        n
        for n, p in sorted(PATTERNS.items())
        if rng.random() < (p.frequency or _UNSEEN)
    ]
    return Scene(
        artifacts,
        brain,
        random_denoising(n_channels, rng),
        ecg=people.ecg(rng) if people and rng.random() < 0.7 else None,
        eeg=people.eeg(rng) if people and rng.random() < 0.5 else None,
    )


def _stimuli(truth: GroundTruth, duration: float, rng: np.random.Generator) -> Array:
    """Return the user's events, which blinks, beats or pulses may follow."""
    onsets, names = truth.events.onset, truth.events.description
    draw = rng.random()
    if draw < 0.12:
        chosen = onsets[names == ("blink" if draw < 0.09 else "heartbeat")]
        return np.maximum(
            chosen - rng.uniform(0.1, 0.3, len(chosen)) * (draw < 0.09), 0
        )
    stimuli = onsets[names == "stimulus"]
    if draw > 0.8:
        return stimuli[:0]
    if len(stimuli) and truth.parts[OTHER] and rng.random() < 0.3:
        # An electrical stimulator, with a topography from outside.
        time = Timeline(_SFREQ, round(duration * _SFREQ), rng)
        host = np.asarray(truth.parts[OTHER][0].maps)[:, :1]
        size = truth[BRAIN].std() * rng.uniform(0.2, 1) / host.std()
        pulses = standardise(
            time.smooth(time.impulses(stimuli), time.log_uniform(0.002, 0.02))
        )
        truth.parts[OTHER].append(Source(size * host, pulses[None]))
    return stimuli


def _references(truth: GroundTruth, rng: np.random.Generator) -> dict[str, Array]:
    """Return electrodes that see one source each, and some of the brain."""
    channels, brain = {}, truth.parts[BRAIN][0].waveforms
    for kind, label, leak in (
        ("ecg", HEART, 0.2),
        ("eog", EYE, 0.7),
        ("emg", MUSCLE, 0.2),
    ):
        if truth.parts[label] and rng.random() < (0.4 if kind == "emg" else 0.85):
            waves = truth.parts[label][0].waveforms
            lead = rng.normal(np.eye(len(waves))[0], 0.4) @ waves
            noise = rng.uniform(0.02, leak) * standardise(
                brain[rng.integers(len(brain))]
            )
            channels[kind] = 1e-4 * (standardise(lead) + noise)
    return channels


def _planted(
    example: Example,
    hosts: dict[str, Array],
    head: Head,
    people: People | None,
    rng: np.random.Generator,
) -> Example | None:
    """Put waveforms that pass for another class's on topographies of their own."""
    brain = np.flatnonzero(example.shares[:, 0] > 0.8)
    info, time = example.info, Timeline(_SFREQ, example.sources.shape[1], rng)
    if len(brain) < 3 or len(info["chs"]) < 40:
        return None
    labels = [
        one for one, n in _PLANTED.items() if one in (BRAIN, *hosts) for _ in range(n)
    ]
    # Half of the brain's are fitted components, and half are single or twin dipoles.
    dipoles = cortical_topographies(head, len(labels), rng)
    maps = np.empty_like(dipoles)
    for column, label in enumerate(labels):
        if label == BRAIN:
            is_fitted = rng.random() < 0.5
            maps[:, column] = (
                example.maps[:, rng.choice(brain)] if is_fitted else dipoles[:, column]
            )
        else:
            fields = head.normalised(hosts[label])
            chosen = fields[:, rng.integers(fields.shape[1])]
            maps[:, column] = chosen + fields @ rng.normal(0, 0.15, fields.shape[1])
    maps = head.normalised(maps) * rng.lognormal(np.log(1e-13), 0.8, len(labels))
    maps = blurred(maps, example.maps, head, info, rng, time.log_uniform(0.1, 0.9))
    return _played(info, maps, labels, example.sources[brain], people, rng)


def planted_example(seed: int, people: People | None) -> Example:
    """Return hard components on the topographies of sources, with no ICA between."""
    rng = np.random.default_rng(seed)
    info, head, truth = every_source(rng)
    # An ICA's topographies are independent, so there are fewer than channels.
    count = min(len(info["chs"]) // 3, _MOST_PLANTED)
    shares = np.array(list(_PLANTED.values())) / sum(_PLANTED.values())
    labels = rng.choice(list(_PLANTED), count, p=shares).tolist()
    maps = hard_topographies(labels, info, head, truth, rng)
    time = Timeline(_SFREQ, int(rng.uniform(25, 45) * _SFREQ), rng)
    noise = np.array([ongoing(time, 10, False) for _ in range(4)])
    set_band(info, 1, rng.choice([40, 70, 100]))
    maps *= rng.lognormal(np.log(1e-13), rng.uniform(0, 1), count)
    return _played(info, maps, labels, standardise(noise), people, rng)


def _played(
    info: mne.Info,
    maps: Array,
    labels: list[str],
    brain: Array,
    people: People | None,
    rng: np.random.Generator,
) -> Example:
    """Give each topography a hard waveform of its class, over one row of ``brain``."""
    time = Timeline(_SFREQ, brain.shape[1], rng)
    has_ecg = HEART in labels and time.chance(0.15)
    if has_ecg:
        # An ECG shows one heart, so the others are left out.
        keep = np.not_equal(labels, HEART)
        keep[labels.index(HEART)] = True
        maps, labels = maps[:, keep], list(compress(labels, keep))
    lowpass = info["lowpass"] if info["lowpass"] < 0.48 * _SFREQ else None
    kernel = mne.filter.create_filter(None, _SFREQ, max(info["highpass"], 1), lowpass)
    waves = np.array([hard_waveform(label, time, people) for label in labels])
    waves = standardise(quick_filter(waves, kernel))
    levels = np.exp(rng.uniform(np.log(0.03), np.log(0.65), (len(labels), 1)))
    noise = [
        np.roll(brain[rng.choice(len(brain))], rng.integers(time.n_times))
        for _ in labels
    ]
    shares = np.eye(len(CLASSES))[[CLASSES.index(label) for label in labels]]
    shares[:, :1] += levels**2
    shares /= shares.sum(axis=1, keepdims=True)
    references = {"ecg": 1e-4 * waves[labels.index(HEART)]} if has_ecg else {}
    sources = standardise(waves + levels * noise)
    return Example(info, maps, sources, shares, np.zeros(0), references)


def with_misleading_eog(example: Example, rng: np.random.Generator) -> Example:
    """Let the EOG of still eyes, now and then, show nothing but one brain source."""
    labels = example.shares.argmax(axis=1)
    if (
        (labels == CLASSES.index(EYE)).any()
        or not (labels == 0).any()
        or rng.random() > 0.3
    ):
        return example
    lead = 1e-4 * example.sources[rng.choice(np.flatnonzero(labels == 0))]
    return replace(example, references=example.references | {"eog": lead})
