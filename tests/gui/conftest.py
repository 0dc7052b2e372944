from pathlib import Path

import pytest

from mne_megartifact import CLASSES, plan_cleaning
from mne_megartifact.batch.settings import Settings
from mne_megartifact.gui import dialogs
from mne_megartifact.gui.document import Document, State
from mne_megartifact.gui.preview import make_preview
from mne_megartifact.gui.window import MainWindow


@pytest.fixture(scope="session")
def opened(case):
    """The case with made-up labels of every class, and one doubtful component."""
    labels = ["brain"] * 20
    labels[5:17:2] = CLASSES[1:]
    plan = plan_cleaning(case.raw, case.ica, labels=labels, method="exclude")
    plan.proba[18, :2] = 0.6, 0.4
    settings = Settings({}, {"method": "picard", "n_components": 8}, {})
    document = Document(
        Path("s<b>1_raw.fif"), case.ica, State(case.raw, plan), settings
    )
    return document, make_preview(document, document.opened, None)


@pytest.fixture
def blank(qtbot, opened):
    """A window with nothing open; its ``idle()`` waits for the worker."""
    window = MainWindow(opened[0].settings)
    window.idle = lambda: qtbot.waitUntil(
        lambda: not window.worker.tasks, timeout=300_000
    )
    window.show()
    window.activateWindow()
    qtbot.waitUntil(window.isActiveWindow)
    yield window
    window.worker.stop(wait=True)
    window.close()
    window.deleteLater()


@pytest.fixture
def window(blank, opened):
    blank.show_document(*opened)
    return blank


@pytest.fixture
def answers(monkeypatch):
    """Answers for the window's questions; each must be asked, and no other."""
    queue = []
    monkeypatch.setattr(dialogs, "_ask", lambda *_: queue.pop(0))
    for name in ("choose_recording", "choose_folder", "choose_montage"):
        monkeypatch.setattr(dialogs, name, lambda *_: queue.pop(0))
    yield queue
    assert not queue


@pytest.fixture
def press(qtbot, blank):
    """Send keys to whatever has the focus, as a keyboard does."""
    from qtpy.QtGui import QKeySequence
    from qtpy.QtTest import QTest

    def send(*keys):
        for key in keys:
            QTest.keySequence(blank.focusWidget(), QKeySequence(key))

    return send


@pytest.fixture
def choose():
    """Pick a value from a list as a click does."""

    def click(choice, value):
        choice.value = value
        choice.activated.emit(choice.currentIndex())

    return click
