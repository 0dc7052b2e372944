import subprocess
import sys
import tracemalloc
from pathlib import Path

import h5py
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_megartifact import CLASSES, OnlineCleaner, plan_cleaning, read_online_cleaner
from tests.brain_signals import FOREHEAD, Person
from tests.cleaning.toy import toy, with_data

STORED = Path(__file__).parents[1] / "stored"


def taken(live, data):
    """Return what goes from the data, on their own time line."""
    padded = np.pad(data, ((0, 0), (0, live.delay)), "reflect")
    return data - live.process(padded)[:, live.delay :]


def gain(artifact, estimate):
    return 10 * np.log10(artifact.var(1).sum() / (artifact - estimate).var(1).sum())


def learn(run, plan, **options):
    return OnlineCleaner(run.first, run.ica, plan=plan, verbose=False, **options)


def test_it_cleans_new_data_better_than_exclusion(run, live):
    excluded = run.mixing[:, :3] @ np.linalg.pinv(run.mixing)[:3] @ run.data[:-1]
    ours = gain(run.artifact, taken(live, run.data)[:-1])
    assert ours > gain(run.artifact, excluded) + 2


def test_chunks_of_any_size_give_the_same_output(run, live):
    sizes = np.random.default_rng(0).choice([0, 1, 1, 2, 3, 7, 50, 333], 60)
    chunks = np.split(run.data, np.r_[1:40, 40 + sizes.cumsum()], axis=1)
    cleaned = [live.process(chunk) for chunk in chunks]
    assert [one.shape for one in cleaned] == [one.shape for one in chunks]
    assert_array_equal(np.hstack(cleaned), run.cleaned)


@pytest.mark.parametrize(("seconds", "delay"), [(0.05, 10), (0.012, 2), (0, 0)])
def test_all_channels_have_the_delay(run, seconds, delay):
    live = learn(run, run.plan, max_delay=seconds)
    data = run.data[:, :1200]
    cleaned = live.process(data)[:, delay:]
    assert live.delay == delay
    assert_array_equal(cleaned[-1], data[-1, : 1200 - delay])
    went = (data[:, : 1200 - delay] - cleaned)[:-1]
    assert gain(run.artifact[:, : 1200 - delay], went) > 8


def test_no_input_is_changed(run):
    before, plan = run.first.get_data(), run.plan.to_data_frame()
    chunk = run.data[:, :100].copy()
    learn(run, run.plan).process(chunk)
    assert_array_equal(chunk, run.data[:, :100])
    assert_array_equal(run.first.get_data(), before)
    assert run.plan.to_data_frame().equals(plan)
    assert run.ica.exclude == []


def test_an_offset_that_the_calibration_lacked_stays_and_does_no_harm(run, live):
    offsets = 1e-8 * np.arange(len(run.data))[:, None]
    cleaned = live.process(run.data + offsets) - offsets
    assert np.abs(cleaned - run.cleaned).max() < 1e-10
    assert error_after(run, cleaned, 1000) < 0.01


def test_exclusion_is_that_of_mne(run):
    plan = run.plan.copy()
    plan.method = "exclude"
    raw = with_data(run.first, run.data.copy())
    wanted = plan.apply(raw, run.ica, verbose=False).get_data()
    assert_allclose(run.data - taken(learn(run, plan), run.data), wanted, atol=1e-20)


def test_kept_and_dropped_components_and_left_classes_are_obeyed(run):
    plan = run.plan.copy().keep(0).drop(5).leave("line noise")
    unmixing = np.linalg.pinv(run.mixing)
    sources = unmixing @ run.data[:-1]
    went = unmixing @ taken(learn(run, plan), run.data)[:-1]
    assert np.abs(went[0]).max() < 1e-9
    assert np.ptp(sources[5] - went[5]) < 1e-9
    assert went[1].var() > 0.6 * sources[1].var()
    assert went[2].var() < 0.02 * sources[2].var()


