"""The main window: its menus, and opening, saving and closing."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import QLibraryInfo, QTranslator
from qtpy.QtGui import QAction, QActionGroup, QCloseEvent, QKeySequence
from qtpy.QtWidgets import (
    QApplication,
    QMainWindow,
    QMenu,
    QStackedWidget,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ..batch.settings import Settings
from ..components.channels import NeedsMontageError
from . import dialogs, saving
from .audit_tab import AuditTab
from .document import Document, open_document
from .fields import placeholder
from .filter_tab import FILTERING, FilterTab
from .language import LANGUAGES, Language
from .preview import Preview, make_preview
from .review_tab import ReviewTab
from .session import Session
from .simulate_tab import SimulateTab
from .status import Activity, Notice
from .worker import Worker

OPENING, SAVING = "Opening…", "Saving…"


class MainWindow(QMainWindow):
    """``settings`` are the command's options, and ``out`` is where results go."""

    def __init__(
        self, settings: Settings, out: Path | None = None, language: str = "en"
    ) -> None:
        super().__init__()
        self.settings, self.out = settings, out
        self._written: dict[Path, int] = {}
        self.language = tr = Language(language)
        self._qt_words = QTranslator(self)
        self.worker = Worker()
        self.session = session = Session(self.worker)
        self.review = ReviewTab(session, tr)
        self.simulate = SimulateTab(session, tr)
        self.filter = FilterTab(session, tr)
        self.audit = AuditTab(session, tr)
        self.notice, self.activity = Notice(tr), Activity(self.worker, tr)
        self.commands: dict[str, QAction] = {}
        self._lay_out()
        self._make_menus()
        session.changed.connect(self._refresh)
        session.failed.connect(self.notice.report)
        self.worker.warned.connect(self.notice.add)
        self.worker.activity_changed.connect(self._refresh)
        tr.changed.connect(self._translate_qt)
        self._translate_qt()
        self._refresh()

    def _lay_out(self) -> None:
        self.tabs, self._pages = QTabWidget(), QStackedWidget()
        named = {
            "Review": self.review,
            "Simulate": self.simulate,
            "Filter": self.filter,
            "Audit": self.audit,
        }
        for name, tab in named.items():
            index = self.tabs.addTab(tab, "")
            self.language.bind(partial(self.tabs.setTabText, index), name)
        self._waiting = placeholder(self.language, "")
        self._pages.addWidget(self._waiting)
        self._pages.addWidget(self.tabs)
        self.activity.changed.connect(self._show_progress)
        self.setCentralWidget(body := QWidget())
        layout = QVBoxLayout(body)
        layout.setContentsMargins(4, 4, 4, 0)
        layout.addWidget(self.notice)
        layout.addWidget(self._pages, 1)
        self.statusBar().addPermanentWidget(self.activity)

    def _make_menus(self) -> None:
        file, edit = self._menu("&File"), self._menu("&Edit")
        self._command(file, "Open…", self.choose_and_open, "Ctrl+O")
        self._command(file, "Open with its results…", self.choose_and_resume)
        self._command(file, "Open the demo", partial(self.open, None))
        file.addSeparator()
        save = self.save
        self._saves = [
            self._command(file, "Save all", partial(save, saving.EVERYTHING), "Ctrl+S"),
            self._command(file, "Save all in…", self.save_elsewhere, "Ctrl+Shift+S"),
            self._command(file, "Save the plan", partial(save, saving.PLAN)),
            self._command(file, "Save the labels", partial(save, saving.LABELS)),
            self._command(file, "Save the cleaned data", partial(save, saving.DATA)),
        ]
        file.addSeparator()
        self._command(file, "Quit", self.close, "Ctrl+Q")
        self._command(edit, "Undo", self.session.undo, "Ctrl+Z")
        self._command(edit, "Redo", self.session.redo, "Ctrl+Shift+Z", "Ctrl+Y")
        menu, group = self._menu("&Language"), QActionGroup(self)
        for code, name in LANGUAGES.items():
            action = self._command(menu, name, partial(self.language.switch, code))
            group.addAction(action).setCheckable(True)
            action.setChecked(code == self.language.code)

    def _menu(self, title: str) -> QMenu:
        menu = QMenu(self)
        self.menuBar().addMenu(menu)
        self.language.bind(menu.setTitle, title)
        return menu

    def _command(
        self, menu: QMenu, text: str, run: Callable[[], object], *keys: str
    ) -> QAction:
        self.commands[text] = action = QAction(self)
        self.language.bind(action.setText, text)
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.triggered.connect(lambda: run())
        menu.addAction(action)
        return action

    def choose_and_open(self) -> None:
        """Ask for a recording, and open it."""
        if source := dialogs.choose_recording(self, self.language):
            self.open(source)

    def choose_and_resume(self) -> None:
        """Ask for a recording and the folder of its results, and go on from them."""
        source = dialogs.choose_recording(self, self.language)
        if source and (folder := dialogs.choose_folder(self, self.language)):
            self.open(source, folder)

    def open(self, source: Path | None, results: Path | None = None) -> None:
        """Open a recording, or the demo, once unsaved work is dealt with."""
        settings = self.settings
        # The ICA that the command named belongs to the first recording only.
        self.settings = replace(settings, ica=None)
        self._after_unsaved(partial(self._load, source, results, settings))

    def _load(
        self, source: Path | None, results: Path | None, settings: Settings
    ) -> None:
        progress = self.worker.progress

        def work() -> tuple[Document, Preview]:
            document = open_document(source, settings, results, progress)
            progress("Cleaning…", "")
            return document, make_preview(document, document.opened, None)

        self.notice.clear()
        failed = partial(self._not_opened, source, results, settings)
        self.worker.submit(
            OPENING, work, lambda pair: self.show_document(*pair), failed
        )

    def show_document(self, document: Document, preview: Preview) -> None:
        """Put an opened document on screen."""
        self._written.clear()
        self.session.open(document, preview)
        self.tabs.setCurrentWidget(self.review)
        self.review.setFocus()
        if document.resumed_from:
            self.out = folder = document.resumed_from
            self.notice.add(f"The ICA and the decisions saved in {folder} were opened.")

    def _not_opened(
        self,
        source: Path | None,
        results: Path | None,
        settings: Settings,
        error: Exception,
    ) -> None:
        needs_montage = isinstance(error, NeedsMontageError)
        if needs_montage and (montage := dialogs.choose_montage(self, self.language)):
            reading = settings.reading | {"montage": montage}
            self._load(source, results, replace(settings, reading=reading))
        else:
            self.notice.report(error)

    def save_elsewhere(self) -> None:
        """Ask for a folder, and save everything there."""
        if folder := dialogs.choose_folder(self, self.language):
            self.out = folder
            self.save(saving.EVERYTHING)

    def save(
        self, outputs: Sequence[str], then: Callable[[], object] | None = None
    ) -> None:
        """Save these outputs; ``then`` runs only if that succeeds."""
        self.out = self.out or dialogs.choose_folder(self, self.language)
        if self.out is None:
            return
        document, state, folder = self.session.document, self.session.state, self.out
        paths = saving.output_paths(document, state, outputs, folder)
        foreign = [path for path in paths.values() if self._is_foreign(path)]
        asks = foreign and not self.settings.overwrite
        if asks and not dialogs.may_replace(self, self.language, foreign):
            return

        def done(_: Any) -> None:
            self._written |= {path: path.stat().st_mtime_ns for path in paths.values()}
            self.session.mark_saved(state, outputs)
            saved = self.language("Saved in {folder}", folder=folder)
            self.statusBar().showMessage(saved, 15_000)
            if then is not None:
                then()

        work = partial(saving.save, document, state, folder, paths)
        self.worker.submit(SAVING, work, done, self.notice.report)

    def _is_foreign(self, path: Path) -> bool:
        """Tell whether a file is there that is not as this window last wrote it."""
        return path.exists() and path.stat().st_mtime_ns != self._written.get(path)

    def _after_unsaved(self, go_on: Callable[[], object]) -> None:
        answer = "discard"
        if self.session.unsaved or FILTERING in self.worker.tasks:
            answer = dialogs.ask_about_unsaved(self, self.language)
        if answer == "discard":
            go_on()
        elif answer == "save":
            # Edits made while it saves are asked about in their turn.
            self.save(saving.EVERYTHING, partial(self._after_unsaved, go_on))

    def closeEvent(self, event: QCloseEvent) -> None:
        """Close only once no work would be lost."""
        if SAVING in self.worker.tasks:
            self.notice.add(
                "Files are being saved. Close the window when that is done."
            )
        elif not self.worker.stopped:
            self._after_unsaved(self._quit)
        event.setAccepted(self.worker.stopped)

    def _quit(self) -> None:
        self.worker.stop(wait=False)
        self.close()

    def _refresh(self) -> None:
        session, tasks = self.session, self.worker.tasks
        ready = session.is_open and OPENING not in tasks
        self._pages.setCurrentIndex(int(ready))
        self.commands["Undo"].setEnabled(ready and session.can_undo)
        self.commands["Redo"].setEnabled(ready and session.can_redo)
        for action in self._saves:
            action.setEnabled(ready and not {SAVING, FILTERING} & set(tasks))
        for name in ("Open…", "Open with its results…", "Open the demo"):
            self.commands[name].setEnabled(SAVING not in tasks)
        name = f"{session.document.source.name}[*] – " if session.is_open else "[*]"
        self.setWindowTitle(f"{name}mne-megartifact")
        self.setWindowModified(session.unsaved)

    def _show_progress(self, text: str) -> None:
        self._waiting.setText(
            text or self.language("Open a recording from the File menu.")
        )

    def _translate_qt(self) -> None:
        """Have Qt's own dialogs follow the language, where it has the translation."""
        QApplication.removeTranslator(self._qt_words)
        folder = QLibraryInfo.path(QLibraryInfo.LibraryPath.TranslationsPath)
        if self._qt_words.load(f"qtbase_{self.language.code}", folder):
            QApplication.installTranslator(self._qt_words)
