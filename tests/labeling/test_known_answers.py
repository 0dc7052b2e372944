"""Textbook components, built here and not by the simulator that trained the model."""

import numpy as np
import pytest
from scipy import signal

from mne_megartifact import (
    ica_from_arrays,
    label_components,
    megartifact_label_components,
    score_segments,
)
from mne_megartifact.components.sensors import Sensors
from mne_megartifact.simulation.systems import system_info

SFREQ = 1000.0
TIMES = np.arange(int(60 * SFREQ)) / SFREQ
# Name, column and labels_ key, spelt out so that a swap in the package shows.
ANSWERS = {
    "alpha": ("brain", 0, "brain"),
    "spikes": ("brain", 0, "brain"),
    "clenching": ("muscle artifact", 1, "muscle"),
    "blinks": ("eye blink", 2, "eog"),
    "heartbeat": ("heart beat", 3, "ecg"),
    "hum": ("line noise", 4, "line_noise"),
    "jumps": ("channel noise", 5, "ch_noise"),
    "lift": ("other", 6, "other"),
}


def bumps(centres, width):
    return sum(np.exp(-0.5 * ((TIMES - centre) / width) ** 2) for centre in centres)


def textbook_components(sensors, rng):
    def band(low, high):
        sections = signal.butter(2, [low, high], "bandpass", fs=SFREQ, output="sos")
        noise = signal.sosfilt(sections, rng.normal(size=len(TIMES)))
        return noise / noise.std()

    def current(position, moment):
        return sensors.current_dipoles(np.array([position]))[:, 0] @ moment

    beats = np.cumsum(rng.normal(0.85, 0.03, 75))
    spikes = rng.uniform(1, 59, 14)
    heartbeat = bumps(beats, 0.01) - 0.25 * bumps(beats + 0.025, 0.01)
    eyes = sum(current([x, 0.075, -0.04], [0, 0, 1]) for x in (-0.03, 0.03))
    jumps = np.cumsum(np.isin(np.arange(len(TIMES)), [9000, 31000, 47000]))
    components = {
        "alpha": (current([0.02, -0.05, 0.02], [1, 0.4, 0]), band(9, 11)),
        "spikes": (
            current([-0.05, 0.01, 0.01], [0, 1, 0]),
            bumps(spikes, 0.015) - 0.35 * bumps(spikes + 0.15, 0.06),
        ),
        "clenching": (
            current([0.078, 0.03, -0.03], [0, 0.3, 1]),
            band(30, 200) * bumps([8, 21, 40, 52], 0.7),
        ),
        "blinks": (eyes, bumps(np.cumsum(rng.uniform(2, 6, 16)), 0.07)),
        "heartbeat": (
            current([-0.03, 0.04, -0.3], [-1, 0.3, -0.6]),
            heartbeat + 0.25 * bumps(beats + 0.27, 0.045),
        ),
        "hum": (sensors.distant_fields(2)[:, 4], np.sin(2 * np.pi * 60 * TIMES)),
        "jumps": (np.eye(len(sensors))[40], jumps - jumps.mean()),
        "lift": (sensors.distant_fields(2)[:, 6], band(0.1, 1)),
    }
    maps = np.column_stack([field / field.std() for field, _ in components.values()])
    sections = signal.butter(2, 1, "highpass", fs=SFREQ, output="sos")
    waves = signal.sosfiltfilt(sections, [wave for _, wave in components.values()])
    waves /= waves.std(axis=1, keepdims=True)
    waves += [0.2 * band(1, 12) + 0.1 * band(1, 60) for _ in waves]
    return 1e-13 * maps, waves


@pytest.fixture(scope="module", params=["kit160", "4d248"])
def textbook(request):
    info = system_info(request.param)
    sensors = Sensors.from_info(info)
    centred = sensors.moved(*sensors.helmet_frame()[:2])
    maps, waves = textbook_components(centred, np.random.default_rng(0))
    raw, ica = ica_from_arrays(maps, waves, SFREQ, info=info)
    labels = label_components(raw, ica)["labels"]
    return raw, ica, labels, megartifact_label_components(raw, ica), waves


@pytest.mark.parametrize("name", ANSWERS)
def test_a_textbook_component_gets_its_name_column_and_key(textbook, name):
    _, ica, labels, proba, _ = textbook
    index = list(ANSWERS).index(name)
    label, column, key = ANSWERS[name]
    assert labels[index] == label
    assert proba[index].argmax() == column
    assert index in ica.labels_[key]


def test_time_courses_decide_alone_when_there_are_no_positions(textbook):
    waves = textbook[-1]
    labels = label_components(*ica_from_arrays(np.eye(len(waves)), waves, SFREQ))[
        "labels"
    ]
    for name in ("alpha", "blinks", "heartbeat", "hum"):
        assert labels[list(ANSWERS).index(name)] == ANSWERS[name][0]


def test_segments_find_the_bursts_and_spare_the_spikes(textbook):
    raw, ica, *_ = textbook
    spikes, clenching = score_segments(raw, ica, picks=[1, 2]).proba.argmax(axis=-1)
    assert set(clenching[[7, 8, 20, 21, 39, 40]]) == {1}
    assert set(clenching[[2, 14, 30, 46, 57]]) == {0}
    assert set(spikes) == {0}
