"""What a Cleaner learns, and what it does with a study's other data."""

from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import find_peaks

from mne_megartifact import (
    CLASSES,
    Cleaner,
    clean_components,
    fit_ica,
    plan_cleaning,
    read_cleaner,
)
from mne_megartifact.cleaning import blocks
from mne_megartifact.components.sensors import Sensors
from mne_megartifact.simulation import simulate_recording
from tests.cleaning.toy import gain, toy, with_data


@pytest.fixture(scope="module")
def labels(case):
    return [CLASSES[column] for column in case.shares.argmax(axis=1)]


@pytest.fixture(scope="module")
def cleaner(case, labels):
    return Cleaner(case.filtered, case.ica, labels=labels)


@pytest.fixture(scope="module")
def brain(case):
    return case.truth.filter(1, None)["brain"]


@pytest.fixture(scope="module")
def data():
    return toy("eye blink", "muscle artifact", shared=0.9)


def error_gain(raw, cleaned, brain, rows=slice(None)):
    before, after = (inst.get_data()[rows] - brain[rows] for inst in (raw, cleaned))
    return 10 * np.log10(before.var() / after.var())


def test_learning_and_applying_are_the_one_call_and_change_nothing(case, labels):
    plan = plan_cleaning(case.filtered, case.ica, labels=labels)
    table = plan.to_data_frame()
    cleaner = Cleaner(case.filtered, case.ica, plan=plan)
    operator, marks = cleaner.operator(10), cleaner.annotations
    cleaner.apply(case.raw)
    cleaner.plan.drop(0)
    assert_array_equal(
        cleaner.apply(case.filtered).get_data(),
        plan.apply(case.filtered, case.ica).get_data(),
    )
    assert plan.to_data_frame().equals(table)
    assert_array_equal(cleaner.operator(10), operator)
    assert cleaner.annotations == marks


@pytest.mark.parametrize("method", ["subtract", "exclude", "lowpass"])
@pytest.mark.parametrize("freq", [3.5, 5.0, 33.0])
def test_the_operator_is_what_happens_to_a_sinusoid(data, method, freq):
    plan = plan_cleaning(data.raw, data.ica, labels=data.labels, method=method)
    cleaner = Cleaner(data.raw, data.ica, plan=plan.keep(3).drop(4))
    pattern = data.mixing @ np.random.default_rng(0).normal(size=10)
    wave = np.sin(2 * np.pi * freq * data.times)
    cleaned = cleaner.apply(with_data(data.raw, np.outer(pattern, wave))).get_data()
    expected = np.outer(cleaner.operator(freq) @ pattern, wave)
    assert_allclose(cleaned[:, 2000:-2000], expected[:, 2000:-2000], atol=1e-14)
    assert np.abs(data.mixing[:, 4] @ cleaner.operator(freq)).max() < 1e-20


def test_the_filter_is_a_projection_inside_each_band(cleaner):
    for freq in (1.7, 3.7, 10, 36):
        operator = cleaner.operator(freq)
        assert_allclose(operator @ operator, operator, atol=1e-8)
        assert cleaner.rank((freq, freq)) == {"mag": round(np.trace(operator))}
    assert 140 < cleaner.rank((1, 40))["mag"] <= cleaner.rank((10, 10))["mag"] < 160


@pytest.mark.parametrize("baseline", [None, (None, 0)])
def test_an_average_gets_the_filter_of_its_trials(data, baseline):
    cleaner = Cleaner(data.raw, data.ica, labels=data.labels)
    events = mne.make_fixed_length_events(data.raw, start=1, stop=38, duration=1.3)
    epochs = mne.Epochs(data.raw, events, baseline=baseline, preload=True)
    evoked = epochs.average()
    cleaned = cleaner.apply(evoked)
    assert_allclose(cleaned.data, cleaner.apply(epochs).average().data, atol=1e-17)
    assert np.abs(cleaned.data - evoked.data).max() > 1e-13
    assert (cleaned.nave, cleaned.baseline) == (evoked.nave, evoked.baseline)
    assert_array_equal(evoked.data, epochs.average().data)


def test_short_epochs_are_cleaned_about_as_well_as_the_raw(case, cleaner, brain):
    events = mne.make_fixed_length_events(case.filtered, duration=0.71)[1:-1]

    def cut(raw):
        return mne.Epochs(raw, events, baseline=None, preload=True)

    epochs, pure = cut(case.filtered), cut(with_data(case.filtered, brain)).get_data()
    whole = error_gain(epochs, cut(cleaner.apply(case.filtered)), pure)
    assert error_gain(epochs, cleaner.apply(epochs), pure) > whole - 2
    assert error_gain(epochs, cleaner.plan.apply(epochs, case.ica), pure) > whole - 2


