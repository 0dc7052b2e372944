import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from mne_megartifact.simulation import simulate_recording
from mne_megartifact.simulation.catalogue import PATTERNS, SOURCES
from mne_megartifact.simulation.head import Head, QuickHead
from mne_megartifact.simulation.sources.heart import Rhythm, heart_vector
from mne_megartifact.simulation.systems import system_sensors
from mne_megartifact.simulation.timeline import Timeline, bell
from mne_megartifact.training.data.scenarios import random_recording

# One sample of each class in fT, from release 0.1.
RELEASED = [220.407, -3.64617, -198.814, -82.5315, -381.587, 0.0, -102.814]
# The RMS of each class in fT, from the same release.
RELEASED_TRAINING = [642.54, 102.86, 2276.79, 202.32, 601.99, 0.0, 354.7]


def alone(name, duration=20, **options):
    options = {"brain": None, "rng": 0, "verbose": False} | options
    return simulate_recording("opm", duration, artifacts=name, **options)


def leading(truth, label):
    field = truth[label] - truth[label].mean(axis=1, keepdims=True)
    return np.linalg.eigh(field @ field.T)[1][:, -1] @ field


def peak(wave, sfreq=250):
    freqs, power = signal.periodogram(wave, sfreq)
    return freqs[power.argmax()]


def onsets(events, name="heartbeat"):
    return events.onset[events.description == name]


def as_raw(values, kind):
    info = mne.create_info(len(values), 360, kind)
    return mne.io.RawArray(values, info, verbose=False)


def test_a_released_seed_gives_the_released_recording():
    patterns = ["spikes", "delta", "mu", "spindles", "evoked", "steady state"]
    _, truth = simulate_recording("opm", 3, brain=patterns, seed=5, verbose=False)
    assert_allclose([1e15 * truth[label][7, 300] for label in truth], RELEASED, 1e-3)


@pytest.mark.parametrize("name", sorted(SOURCES))
def test_a_source_adds_to_its_class_and_leaves_the_rest(name):
    usual = ["muscle artifact", "line noise"]
    before, after = (alone(names, 4)[1] for names in (usual, [name, *usual]))
    for label in before:
        changed = not np.array_equal(before[label], after[label])
        assert changed == (label == SOURCES[name].label)
        assert np.isfinite(after[label]).all()


@pytest.mark.parametrize("sfreq", [60, 1000])
def test_everything_is_finite_in_one_second_at_any_rate(sfreq):
    raw, _ = alone(list(SOURCES), 1, sfreq=sfreq, brain=list(PATTERNS))
    assert np.isfinite(raw.get_data()).all()


def test_hearts_beat_as_their_names_say():
    def gaps(name, event="heartbeat"):
        return np.diff(onsets(alone(name)[1].events, event))

    assert 105 < 60 / np.median(gaps("infant heart")) < 210
    assert 115 < 60 / np.median(gaps("fetal heart", "fetal heartbeat")) < 175
    paced, irregular = gaps("paced heart"), gaps("fibrillating heart")
    assert np.median(np.abs(np.diff(paced))) < 0.01 * paced.mean()
    assert np.median(np.abs(np.diff(irregular))) > 0.1 * irregular.mean()


def test_a_broad_beat_is_slower_than_an_infants():
    def sharpness(name):
        wave = leading(alone(name)[1], "heart beat")
        return np.diff(wave).std() / wave.std()

    assert sharpness("broad heart") < 0.5 * sharpness("infant heart")


def test_tones_are_at_their_frequencies():
    def frequency(name, sfreq):
        return peak(leading(alone(name, 4, sfreq=sfreq)[1], "other"), sfreq)

    assert frequency("railway", 250) == pytest.approx(16.7, abs=0.2)
    assert 130 <= frequency("deep brain stimulator", 1000) <= 185
    assert frequency("chpi", 1000) in (293, 307, 314, 321)
    wave = leading(alone("sweep", 60)[1], "other")
    peaks = [peak(part) for part in np.split(wave, 30)]
    assert max(peaks) > 1.25 * min(peaks)


def test_joined_runs_jump_where_mne_would_mark_the_join():
    raw, truth = alone("joined runs")
    assert sorted(raw.annotations.description) == ["BAD boundary", "EDGE boundary"]
    (jump,) = np.flatnonzero(np.diff(truth["other"][0]))
    assert raw.times[jump + 1] == pytest.approx(raw.annotations.onset[0])


def test_tags_and_stimuli_span_their_ranges():
    tags, rates = [], []
    for seed in range(30):
        time = Timeline(250, 1500, np.random.default_rng(seed))
        tags.append(peak(PATTERNS["tagging"].waveform(time)))
        PATTERNS["median nerve"].waveform(time)
        rates.append(len(onsets(time.annotations(), "stimulus")) / time.duration)
    assert min(tags) < 15 and max(tags) > 70 and 4 < max(rates) < 5.5


