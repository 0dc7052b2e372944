import mne
import numpy as np
import pytest

from mne_megartifact import fit_ica, plan_cleaning
from mne_megartifact.cleaning.blocks import find_runs
from mne_megartifact.cleaning.scene import Scene
from mne_megartifact.cleaning.stages.tones import Tones
from mne_megartifact.components.sensors import Sensors
from mne_megartifact.components.spans import Recording
from mne_megartifact.simulation import simulate_recording
from tests.cleaning.toy import gain, mains, toy, with_data


class Room:
    """A brain at 600 Hz, and an ICA that has seen no tone and nothing over 100 Hz."""

    def __init__(self, system):
        self.raw = simulate_recording(
            system, 30, sfreq=600, artifacts=(), line_freq=50, seed=1_000_002
        )[0].pick("meg")
        self.ica = fit_ica(self.raw, n_components=10, verbose=False)
        self.brain, self.times = self.raw.get_data(), self.raw.times
        self.sensors = Sensors.from_info(self.raw.info)

    def sine(self, frequency, phase=0.0):
        return np.sin(2 * np.pi * frequency * self.times + phase)

    def sized(self, values, level):
        return values * level * self.brain.std() / values.std()

    def outside(self, wave, level=1.0, seed=0):
        fields = self.sensors.distant_fields(2)
        fields = fields / np.maximum(np.linalg.norm(fields, axis=0), 1e-30)
        field = fields[:, 3:] @ np.random.default_rng(seed).normal(size=5)
        return self.sized(np.outer(field, wave), level)

    def inside(self, waves, level=0.4, depth=0.06):
        rng, count = np.random.default_rng(1), len(waves)
        info = self.raw.info.copy()
        info["dev_head_t"] = mne.Transform("meg", "head")
        centre = self.sensors.helmet_frame()[0]
        places = rng.normal([0, 0, 1], 0.8, (count, 3))
        places *= depth / np.linalg.norm(places, axis=1, keepdims=True)
        moments = np.cross(places, rng.normal(size=(count, 3)))
        moments /= np.linalg.norm(moments, axis=1, keepdims=True)
        ones = np.ones(count)
        dipoles = mne.Dipole(np.arange(count), centre + places, ones, moments, ones)
        sphere = mne.make_sphere_model(centre, None, verbose=False)
        forward = mne.make_forward_dipole(dipoles, sphere, info, verbose=False)[0]
        return self.sized(forward["sol"]["data"] @ np.array(waves), level)

    def taken(self, added, seconds=None, **options):
        inst = with_data(self.raw, self.brain + added)
        if seconds:
            inst = mne.make_fixed_length_epochs(inst, seconds, verbose=False)
        return taken(inst, self.ica, ["brain"] * 10, **options)


def taken(inst, ica, labels, **options):
    context = plan_cleaning(inst, ica, labels=labels, **options)._context(
        Recording(inst, ica)
    )
    scene = Scene(context, find_runs(context.recording)[0])
    if (tones := Tones.learn(scene)) is None:
        return np.zeros((len(scene.fields), context.recording.n_times))
    found = tones.follow(scene.block)
    return scene.fields @ found.fields @ found.waveforms


def lost(signal, estimate):
    return abs(np.sum(signal * estimate) / np.sum(signal**2))


@pytest.fixture(scope="module")
def room():
    return Room("kit160")


@pytest.fixture(scope="module")
def planar():
    return Room("neuromag122")


def sweep(room):
    phase = 2 * np.pi * np.cumsum(60 + 45 * np.sin(room.times / 9)) / 600
    return np.sin(phase) + 0.4 * np.sin(2 * phase)