@pytest.mark.parametrize("fault", ["dead", "marked", "marked and NaN"])
@pytest.mark.parametrize("learns", [False, True])
def test_a_failed_sensor_is_neither_used_nor_changed(
    case, cleaner, brain, fault, learns
):
    values, good = case.filtered.get_data(), np.arange(160) != 7
    values[7] = {"dead": 0, "marked": 1e-8 * values[9] / values.std()}.get(
        fault, np.nan
    )
    raw = with_data(case.filtered, values)
    raw.info["bads"] = raw.ch_names[7:8] * (fault != "dead")
    used = Cleaner(raw, case.ica, plan=cleaner.plan) if learns else cleaner
    cleaned = used.apply(raw)
    assert_array_equal(cleaned.get_data()[7], values[7])
    usual = error_gain(case.filtered, cleaner.apply(case.filtered), brain, good)
    assert error_gain(raw, cleaned, brain, good) > usual - 1
    if learns:
        operator = used.operator(3)
        assert_array_equal([operator[7], operator[:, 7]], [~good, ~good])


def test_projectors_applied_since_are_no_obstacle(case, cleaner, brain):
    raw = case.filtered.copy()
    room = Sensors.from_info(raw.info).distant_fields(2)[:, 3:5]
    noise = np.random.default_rng(0).normal(size=(2, raw.n_times))
    room = with_data(raw, room @ noise)
    raw.add_proj(mne.compute_proj_raw(room, n_mag=2, verbose=False))
    pure = with_data(raw, brain).apply_proj().get_data()
    later = cleaner.apply(raw).apply_proj()
    first = cleaner.apply(raw.apply_proj())
    assert error_gain(raw, first, pure) > error_gain(raw, later, pure) - 2
    assert_allclose(first.copy().apply_proj().get_data(), first.get_data(), atol=1e-20)


def test_the_rank_never_rises():
    options = {"sfreq": 100, "denoising": "sss", "rng": 1_000_003}
    raw = simulate_recording("neuromag306", 30, **options)[0].filter(1, None)
    cleaner = Cleaner(raw, fit_ica(raw, n_components=12))
    before, after = (
        np.linalg.matrix_rank(
            inst.get_data() / raw.get_data().std(1)[:, None], rtol=1e-11
        )
        for inst in (raw, cleaner.apply(raw))
    )
    assert cleaner.rank((1, 4))["meg"] < after <= before < 100


def test_an_empty_room_gets_the_filter_and_no_heartbeat(case, cleaner):
    noise = 1e-14 * np.random.default_rng(0).normal(size=(160, 20_000))
    room = with_data(case.filtered, noise).resample(300).filter(9.6, 10.4)
    expected = cleaner.operator(10) @ room.get_data()
    assert gain(expected, cleaner.apply(room).get_data()) > 20


def test_the_forward_model_passes_through_the_operator(case, cleaner):
    sphere = mne.make_sphere_model((0, 0, 0.04), 0.09, verbose=False)
    space = mne.setup_volume_source_space(pos=45.0, sphere=sphere, verbose=False)
    forward = mne.make_forward_solution(case.raw.info, None, space, sphere)
    before = forward["sol"]["data"].copy()
    cleaned = mne.convert_forward_solution(cleaner.apply_forward(forward, 3.0))
    assert_allclose(cleaned["sol"]["data"], cleaner.operator(3) @ before, atol=1e-11)
    assert_array_equal(forward["sol"]["data"], before)
    with pytest.raises(ValueError, match="lacks 1 of the cleaned channels"):
        cleaner.apply_forward(forward.pick_channels(forward.ch_names[1:]), 3.0)


def test_each_of_joined_runs_has_its_filter(data):
    moved = data.artifact[[2, 1, 0, *range(3, 10)]] + data.artifact
    second = with_data(data.raw, data.mixing @ (data.brain + moved))
    joined = mne.concatenate_raws([data.raw.copy(), second.copy()])
    cleaner = Cleaner(joined, data.ica, labels=data.labels)
    blink = data.mixing @ moved[:, np.argmax(moved[0] * (data.times % 9 < 7))]
    left = [np.linalg.norm(cleaner.operator(2, run=run) @ blink) for run in (0, 1)]
    assert left[1] < 0.1 * left[0]
    whole = cleaner.apply(joined).get_data()[:, 16000:]
    assert_allclose(cleaner.apply(second, run=1).get_data(), whole, atol=1e-16)
    assert_allclose(cleaner.apply(joined.crop(40)).get_data(), whole, atol=1e-16)


def test_a_rare_artifact_late_in_a_long_run_is_learnt(monkeypatch):
    monkeypatch.setattr(blocks, "_LONGEST", 40.0)
    data = toy("eye blink", duration=200, sfreq=100, shared=0.9)
    data.artifact[:, (data.times < 83) | (data.times > 88)] = 0
    raw = with_data(data.raw, data.mixing @ (data.brain + data.artifact))
    cleaned = clean_components(raw, data.ica, labels=data.labels)
    left = cleaned.get_data() - data.mixing @ data.brain
    assert np.abs(left).max() < 0.15 * np.abs(data.mixing @ data.artifact).max()


