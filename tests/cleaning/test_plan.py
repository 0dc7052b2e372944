from pathlib import Path

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure
from mne.preprocessing import read_ica
from numpy.testing import assert_allclose, assert_array_equal

from mne_megartifact import plan_cleaning, read_cleaning_plan
from tests.cleaning.toy import toy


@pytest.fixture(scope="module")
def data():
    return toy("eye blink", "heart beat", "line noise", duration=12)


@pytest.fixture
def plan(data):
    return plan_cleaning(data.raw, data.ica, labels=data.labels)


def test_the_table_follows_the_users_changes(plan):
    untouched = plan.copy()
    plan.keep(0).drop([3]).relabel(4, "muscle").leave("ecg")
    table = plan.to_data_frame()
    assert table.label[4] == "muscle artifact"
    expected = [
        "keep",
        "subtract leaks",
        "subtract",
        "drop",
        "subtract",
        "subtract leaks",
    ]
    assert table.action[:6].tolist() == expected
    assert table.reason.str.contains("by the user").to_numpy().nonzero()[
        0
    ].tolist() == [0, 3, 4]
    assert untouched.actions[:4] == ["subtract"] * 3 + ["subtract leaks"]
    assert plan.relabel(0, "eog").actions[0] == "subtract"


def test_a_wrong_change_changes_nothing(plan):
    actions = plan.actions
    with pytest.raises(ValueError, match="no component 10"):
        plan.drop([4, 10])
    with pytest.raises(ValueError, match="Unknown class"):
        plan.relabel(4, "sneeze")
    assert plan.actions == actions


def test_kept_is_untouched_and_dropped_is_gone(plan, data):
    found = plan.keep([0, 6]).drop(7).estimate(data.raw, data.ica)
    assert not found[[0, 6]].any() and found[8].any()
    assert_allclose(found[7], data.brain[7] + data.artifact[7], atol=1e-9)
    change = data.raw.get_data() - plan.apply(data.raw, data.ica).get_data()
    assert_allclose(change, data.mixing @ found, atol=1e-22)


def test_doubt_is_the_models_until_the_user_decides(plan):
    plan.proba[5] = [0.6, 0.4, 0, 0, 0, 0, 0]
    assert np.flatnonzero(plan.doubtful).tolist() == [5]
    assert plan.actions[5] == "subtract"
    assert plan.relabel(5, "brain").actions[5] == "subtract leaks"


def test_a_saved_plan_cleans_the_same_with_a_saved_ica(plan, data, tmp_path):
    plan.keep(0).drop(3).relabel(4, "muscle").leave("ecg")
    plan.save(tmp_path / "plan.h5")
    data.ica.save(tmp_path / "toy_ica.fif", verbose=False)
    again = read_cleaning_plan(tmp_path / "plan.h5")
    assert again.to_data_frame().equals(plan.to_data_frame())
    assert again.options == plan.options
    found = again.estimate(data.raw, read_ica(tmp_path / "toy_ica.fif", verbose=False))
    assert_allclose(found, plan.estimate(data.raw, data.ica), atol=1e-2)
    with pytest.raises(FileExistsError):
        plan.save(tmp_path / "plan.h5")


def test_another_ica_is_refused(plan, data):
    swapped = data.ica.copy()
    swapped.unmixing_matrix_ = swapped.unmixing_matrix_[::-1]
    swapped.mixing_matrix_ = swapped.mixing_matrix_[:, ::-1]
    for ica in (toy(duration=1, seed=1).ica, swapped):
        with pytest.raises(ValueError, match="made for another ICA"):
            plan.apply(data.raw, ica)


def test_newer_and_damaged_files_are_refused(plan, tmp_path):
    path = tmp_path / "plan.h5"
    plan.save(path)
    with h5py.File(path, "r+") as file:
        file["decisions"][()] = "{"
    with pytest.raises(ValueError, match="plan.h5 is damaged"):
        read_cleaning_plan(path)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ValueError, match="Upgrade"):
        read_cleaning_plan(path)


def test_a_plan_of_format_1_opens():
    plan = read_cleaning_plan(Path(__file__).parents[1] / "stored" / "plan_v1.h5")
    assert plan.actions[:5] == ["keep", "keep", "emd", "drop", "emd"]
    assert plan.left == ("heart beat",)
    assert plan.options.band == (30, np.inf)
    assert_array_equal(plan.proba.argmax(axis=1)[:4], [2, 3, 4, 0])


def test_a_plan_of_format_2_opens():
    plan = read_cleaning_plan(Path(__file__).parents[1] / "stored" / "plan_v2.h5")
    assert plan.actions[:4] == ["subtract", "subtract", "subtract leaks", "drop"]
    assert plan.left == ("line noise",)
    assert "fell back" in plan.reasons[0]
    assert plan._grounds[0].reason == "follows eog"
    assert plan._references[0].agreement[0] == 0.9
    assert plan._event_inputs.events[1] == [150, 0, 1]


def test_the_figure_names_each_action(plan):
    axes = Figure().subplots()
    plan.drop(3).plot(axes=axes)
    notes = [text.get_text() for text in axes.child_axes[0].get_yticklabels()]
    assert notes[0] == "eye blink: subtract" and notes[3] == "brain: drop"
