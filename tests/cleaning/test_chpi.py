import numpy as np
import pytest

from mne_megartifact import clean_components
from mne_megartifact.cleaning.blocks import read_blocks
from mne_megartifact.cleaning.chpi import estimate_chpi
from mne_megartifact.components.spans import Recording
from tests.cleaning.toy import gain, toy, with_data

COILS = (143.0, 157.0, 164.0)


@pytest.fixture(scope="module")
def data():
    data = toy("line noise", "muscle artifact", duration=20)
    coils = [{"number": k + 1, "coil_freq": f} for k, f in enumerate(COILS)]
    with data.raw.info._unlock():
        data.raw.info.update(hpi_meas=[{"hpi_coils": coils}], line_freq=50.0)
    return data


def tones(data, start=0.0):
    """Return coils whose fields change as the head turns."""
    fields = np.random.default_rng(0).normal(0, 20, (2, 10, len(COILS)))
    waves = np.sin(2 * np.pi * np.outer(COILS, data.times)) * (data.times >= start)
    return fields[0] @ waves + 0.2 * np.sin(data.times / 2) * (fields[1] @ waves)


def found_in(data, added):
    raw = with_data(data.raw, data.raw.get_data() + data.mixing @ added)
    block = next(read_blocks(Recording(raw, data.ica)))
    return estimate_chpi(block, raw.info)


def test_the_tones_are_followed_beside_a_harmonic_of_the_mains(data):
    added = tones(data)
    assert gain(added, found_in(data, added).values()) > 33


def test_coils_that_are_switched_on_midway(data):
    added = tones(data, start=12)
    found, away = found_in(data, added).values(), np.abs(data.times - 12) > 0.5
    assert gain(added[:, away], found[:, away]) > 30


def test_coils_that_are_off_or_unknown_give_nothing(data):
    assert found_in(data, 0 * data.brain) is None
    assert found_in(toy(duration=20), tones(data)) is None


def test_a_coil_is_no_artifact_even_in_an_artifact_component(data):
    added = np.outer(np.eye(10)[2], 9 * np.sin(2 * np.pi * COILS[1] * data.times))
    raw = with_data(data.raw, data.raw.get_data() + data.mixing @ added)
    labels = [*data.labels[:2], "other", *data.labels[3:]]
    taken = raw.get_data() - clean_components(raw, data.ica, labels=labels).get_data()
    coil = data.mixing @ added
    assert abs(np.sum(taken * coil)) < 0.001 * np.sum(coil**2)