def test_rare_clicks_are_removed_where_they_happen_and_annotated():
    data, onsets = toy(), np.array([7.0, 19.0, 31.0])
    lags = (data.times - onsets[:, None]) / 0.01
    clicks = np.outer(np.eye(10)[0], 60 * (lags * np.exp(-(lags**2))).sum(axis=0))
    raw = with_data(data.raw, data.mixing @ (data.brain + clicks))
    raw = mne.io.RawArray(raw.get_data(), raw.info, first_samp=400).set_meas_date(1e9)
    cleaner = Cleaner(raw, data.ica, labels=["channel noise", *data.labels[1:]])
    taken = raw.get_data() - cleaner.apply(raw).get_data()
    assert gain(data.mixing @ clicks, taken) > 8
    marks, marked = cleaner.annotations, np.zeros(raw.n_times, bool)
    assert set(marks.description) == {"jump"}
    for onset, duration in zip(marks.onset - 1, marks.duration, strict=True):
        marked[round(400 * onset) : round(400 * (onset + duration))] = True
    assert marked[(400 * onsets).astype(int)].all() and marked.mean() < 0.15
    assert not taken[:, ~marked].any()


def test_blinks_and_beats_are_annotated():
    data = toy("eye blink", "heart beat")
    marks = Cleaner(data.raw, data.ica, labels=data.labels).annotations
    assert not any(name.lower().startswith("bad") for name in marks.description)
    for row, name in enumerate(["blink", "heartbeat"]):
        true = data.times[find_peaks(data.artifact[row], height=10)[0]]
        found = (marks.onset + marks.duration / 2)[marks.description == name]
        assert len(found) >= len(true) - 1
        assert np.abs(found[:, None] - true).min(axis=1).max() < 0.15


@pytest.mark.parametrize("method", ["subtract", "gate"])
def test_a_saved_cleaner_does_the_same(case, labels, method, tmp_path):
    raw = case.filtered.copy().set_meas_date(1e9)
    raw.info["bads"] = raw.ch_names[3:4]
    cleaner = Cleaner(raw, case.ica, labels=labels, method=method)
    cleaner.save(tmp_path / "a_cleaner.h5")
    again = read_cleaner(tmp_path / "a_cleaner.h5")
    expected = cleaner.apply(case.raw).get_data()
    assert_allclose(
        again.apply(case.raw).get_data(), expected, atol=1e-3 * expected.std()
    )
    assert again.annotations == cleaner.annotations
    assert again.plan.to_data_frame().equals(cleaner.plan.to_data_frame())
    with pytest.raises(FileExistsError):
        cleaner.save(tmp_path / "a_cleaner.h5")


def test_a_cleaner_of_format_1_opens_and_cleans():
    cleaner = read_cleaner(
        Path(__file__).parents[1] / "stored" / "learnt_v1_cleaner.h5"
    )
    data = toy("eye blink", "heart beat", "line noise", shared=0.9)
    taken = data.raw.get_data() - cleaner.apply(data.raw).get_data()
    assert gain(data.mixing @ data.artifact, taken) > 12


def test_a_result_with_more_power_is_an_error(data):
    skewed = data.ica.copy()
    skewed.unmixing_matrix_ = skewed.unmixing_matrix_.copy()
    skewed.unmixing_matrix_[0] += 30 * skewed.unmixing_matrix_[1:].sum(axis=0)
    skewed.mixing_matrix_ = np.linalg.inv(skewed.unmixing_matrix_)
    with pytest.raises(ValueError, match="multiply the power .* fit the ICA"):
        clean_components(data.raw, skewed, labels=data.labels, method="exclude")


def test_wrong_calls_are_named(data):
    cleaner = Cleaner(data.raw, data.ica, labels=data.labels, method="gate")
    with pytest.raises(ValueError, match="'gate' varies in time"):
        cleaner.operator(10)
    with pytest.raises(ValueError, match="run must be from 0 to 0"):
        cleaner.apply(data.raw, run=1)
    with pytest.raises(ValueError, match="freq must be"):
        cleaner.operator(-1)
    with pytest.raises(ValueError, match="band must be"):
        cleaner.rank((30, 8))
    with pytest.raises(ValueError, match="method would do nothing"):
        Cleaner(data.raw, data.ica, plan=cleaner.plan, method="exclude")


def test_the_figure_shows_where_each_topography_is_removed(data):
    figure = Cleaner(data.raw, data.ica, labels=data.labels).plot(show=False)
    curves = {ax.get_title("left"): ax.lines[0] for ax in figure.axes if ax.lines}
    eyes, muscle = (curves[label].get_data() for label in data.labels[:2])
    assert np.interp(2, *eyes) < 5 and np.interp(100, *muscle) < 5
    assert np.interp(100, *eyes) > 80
    plt.close(figure)