def test_the_mains_is_removed_as_it_drifts():
    made = toy(duration=70, sfreq=400)
    frequency = np.interp(made.times, [30, 60], [50, 50.3])
    phase = 2 * np.pi * np.cumsum(frequency) / 400
    mains = made.mixing[:, :1] * (6 * np.sin(phase) + 2 * np.sin(3 * phase))
    raw = with_data(made.raw, made.raw.get_data() + mains)
    first = raw.copy().crop(0, 30)
    plan = plan_cleaning(first, made.ica, labels=["line noise", *made.labels[1:]])
    went = taken(OnlineCleaner(first, made.ica, plan=plan), raw.get_data(start=12000))
    assert gain(mains[:, 12400:], went[:, 400:]) > 22
    # The filter sees padding ahead of the very last samples.
    assert gain(mains[:, -2020:-20], went[:, -2020:-20]) > 27


@pytest.mark.parametrize("interval", [0.5, 1.3])
def test_a_heart_is_removed_at_another_rate(run, live, interval):
    made = toy(duration=15, sfreq=200, seed=1)
    corners = [-0.03, 0, 0.025, 0.05, 0.18, 0.27, 0.34], [0, 1, -0.4, 0, 0, 0.3, 0]
    beats = 12 * np.interp((made.times + 0.4) % interval - 0.1, *corners)
    unmixing = np.linalg.pinv(run.mixing)
    field = run.artifact @ np.linalg.pinv(unmixing[:3] @ run.artifact)[:, 1:2]
    data = run.data.copy()
    data[:-1] = run.mixing @ made.brain + field * beats
    went = taken(live, data)[:-1]
    excluded = run.mixing[:, :3] @ unmixing[:3] @ data[:-1]
    assert gain(field * beats, went) > gain(field * beats, excluded) + 2


def test_the_tones_of_head_position_coils_stay():
    made = toy("muscle artifact", "line noise", duration=30, sfreq=400)
    wave = np.sin(2 * np.pi * 83 * made.times)
    coil = 30 * made.mixing[:, :4].sum(axis=1, keepdims=True) * wave
    raw = with_data(made.raw, made.raw.get_data() + coil)
    with raw.info._unlock():
        raw.info["hpi_meas"] = [{"hpi_coils": [{"number": 1, "coil_freq": 83.0}]}]
    plan = plan_cleaning(raw, made.ica, labels=made.labels).drop(3)
    went = taken(OnlineCleaner(raw, made.ica, plan=plan), raw.get_data())
    assert abs(np.sum((went * coil)[:, 400:]) / np.sum(coil**2)) < 1e-4
    assert gain((made.mixing @ made.artifact)[:, 400:], went[:, 400:]) > 6


def test_memory_stays_the_same(run, live):
    tracemalloc.start()
    sizes = []
    for _ in range(3):
        for chunk in np.split(run.data[:, :1000], 100, axis=1):
            live.process(chunk)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[2] - sizes[1] < 2000


def error_after(run, cleaned, start, rows=slice(-1)):
    """Return how far the output is from the undisturbed one, against the artifact."""
    difference = (cleaned - run.cleaned)[rows, start:]
    return difference.var(axis=1).sum() / run.artifact.var(axis=1).sum()


@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0, 1e-6])
def test_a_gap_passes_through_with_one_warning_and_is_forgotten(run, live, value):
    data = run.data.copy()
    data[:-1, 401:600] = data[:-1, 800:900] = value
    with pytest.warns(RuntimeWarning, match="have a gap") as caught:
        cleaned = live.process(data)
    assert len(caught) == 1
    assert_array_equal(cleaned[:-1, 420:610], value)
    assert np.isfinite(cleaned[:, 910:]).all()
    assert error_after(run, cleaned, 1400) < 0.01


@pytest.mark.parametrize("value", [np.nan, 0.0, 1e-6, 1.7e308])
def test_the_others_are_cleaned_while_a_sensor_is_dead(run, live, value):
    data = run.data.copy()
    data[3, 401:2000] = value
    data[3, 2000:] += 3e-11
    with pytest.warns(RuntimeWarning, match=live.ch_names[3]) as caught:
        cleaned = live.process(data)
    assert len(caught) == 1
    assert_array_equal(cleaned[3, 420:2010], value)
    assert error_after(run, cleaned, 0, np.arange(15) != 3) < 0.002
    assert error_after(run, cleaned, 2030, [3]) < 0.001