KINDS = {
    "swelling": lambda room: room.sine(16.7) * (1.1 + room.sine(0.11)),
    "aliased": lambda room: sum(room.sine(185 * k, k) / k for k in (1, 2, 3)),
    "near Nyquist": lambda room: room.sine(297.3),
    "now and then": lambda room: room.sine(33) * (abs(room.times - 12) < 2),
    "sweeping": sweep,
    "mains": lambda room: mains(room.times, None),
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_tone_from_outside_goes_without_a_component(room, kind):
    tone = room.outside(KINDS[kind](room))
    assert gain(tone, room.taken(tone)) > 17


@pytest.mark.parametrize("seconds", [0.3, 1.5])
def test_tones_go_from_short_epochs(room, seconds):
    tone = room.outside(room.sine(130)) + room.outside(room.sine(50.03), seed=1)
    assert gain(tone, room.taken(tone, seconds)) > 20


def test_nothing_is_found_in_a_brain(room, planar):
    assert not room.taken(0).any()
    assert not planar.taken(0).any()


RESPONSES = {
    "beside the mains": (lambda r: [r.sine(51)], 0.06),
    "deep": (lambda r: [r.sine(49)], 0.025),
    "many sources": (
        lambda r: [r.sine(90, k) + r.sine(180) / 3 for k in range(6)],
        0.06,
    ),
    "a harmonic on the mains": (lambda r: [r.sine(25) + r.sine(50) / 2], 0.06),
    "comb": (lambda r: [np.exp(-(((r.times % 0.2 - 0.1) / 0.004) ** 2)) - 0.035], 0.06),
    "ripples": (lambda r: [r.sine(140) * np.maximum(r.sine(0.8), 0) ** 8], 0.05),
}


@pytest.mark.parametrize("kind", RESPONSES)
@pytest.mark.parametrize("array", ["room", "planar"])
def test_the_brains_tones_stay_while_the_mains_goes(request, array, kind):
    room = request.getfixturevalue(array)
    waves, depth = RESPONSES[kind]
    response = room.inside(waves(room), depth=depth)
    hum = room.outside(mains(room.times, None))
    found = room.taken(hum + response)
    if "harmonic" in kind:
        # Mains that stays is coherent with the response by chance, and cancels here.
        found, twin = (found - room.taken(hum - response)) / 2 + hum, found
        # What is in doubt stays, which is never more than the response itself.
        assert np.sum((twin - hum) ** 2) < np.sum(response**2)
    else:
        assert gain(hum, found) > 18
    assert lost(response, found - hum) < 0.02


def test_a_tone_with_a_disordered_field_goes_unless_the_brains_look_so_too(room):
    rng = np.random.default_rng(0)
    tone = room.sized(np.outer(rng.normal(size=160), room.sine(23.3)), 0.5)
    assert gain(tone, room.taken(tone)) > 15
    response = room.inside([room.sine(23.3)])
    raw, ica = with_data(room.raw, room.brain + response), room.ica.copy()
    order = rng.permutation(160)
    for info in (raw.info, ica.info):
        places = [channel["loc"].copy() for channel in info["chs"]]
        for channel, other in zip(info["chs"], order, strict=True):
            channel["loc"] = places[other]
    assert lost(response, taken(raw, ica, ["brain"] * 10)) < 0.01


def test_alpha_does_not_shelter_the_mains_as_its_harmonic(room):
    hum = room.outside(room.sine(50.02))
    alpha = room.inside([room.sine(10) * (1 + 0.5 * room.sine(0.13))], level=0.3)
    assert gain(hum, room.taken(hum + alpha)) > 25


@pytest.mark.parametrize("leave", ["line noise", "other"])
def test_each_class_can_be_left(room, leave):
    tones = {
        "line noise": room.outside(room.sine(50.02)),
        "other": room.outside(room.sine(130), seed=1),
    }
    found = room.taken(sum(tones.values()), leave=leave)
    assert lost(tones.pop(leave), found) < 0.001
    assert gain(*tones.values(), found) > 20


@pytest.mark.parametrize(("label", "goes"), [("other", True), ("eye blink", False)])
def test_without_geometry_only_a_labelled_tone_goes(label, goes):
    data = toy()
    tone = np.outer(data.mixing[:, 0], 3 * np.sin(2 * np.pi * 37 * data.times))
    raw = with_data(data.raw, data.raw.get_data() + tone)
    found = taken(raw, data.ica, [label, *data.labels[1:]])
    assert gain(tone, found) > 20 if goes else not found.any()
