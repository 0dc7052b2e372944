import numpy as np
import pytest

from mne_megartifact.eeg import filters
from mne_megartifact.gui import saving
from mne_megartifact.gui.document import open_document
from mne_megartifact.io.filter_log import read_filters


def test_an_added_artifact_has_its_power_and_is_cleaned(window, choose):
    tab = window.simulate
    window.tabs.setCurrentWidget(tab)
    assert not tab.clean_button.isEnabled()
    choose(tab.artifact, window.session.state.plan.labels.index("heart beat"))
    choose(tab.fragment, "given")
    choose(tab.schedule, "always")
    tab.start.value, tab.stop.value, tab.power.value = 5, 15, 300
    tab.add_button.click()
    window.idle()
    added, pick = tab.contamination, tab.target.value
    truth = added.truth.values[pick]
    power = np.var(added.contaminated.values[pick] - truth) / truth.var()
    assert power == pytest.approx(3, rel=0.02)
    assert "from 5.0 to 15.0 s" in tab.note.text()
    assert [len(line.get_ydata()) for line in tab.view.traces.window.lines] == [
        2000,
        0,
        2000,
    ]
    tab.clean_button.click()
    window.idle()
    # Excluding the component leaves the loss of the truth: a third of the artifact.
    assert tab.results.column(0)[:3:2] == ["4.8", "–"]
    choose(tab.cleaning.method, "subtract")
    tab.clean_button.click()
    window.idle()
    assert tab.outcome.action == "subtract"
    assert not window.session.unsaved


def test_a_simulated_artifact_follows_the_mask(window):
    tab = window.simulate
    tab.artifact.value = "line noise"
    tab.add_button.click()
    window.idle()
    added, pick = tab.contamination, tab.target.value
    artifact = added.contaminated.values[pick] - added.truth.values[pick]
    assert artifact[:1600].std() < 1e-3 < 0.5 < artifact[-1600:].std()


def test_a_wrong_fragment_or_power_starts_nothing(window, choose):
    tab = window.simulate
    choose(tab.artifact, window.session.state.plan.labels.index("eye blink"))
    choose(tab.fragment, "given")
    tab.start.value, tab.power.value = 20, 500
    tab.add_button.click()
    assert not window.worker.tasks
    assert "from 20.1 to 40." in tab.stop.problem.text()
    assert "from 10 to 400." in tab.power.problem.text()


def test_a_filter_is_compared_applied_and_undone(window, choose, press, tmp_path):
    tab, session = window.filter, window.session
    window.tabs.setCurrentWidget(tab)
    raw = session.state.raw
    choose(tab.kind, "notch")
    assert not tab.apply_button.isEnabled()
    tab.compare_button.click()
    window.idle()
    assert len(tab.canvas.figure.axes) == 8
    tab.order.value = 5
    assert not tab.apply_button.isEnabled()
    tab.order.value = 4
    choose(tab.family, "cheby2")
    tab.apply_button.click()
    window.idle()
    was, now = (
        r.compute_psd(fmin=49.9, fmax=50.1, window="hann").data
        for r in (raw, session.state.raw)
    )
    assert now.sum() < was.sum() / 100
    assert session.unsaved and session.preview.state is session.state
    assert "Notch, 50 Hz, Chebyshev II, order 4" in tab.applied.text()
    filtered = session.state
    press("Ctrl+Z")
    assert session.state.raw is raw and not session.unsaved

    # What is saved makes the same data again, in the window and by its own call.
    paths = saving.output_paths(session.document, filtered, saving.PLAN, tmp_path)
    saving.save(session.document, filtered, tmp_path, paths)
    (source,) = raw.save(tmp_path / session.document.source.name, fmt="double")
    opened = open_document(source, window.settings, tmp_path, lambda *_: None).opened
    assert opened.filters == filtered.filters
    call = filtered.raw.info["description"].rpartition("mne-megartifact: ")[2]
    for again in (opened.raw, eval(call, {"raw": raw, **vars(filters)})):
        np.testing.assert_allclose(again.get_data(), filtered.raw.get_data(), 0, 1e-20)
    paths = saving.output_paths(session.document, session.state, (), tmp_path)
    saving.save(session.document, session.state, tmp_path, paths)
    assert read_filters(paths["filters"]) == []


def test_nyquist_and_unstable_designs_are_explained_in_spanish(window, choose):
    tab = window.filter
    window.commands["Español"].trigger()
    tab.high.value = 100
    tab.compare_button.click()
    assert not window.worker.tasks
    assert "entre 0.1 y 99.9. Los datos no contienen" in tab.high.problem.text()
    choose(tab.kind, "bandpass")
    tab.high.value, tab.order.value = 40, 40
    tab.compare_button.click()
    window.idle()
    assert "ellip" in tab.comparison.problems
    top = tab.canvas.figure.axes[:4]
    texts = [" ".join(text.get_text().split()) for ax in top for text in ax.texts]
    assert len(texts) == len(tab.comparison.problems)
    assert all("es inestable" in text and " it " not in text for text in texts)
    assert "oscila durante" in top[0].get_title()
    choose(tab.family, "ellip")
    tab.apply_button.click()
    window.idle()
    assert "es inestable" in tab.problem.text()
    assert not window.session.unsaved and window.notice.isHidden()
