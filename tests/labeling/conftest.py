from types import SimpleNamespace

import mne
import numpy as np
import pytest

from mne_megartifact import ica_from_arrays
from mne_megartifact.components.sensors import Sensors
from mne_megartifact.simulation.systems import system_info
from tests.brain_signals import (
    FOREHEAD,
    HAND,
    VERTEX,
    VISION,
    Person,
)

SFREQ = 250


@pytest.fixture(scope="session")
def scene():
    """One source of each kind, and an ICA that has each as a component of its own."""
    info = mne.io.RawArray(np.zeros((160, 20)), system_info("kit160"), verbose=False)
    info = info.resample(SFREQ, verbose="error").info
    info["line_freq"] = 50
    sensors = Sensors.from_info(info)
    centre = sensors.helmet_frame()[0]
    info["dev_head_t"]["trans"][:3, 3] = [0, 0, 0.045] - centre
    times, rng = np.arange(50 * SFREQ) / SFREQ, np.random.default_rng(0)
    person = Person(info, times, rng)
    stimuli, beats = person.onsets(0.9, 0.3), person.onsets(0.8, 0.06)
    blinks = person.onsets(3, 0.5)

    def magnet(place):
        return sensors.magnetic_dipoles(centre + np.array([place]))[:, 0] @ [
            1,
            0.5,
            0.3,
        ]

    def currents(*places):
        return sensors.current_dipoles(centre + np.array(places))[..., 2].sum(axis=1)

    sources = {
        "response": (person.fields([HAND]), person.train(stimuli, [(1, 0.1, 0.03)])),
        "frontal": (person.fields([FOREHEAD]), person.noise(1, 4)),
        "tag": (person.fields([VISION]), np.sin(2 * np.pi * 58 * times)),
        "eyes": (
            currents((0.032, 0.072, -0.04), (-0.032, 0.072, -0.04)),
            person.train(blinks, [(1, 0.3, 0.07)]),
        ),
        "heart": (
            magnet((0, 0.05, -0.3)),
            person.train(beats, [(1, 0.1, 0.01), (0.2, 0.35, 0.04)], 0.03),
        ),
        "mains": (magnet((2, 1, 0)), np.sin(2 * np.pi * 50 * times)),
        "railway": (magnet((-2, 0, 3)), np.sin(2 * np.pi * 16.7 * times)),
        "pulse": (
            magnet((0.1, -0.1, -0.4)),
            person.train(stimuli, [(1, 0.01, 0.004)], 0),
        ),
        "jaw": (
            currents((0.07, 0.03, -0.06)),
            person.noise(30, 100)
            * person.train(person.onsets(4, 0.5), [(1, 0.5, 0.2)]),
        ),
    }
    background = person.fields([HAND, VISION, VERTEX, FOREHEAD], 12)
    sources |= {k: (field, person.noise(1, 25)) for k, field in enumerate(background.T)}
    maps = np.column_stack([field for field, _ in sources.values()])
    waves = np.array([wave for _, wave in sources.values()])
    waves = (waves - waves.mean(axis=1, keepdims=True)) / waves.std(
        axis=1, keepdims=True
    )
    maps *= 1e-13 / maps.std(axis=0)
    noisy = waves + 0.1 * rng.normal(size=waves.shape)
    raw, ica = ica_from_arrays(maps, noisy, SFREQ, info=info)
    return SimpleNamespace(
        raw=raw,
        ica=ica,
        person=person,
        names=list(sources),
        maps=dict(zip(sources, maps.T, strict=True)),
        waves=dict(zip(sources, waves, strict=True)),
        stimuli=stimuli,
        events=np.outer(np.round(stimuli * SFREQ).astype(int), [1, 0, 0]) + [0, 0, 1],
        beats=beats + 0.1,
        blinks=blinks + 0.3,
    )


@pytest.fixture(scope="session")
def with_references(scene):
    def add(**channels):
        """Add channels given as name=(type, values)."""
        kinds, rows = zip(*channels.values(), strict=True)
        info = mne.create_info(list(channels), SFREQ, list(kinds))
        extra = mne.io.RawArray(1e-4 * np.array(rows), info, verbose=False)
        return scene.raw.copy().add_channels([extra], force_update_info=True)

    return add