def test_bad_chunks_are_refused_and_change_nothing(run, live):
    with pytest.raises(ValueError, match=r"15 channels; got \(14, 9\)"):
        live.process(run.data[1:, :9])
    with pytest.raises(ValueError, match=r"data\.T"):
        live.process(run.data[:, :9].T)
    with pytest.raises(TypeError, match="real numbers"):
        live.process(run.data.astype(complex))
    assert_array_equal(live.process(run.data[:, :200]), run.cleaned[:, :200])


def test_bad_calibrations_are_refused(run):
    with pytest.raises(ValueError, match="10.0 s of usable data"):
        OnlineCleaner(run.first.copy().crop(0, 10), run.ica, plan=run.plan)
    with pytest.raises(TypeError, match="must be a Raw"):
        OnlineCleaner(mne.make_fixed_length_epochs(run.first), run.ica)
    with pytest.raises(TypeError, match="must be a CleaningPlan"):
        learn(run, run.plan.labels)
    with pytest.raises(ValueError, match="in seconds, from 0 to 0.05"):
        learn(run, run.plan, max_delay=50)
    with pytest.raises(ValueError, match="another ICA"):
        OnlineCleaner(run.first, toy(seed=1).ica, plan=run.plan)
    plan = run.plan.copy()
    plan.method = "gate"
    with pytest.raises(ValueError, match="'subtract' or 'exclude'"):
        learn(run, plan)


def test_bad_spans_of_the_calibration_are_not_learnt_from(run, live):
    data = run.first.get_data()
    data[:-1, 1000:1200], data[:-1, 3000:3200] = np.nan, 1e4 * data[:-1, 3000:3200]
    first = with_data(run.first, data)
    first.set_annotations(mne.Annotations([5, 15], 1, "BAD_"))
    went = taken(OnlineCleaner(first, run.ica, plan=run.plan), run.data)
    assert (
        gain(run.artifact, went[:-1])
        > gain(run.artifact, taken(live, run.data)[:-1]) - 1.5
    )


def test_another_process_reads_it_and_cleans_alike(run, live, tmp_path):
    live.process(run.data[:, :77])
    live.save(tmp_path / "a_live.h5")
    np.save(tmp_path / "data.npy", run.data[:, :600])
    code = (
        "import sys, numpy as np; from mne_megartifact import read_online_cleaner;"
        "live = read_online_cleaner(sys.argv[1] + '/a_live.h5');"
        "data = np.load(sys.argv[1] + '/data.npy');"
        "np.save(sys.argv[1] + '/out', live.process(data))"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path], check=True, timeout=300)
    assert_allclose(np.load(tmp_path / "out.npy"), run.cleaned[:, :600], atol=1e-20)


def test_files_are_not_overwritten_and_bad_ones_are_named(live, tmp_path):
    live.save(path := tmp_path / "a_live.h5")
    with pytest.raises(FileExistsError):
        live.save(path)
    with h5py.File(path, "r+") as file:
        del file["chain/causal/kernels"]
    with pytest.raises(ValueError, match="a_live.h5 is damaged"):
        read_online_cleaner(path)
    live.save(path, overwrite=True)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ValueError, match="format version 99"):
        read_online_cleaner(path)
    with pytest.raises(ValueError, match="not a mne-megartifact live cleaner"):
        read_online_cleaner(STORED / "plan_v1.h5")


@pytest.mark.parametrize(("version", "least"), [(1, 12), (2, 10)])
def test_a_stored_file_still_cleans(run, version, least):
    live = read_online_cleaner(STORED / f"cleaner_v{version}_live.h5")
    assert (live.delay, live.sfreq, live.ch_names) == (10, 200, run.first.ch_names)
    assert gain(run.artifact, taken(live, run.data)[:-1]) > least


def test_a_response_in_an_artifacts_component_stays_in_other_bands(run, live):
    times = np.arange(run.data.shape[1]) / 200
    burst = np.exp(-(((times % 0.9 - 0.3) / 0.05) ** 2)) * np.sin(
        2 * np.pi * 35 * times
    )
    response = run.mixing[:, :1] * burst
    without = taken(live, run.data)[:-1]
    live.reset()
    went = taken(live, run.data + np.pad(response, ((0, 1), (0, 0))))[:-1] - without
    assert np.sum(went * response) / np.sum(response**2) < 0.2


