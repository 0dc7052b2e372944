"""Time the step to the next component in the window: from key press to drawn screen.

Run as ``python -m tests.benchmarks.gui [--sfreq HZ]``. The recording is simulated and
split into 160 principal components: drawing takes as long whatever the components are.
"""

import argparse
import os
import time
from pathlib import Path

import mne
import numpy as np

from mne_megartifact import ica_from_arrays, plan_cleaning
from mne_megartifact.batch.settings import Settings
from mne_megartifact.simulation import simulate_recording

TARGET = 0.2
MINUTES = 5


def make_document(sfreq):
    from mne_megartifact.gui.document import Document, State

    minute = simulate_recording("kit160", 60, sfreq=sfreq, seed=1_000_000)[0]
    data = minute.filter(1, None).get_data()
    mixing = np.linalg.eigh(np.cov(data))[1][:, ::-1]
    sources = np.tile(mixing.T @ data, MINUTES)
    raw, ica = ica_from_arrays(mixing, sources, sfreq, info=minute.info)
    # Quick to prepare, and it leaves every "after" trace with a full signal to draw.
    state = State(raw, plan_cleaning(raw, ica, method="lowpass"))
    return Document(Path("benchmark_raw.fif"), ica, state, Settings({}, {}, {}))


def time_steps(document):
    """Return (step, 2): the wall-clock and the processor seconds of each step."""
    from qtpy.QtCore import QEvent, QObject, Qt
    from qtpy.QtTest import QTest
    from qtpy.QtWidgets import QApplication

    from mne_megartifact.gui.preview import make_preview
    from mne_megartifact.gui.window import MainWindow

    app = QApplication.instance() or QApplication([])
    window = MainWindow(document.settings)
    window.resize(1440, 860)
    window.show()
    window.show_document(document, make_preview(document, document.opened, None))
    QTest.qWait(200)
    review, painted = window.review, set()
    view = review.view
    canvases = {view.trace_canvas, view.spectrogram_canvas, review.details.canvas}

    class Watcher(QObject):
        def eventFilter(self, canvas, event):
            if event.type() == QEvent.Type.Paint:
                painted.add(canvas)
            return False

    watcher = Watcher()
    for canvas in canvases:
        canvas.installEventFilter(watcher)
    times = []
    for pick in review.components.order[1:]:
        painted.clear()
        start = np.array([time.perf_counter(), time.process_time()])
        QTest.keyClick(review.components, Qt.Key.Key_Down)
        assert review.components.pick == pick
        while painted != canvases:
            app.processEvents()
        app.processEvents()
        times.append([time.perf_counter(), time.process_time()] - start)
    window.close()
    return np.array(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sfreq", type=float, default=1000.0, help="default: 1000")
    sfreq = parser.parse_args().sfreq
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    mne.set_log_level("error")
    document = make_document(sfreq)
    times = time_steps(document)
    count = document.ica.n_components_
    print(f"{count} components, {MINUTES} min at {sfreq:g} Hz, window of 1440 x 860")
    for name, seconds in zip(("wall clock", "processor"), times.T, strict=True):
        median, high, most = np.percentile(seconds, [50, 95, 100])
        print(
            f"{name}: median {median:.3f} s, 95th percentile {high:.3f} s, slowest "
            f"{most:.3f} s; {np.sum(seconds < TARGET)} of {len(seconds)} steps under "
            f"{TARGET} s"
        )


if __name__ == "__main__":
    main()
