"""Start Qt and show the window."""

import os
import signal
import sys
from pathlib import Path

from qtpy.QtCore import QLocale, QSize, QTimer
from qtpy.QtWidgets import QApplication

from ..batch.settings import Settings
from .window import MainWindow

_SIZE = QSize(1440, 860)


def launch(
    source: Path | None, settings: Settings, out: Path | None, language: str | None
) -> int:
    """Run until the window closes; with no ``language``, follow the system's."""
    if QApplication.instance() is None:
        _require_screen()
    app = QApplication.instance() or QApplication(["mne-megartifact"])
    language = language or ("es" if QLocale().name().startswith("es") else "en")
    window = MainWindow(settings, out, language)
    window.resize(_SIZE.boundedTo(window.screen().availableSize() * 0.95))
    window.show()
    window.open(source, out)
    # Python sees Ctrl+C only while it runs, so a timer wakes it.
    previous = signal.signal(
        signal.SIGINT, lambda *_: QTimer.singleShot(0, window.close)
    )
    waker = QTimer(window)
    waker.timeout.connect(lambda: None)
    waker.start(250)
    try:
        return app.exec()
    finally:
        signal.signal(signal.SIGINT, previous)
        window.worker.stop(wait=True)


def _require_screen() -> None:
    """Explain what Qt would abort the process over."""
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, names)):
        raise RuntimeError(
            "There is no screen to open a window on. Run this on a desktop or connect "
            "with ssh -X, or use mne-megartifact clean and read its report."
        )
