import errno
import os

import mne
import numpy as np
import pytest
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import QApplication

from mne_megartifact import read_cleaning_plan
from mne_megartifact.batch import results
from mne_megartifact.commands import main
from mne_megartifact.gui import app, dialogs, saving
from mne_megartifact.gui.document import open_document
from mne_megartifact.gui.window import MainWindow
from mne_megartifact.io.tables import read_labels_table
from mne_megartifact.simulation import simulate_eeg


def test_save_all_writes_the_review_and_it_can_be_resumed(
    window, press, answers, tmp_path
):
    session, pick = window.session, window.review.components.pick
    answers.append(out := tmp_path / "out")
    press("7", "Ctrl+S")
    window.idle()
    assert not session.unsaved
    assert read_cleaning_plan(out / "s<b>1_plan.h5").labels[pick] == "other"
    assert read_labels_table(out / "s<b>1_components.tsv")[pick].bad
    assert pick in mne.preprocessing.read_ica(out / "s<b>1_ica.fif").labels_["other"]
    assert "Methods" in (out / "s<b>1_report.html").read_text("utf-8")
    raw, ica = session.state.raw, session.document.ica
    saved = mne.io.read_raw(out / "s<b>1_clean_raw.fif").get_data()
    expected = session.state.plan.apply(raw, ica).get_data()
    np.testing.assert_allclose(saved, expected, rtol=1e-6)

    raw.save(source := tmp_path / "s<b>1_raw.fif")
    press("1")
    window.commands["Save the labels"].trigger()
    window.idle()
    answers += [source, out]
    window.commands["Open with its results…"].trigger()
    window.idle()
    assert session.state.raw is not raw
    assert session.state.plan.method == "exclude"
    assert session.state.plan.reasons[pick] == "brain (relabelled by the user)"

    other = raw.copy()
    other.info["dev_head_t"]["trans"][2, 3] += 0.01
    other.save(source, overwrite=True)
    with pytest.raises(ValueError, match="another recording of the same name"):
        open_document(source, window.settings, out, lambda *_: None)


def test_files_of_others_are_replaced_only_when_asked(window, answers, tmp_path):
    window.out, table = tmp_path, tmp_path / "s<b>1_components.tsv"
    table.write_text("mine")
    for answer, is_kept in (("cancel", True), ("replace", False)):
        answers.append(answer)
        window.save(saving.LABELS)
        window.idle()
        assert (table.read_text() == "mine") == is_kept
    window.save(saving.LABELS)
    window.idle()
    os.utime(table, (0, 0))
    answers.append("cancel")
    window.save(saving.LABELS)


def test_closing_asks_before_work_is_lost(
    window, press, answers, tmp_path, monkeypatch
):
    press("K")
    answers += ["cancel", "cancel", "save", None]
    window.commands["Open the demo"].trigger()
    assert not window.close()
    assert not window.close()

    def disk_full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(results, "write_plan_table", disk_full)
        answers += ["save", tmp_path]
        window.close()
        window.idle()
    assert window.isVisible() and window.session.unsaved
    assert "No space left" in window.notice.label.text()
    monkeypatch.setattr(saving, "EVERYTHING", saving.PLAN)
    answers += ["save", "replace"]
    assert not window.close()
    assert not window.close()
    window.idle()
    assert not window.isVisible()
    assert "kept by the user" in read_cleaning_plan(tmp_path / "s<b>1_plan.h5").reasons


def test_the_labels_do_not_save_a_change_of_method(window, choose, answers, tmp_path):
    window.out = tmp_path
    choose(window.review.form.method, "lowpass")
    window.save(saving.LABELS)
    window.idle()
    answers.append("discard")
    assert window.close()


@pytest.mark.parametrize(
    ("key", "answer"), [("Escape", "cancel"), ("Descartar", "discard")]
)
def test_the_question_itself(blank, qtbot, key, answer):
    def reply():
        box = QApplication.activeModalWidget()
        buttons = {button.text(): button for button in box.buttons()}
        buttons[key].click() if key in buttons else qtbot.keyClick(
            box, Qt.Key.Key_Escape
        )

    blank.language.switch("es")
    QTimer.singleShot(0, reply)
    assert dialogs.ask_about_unsaved(blank, blank.language) == answer


def test_a_bad_file_is_named_and_the_open_one_stays(window, tmp_path):
    (source := tmp_path / "<i>bad_raw.fif").write_text("no recording")
    document = window.session.document
    window.open(source)
    window.idle()
    assert f"Could not read {source}" in window.notice.label.text()
    assert window.notice.label.textFormat() == Qt.TextFormat.PlainText
    assert window.session.document is document and window.review.isVisible()


def test_an_edf_file_is_given_a_montage_and_labelled_by_iclabel(
    blank, answers, tmp_path
):
    raw = simulate_eeg("biosemi32", 30, sfreq=128, artifacts=["eog"], seed=0)[0]
    raw.export(source := tmp_path / "eeg.edf", verbose="error")
    answers.append("biosemi32")
    blank.open(source)
    blank.idle()
    assert blank.session.state.plan.model == "ICLabel"
    assert list(blank.session.document.maps.views) == ["eeg"]
    blank.out = tmp_path
    blank.save(saving.EVERYTHING)
    blank.idle()
    page = (tmp_path / "eeg_report.html").read_text("utf-8")
    assert "32 EEG channels" in page and "No heart component" not in page


def test_the_command_opens_the_demo(qapp, monkeypatch, case):
    shown, show_document = [], MainWindow.show_document

    def show_and_close(window, document, preview):
        show_document(window, document, preview)
        shown.append(
            (window.windowTitle(), window.tabs.tabText(0), len(preview.state.plan))
        )
        QTimer.singleShot(0, window.close)

    monkeypatch.setattr(MainWindow, "show_document", show_and_close)
    monkeypatch.setattr(MainWindow, "_not_opened", lambda *_: qapp.exit(3))
    monkeypatch.setattr(
        "mne_megartifact.gui.document.simulate_example",
        lambda _: (case.raw.copy(), None),
    )
    arguments = (
        "gui --language es --n-components 5 --ica-method picard --method exclude"
    )
    assert main(arguments.split()) == 0
    assert shown == [("demo_raw.fif[*] – mne-megartifact", "Revisar", 5)]


def test_the_command_explains_what_it_lacks(monkeypatch, capsys, tmp_path):
    assert main(["gui", str(tmp_path / "none.fif")]) == 1
    assert "There is no file" in capsys.readouterr().err
    monkeypatch.setattr(app.sys, "platform", "linux")
    monkeypatch.setattr(app.os, "environ", {})
    with pytest.raises(RuntimeError, match="no screen"):
        app._require_screen()
