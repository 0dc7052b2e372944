"""The questions that the window asks."""

from collections.abc import Mapping
from pathlib import Path

import mne
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QInputDialog, QMessageBox, QWidget

from .language import Language

_Role = QMessageBox.ButtonRole


def _ask(parent: QWidget, text: str, buttons: Mapping[str, tuple[str, _Role]]) -> str:
    """Return the key of the button pressed; Escape and Enter both mean "cancel"."""
    box = QMessageBox(QMessageBox.Icon.Warning, "mne-megartifact", text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    added = {key: box.addButton(*button) for key, button in buttons.items()}
    box.setDefaultButton(added["cancel"])
    box.setEscapeButton(added["cancel"])
    box.exec()
    pressed = box.clickedButton()
    box.deleteLater()
    return next((key for key, button in added.items() if button is pressed), "cancel")


def ask_about_unsaved(parent: QWidget, tr: Language) -> str:
    """Return ``"save"``, ``"discard"`` or ``"cancel"``."""
    buttons = {
        "save": (tr("Save"), _Role.AcceptRole),
        "discard": (tr("Discard"), _Role.DestructiveRole),
        "cancel": (tr("Cancel"), _Role.RejectRole),
    }
    return _ask(parent, tr("Your changes are not saved. Save them first?"), buttons)


def may_replace(parent: QWidget, tr: Language, paths: list[Path]) -> bool:
    """Ask before files are replaced."""
    buttons = {
        "replace": (tr("Replace"), _Role.DestructiveRole),
        "cancel": (tr("Cancel"), _Role.RejectRole),
    }
    text = tr("These files in {folder} will be replaced:", folder=paths[0].parent)
    names = "\n".join(path.name for path in paths)
    return _ask(parent, f"{text}\n\n{names}", buttons) == "replace"


def choose_recording(parent: QWidget, tr: Language) -> Path | None:
    """Ask for a recording; any file in a CTF folder stands for the folder."""
    name = QFileDialog.getOpenFileName(parent, tr("Open a recording"))[0]
    return Path(name) if name else None


def choose_folder(parent: QWidget, tr: Language) -> Path | None:
    """Ask where the results go."""
    name = QFileDialog.getExistingDirectory(parent, tr("Folder of the results"))
    return Path(name) if name else None


def choose_montage(parent: QWidget, tr: Language) -> str | None:
    """Ask which cap an EEG was recorded with."""
    names = mne.channels.get_builtin_montages()
    usual = next((i for i, name in enumerate(names) if name.endswith("_1005")), 0)
    text = tr("The electrodes have no positions. Choose a montage, or type its file:")
    name, accepted = QInputDialog.getItem(parent, "mne-megartifact", text, names, usual)
    return name if accepted and name else None