def test_an_artifact_is_removed_alike_however_weak_it_is(run, live):
    without, shares = taken(live, run.data), []
    for size in (0.001, 1.0):
        live.reset()
        added = size * np.pad(run.artifact[:, ::-1], ((0, 1), (0, 0)))
        shares.append(gain(added, taken(live, run.data + added) - without))
    assert shares[0] == pytest.approx(shares[1], abs=0.01)
    assert shares[0] > 20


@pytest.mark.filterwarnings("ignore:Not finite, flat or far out of range")
@pytest.mark.parametrize("size", [3, 15])
def test_a_lasting_step_on_all_sensors_is_soon_forgotten(run, live, size):
    step = np.zeros(run.data.shape)
    heights = np.random.default_rng(0).normal(size=(14, 1))
    step[:-1, 530:] = size * run.data[:-1].std() * heights
    cleaned = live.process(run.data + step) - np.roll(step, live.delay, axis=1)
    assert error_after(run, cleaned, 1200) < 0.01


def test_a_channel_marked_bad_after_the_fit_is_neither_read_nor_changed(run):
    first, data = run.first.copy(), run.data.copy()
    first.info["bads"] = [first.ch_names[3]]
    live = OnlineCleaner(first, run.ica, plan=run.plan.copy().drop(9))
    went = taken(live, data)
    data[3] *= 1000
    live.reset()
    assert_array_equal(taken(live, data), went)
    assert not went[3].any()
    assert gain(np.delete(run.artifact, 3, 0), np.delete(went[:-1], 3, 0)) > 6


def test_high_passed_data_are_cleaned_from_a_start_within_a_blink():
    made = toy("eye blink", duration=30, sfreq=200)
    raw = made.raw.copy().filter(1, None)
    artifact = with_data(raw, made.mixing @ made.artifact).filter(1, None).get_data()
    plan = plan_cleaning(raw, made.ica, labels=made.labels)
    peak = np.abs(artifact[0, :1000]).argmax()
    went = taken(OnlineCleaner(raw, made.ica, plan=plan), raw.get_data()[:, peak:])
    assert gain(artifact[:, peak : peak + 200], went[:, :200]) > 8


def test_a_stream_must_suit_the_calibration(run, live):
    with pytest.raises(TypeError, match="must be an mne_lsl"):
        live.attach(run.first)
    with pytest.raises(ValueError, match="runs at 250 Hz, and the calibration at 200"):
        live._callback(mne.create_info(live.ch_names, 250))
    with pytest.raises(ValueError, match="had 15 channels .* has 14 now"):
        live._callback(run.first.info)(run.data[1:, :5].T, np.arange(5.0))


def test_frontal_responses_that_the_calibration_lacked_stay_in_meg(case):
    labels = [CLASSES[k] for k in case.shares.argmax(axis=1)]
    plan = plan_cleaning(case.filtered, case.ica, labels=labels)
    live = OnlineCleaner(case.filtered, case.ica, plan=plan)
    data = case.filtered.get_data(stop=2400)
    person = Person(case.raw.info, case.raw.times[:2400], np.random.default_rng(0))
    waves = [person.train(person.onsets(1, 0.3), [(30, 0.3, 0.07)]) for _ in range(4)]
    response = person.fields([FOREHEAD], 4) @ np.array(waves)
    without = taken(live, data)
    live.reset()
    went = taken(live, data + response) - without
    assert abs(np.sum(went * response) / np.sum(response**2)) < 0.03
    assert gain(data - case.truth.filter(1, None)["brain"][:, :2400], without) > 8


def test_a_new_jump_of_one_sensor_does_not_spread(run, live):
    data = run.data.copy()
    data[3, 501:] += 3 * data[3].std()
    with pytest.warns(RuntimeWarning, match=live.ch_names[3]):
        cleaned = live.process(data)
    assert error_after(run, cleaned, 0, np.arange(15) != 3) < 1e-4
    assert_allclose((cleaned - run.cleaned)[3, 530:], 3 * run.data[3].std(), rtol=0.05)
