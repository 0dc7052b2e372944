import threading

import numpy as np
import pytest
from qtpy.QtCore import QPoint, Qt

from mne_megartifact import CleaningPlan


def close_up(window):
    return [line.get_ydata() for line in window.review.view.traces.window.lines]


def statistic(window, column, row=1):
    return window.review.details.statistics.column(column)[row]


def test_doubtful_components_come_first_and_artifacts_next(window):
    plan, order = window.session.state.plan, window.review.components.order
    assert sorted(order) == list(range(20))
    assert plan.doubtful[order[0]]
    is_brain = [plan.labels[pick] == "brain" for pick in order[1:]]
    assert is_brain == sorted(is_brain)
    expected = f"ICA{order[0]:03d}: brain (0.60), needs a second look"
    assert window.review.heading.text() == expected


def test_relabelling_by_key_cleans_anew_and_is_undone(window, press):
    pick, session = window.review.components.pick, window.session
    assert (statistic(window, 1), session.unsaved) == ("1.00", False)
    press("3")
    assert session.state.plan.labels[pick] == "eye blink"
    assert window.isWindowModified()
    # What was cleaned under the old label is not passed off as the new result.
    assert (statistic(window, 1), len(close_up(window)[1])) == ("…", 0)
    window.idle()
    assert statistic(window, 1) == "0.00"
    assert "100% of its power" in window.review.note.text()
    press("Down", "Down", "Ctrl+Z")
    window.idle()
    assert window.review.components.pick == pick
    assert (statistic(window, 1), session.unsaved) == ("1.00", False)
    press("Ctrl+Shift+Z")
    assert session.state.plan.labels[pick] == "eye blink"
    assert session.document.opened.plan.labels[pick] == "brain"


def test_accept_keep_and_drop(window, press):
    order = window.review.components.order
    press("A", "K", "A", "D", "D")
    plan = window.session.state.plan
    assert not plan.doubtful.any()
    assert plan.reasons[order[1]] == "kept by the user"
    assert plan.reasons[order[2]] == "dropped by the user"
    assert "0 to look at again" in window.review.tally.text()
    press("Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
    assert not window.session.can_undo


def test_traces_scroll_by_key_and_by_click(window, press, qtbot):
    view, pick = window.review.view, window.review.components.pick
    view.bar.setValue(0)
    press("Right", "Right", "Right", "Left")
    assert view.traces.window.get_xlim() == (10, 20)
    source = window.session.preview.before.values[pick, 2000:4000]
    assert np.corrcoef(close_up(window)[0], source)[0, 1] > 0.9999
    view.trace_canvas.draw()
    x, y = view.traces.whole.transData.transform((30, 0))
    place = QPoint(round(x), view.trace_canvas.height() - round(y))
    qtbot.mouseClick(view.trace_canvas, Qt.MouseButton.LeftButton, pos=place)
    assert view.start == pytest.approx(25, abs=0.2)
    press(*["Right"] * 3)
    assert view.traces.window.get_xlim() == (30, 40)


def test_a_step_computes_nothing_and_leaves_no_trace_of_the_last(window, press):
    review = window.review

    def pictures():
        canvases = review.view.trace_canvas, review.view.spectrogram_canvas
        return [c.grab().toImage() for c in (*canvases, review.details.canvas)]

    first = pictures()
    press("Down")
    assert not window.worker.tasks
    assert all(new != old for new, old in zip(pictures(), first, strict=True))
    press("Up")
    assert pictures() == first


def test_method_and_options_keep_the_labels_and_run_off_the_thread(
    window, press, choose, monkeypatch
):
    threads, apply = set(), CleaningPlan._apply
    monkeypatch.setattr(
        CleaningPlan,
        "_apply",
        lambda *a: threads.add(threading.get_ident()) or apply(*a),
    )
    form, pick = window.review.form, window.review.components.pick
    press("4")
    assert form.smoothing.isHidden()
    choose(form.method, "gate")
    choose(form.smoothing, "moving_average")
    form.duration.line.setFocus()
    form.duration.line.setText("2,5")
    press("Return")
    assert window.focusWidget() is window.review.components
    window.idle()
    preview = window.session.preview
    plan = preview.state.plan
    assert (plan.labels[pick], plan.actions[pick]) == ("heart beat", "gate")
    assert (plan.options.smoothing, plan.options.smoothing_width) == (
        "moving_average",
        6,
    )
    assert preview.scores.durations.tolist() == [2.5] * 16
    assert threads and threading.get_ident() not in threads
    press(*["Ctrl+Z"] * 3)
    assert (form.method.value, form.duration.value) == ("exclude", 1)


def test_values_out_of_range_are_explained_in_place(window, press, qtbot):
    field = window.review.form.duration
    field.line.setFocus()
    for text in ("41", "0", "nan", "1e999", "two", "-"):
        field.line.clear()
        qtbot.keyClicks(field.line, text)
        press("Return")
        assert field.problem.isVisible()
        assert field.problem.text().startswith("Enter a number from 0.1 to 40.")
    # Nor were the digits taken for labels.
    assert not window.session.can_undo
    field.line.setText("1")
    assert field.problem.isHidden()


def test_a_failed_cleaning_is_reported_and_can_be_undone(window, press, monkeypatch):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(CleaningPlan, "_apply", fail)
    press("D")
    window.idle()
    assert window.notice.label.text() == "MemoryError"
    assert statistic(window, 1) == "…"
    press("Ctrl+Z")
    assert statistic(window, 1) == "1.00"