def test_a_short_ecg_drives_the_heart_and_repeats_in_rhythm():
    lag = np.arange(3600) / 360 % 0.8
    ecg = as_raw(np.array([bell(lag, 0.3, 0.012), bell(lag, 0.31, 0.015)]), "ecg")
    truth = alone("heart beat", 30, ecg=ecg)[1]
    beats = onsets(truth.events)
    assert len(beats) >= 37
    assert_allclose(np.diff(beats), 0.8, atol=0.01)
    wave = np.abs(leading(truth, "heart beat"))
    assert wave[np.round(beats * 250).astype(int)].min() > 0.7 * wave.max()


def test_an_eeg_drives_the_cortex_and_not_the_artifacts():
    eeg = as_raw(np.sin(2 * np.pi * 37 * np.arange(1800)[None] / 360), "eeg")
    plain, driven = (alone("muscle", 8, brain=(), eeg=one)[1] for one in (None, eeg))
    assert peak(np.diff(leading(driven, "brain"))) == pytest.approx(37, abs=0.3)
    assert_array_equal(
        *(t.parts["muscle artifact"][0].waveforms for t in (plain, driven))
    )


@pytest.mark.parametrize(
    ("artifacts", "options", "message"),
    [
        ("heart", {"ecg": as_raw(np.ones((1, 2000)), "ecg")}, "none flat"),
        ("heart", {"ecg": as_raw(np.arange(2e3)[None], "misc")}, "of type 'ecg'"),
        ("eye", {"ecg": as_raw(np.arange(2e3)[None], "ecg")}, "Add that"),
        ("eye", {"eeg": as_raw(np.arange(2e3)[None], "eeg")}, "brain=None"),
        ("railways", {}, "Did you mean 'railway'"),
    ],
)
def test_unusable_arguments_are_refused(artifacts, options, message):
    with pytest.raises(ValueError, match=message):
        alone(artifacts, **options)


def test_the_quick_head_agrees_with_mne():
    places = np.array([[0.03, 0.02, 0.05], [-0.04, -0.03, 0.01]])
    exact, quick = (
        kind.place(system_sensors("opm"), np.random.default_rng(0)).conducted(places)
        for kind in (Head, QuickHead)
    )
    assert np.linalg.norm(quick - exact) < 0.005 * np.linalg.norm(exact)


def test_a_released_seed_gives_the_released_training_recording():
    truth = random_recording(np.random.default_rng(1_000_003), "opm")
    sizes = [1e15 * truth[label].std() for label in truth]
    assert_allclose(sizes, RELEASED_TRAINING, 1e-3)


def test_flux_jumps_step_several_sensors_at_once():
    truth = alone("flux jumps", 60)[1]
    steps = np.diff(truth["channel noise"]) != 0
    jumps = np.flatnonzero(steps.any(axis=0))
    assert_allclose(jumps / 250, onsets(truth.events, "sensor jump"), atol=0.005)
    assert (steps[:, jumps].sum(axis=0) >= 2).all()


def test_a_heart_without_t_wave_is_still_between_its_beats():
    def restlessness(t_wave, seed):
        time = Timeline(250, 5000, np.random.default_rng(seed))
        wave = heart_vector(time, Rhythm(rates=(60, 60), t_wave=t_wave))[0]
        beats = np.round(250 * onsets(time.annotations())[1:-1]).astype(int)
        return np.ptp(wave[beats[:, None] + np.arange(40, 110)].mean(axis=0))

    # Some bodies recoil after each beat.
    ratios = [restlessness(0, seed) / restlessness(1, seed) for seed in range(9)]
    assert np.median(ratios) < 0.3


@pytest.mark.parametrize(("name", "least"), [("tacs", 25), ("opm motion", 4)])
def test_stimulation_and_motion_dwarf_the_brain(name, least):
    truth = alone(name, brain=())[1].filter(1, None)
    assert truth["other"].std() > least * truth["brain"].std()


def test_motion_is_a_smooth_field_and_a_muscle_of_many_fibres_has_no_low_rank():
    moving = alone("opm motion")[1]["other"]
    room = np.linalg.qr(system_sensors("opm").distant_fields(2))[0]
    assert np.linalg.norm(room.T @ moving) > 0.99 * np.linalg.norm(moving)
    sizes = np.linalg.svd(alone("many fibres")[1]["muscle artifact"], compute_uv=False)
    assert sizes[5] > 0.02 * sizes[0]


@pytest.mark.parametrize(
    ("name", "label", "event"),
    [("speech", "muscle artifact", "speech"), ("passing noise", "other", "room")],
)
def test_what_comes_and_goes_is_silent_outside_its_events(name, label, event):
    raw, truth = alone(name, 60)
    inside = np.zeros(raw.n_times, bool)
    for one in truth.events[truth.events.description == event]:
        lag = raw.times - one["onset"]
        inside |= (lag >= 0) & (lag <= one["duration"] + 1e-6)
    assert 0 < inside.mean() < 1
    assert truth[label][:, inside].any() and not truth[label][:, ~inside].any()
