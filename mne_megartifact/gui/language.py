"""English and Spanish. The English text is the key to its translation."""

import re
from collections.abc import Callable
from functools import cache

from qtpy.QtCore import QObject, Signal

from .spanish import LIBRARY_MESSAGES, SPANISH
from .spanish_reasons import REVIEW_REASONS

LANGUAGES = {"en": "English", "es": "Español"}


class Language(QObject):
    """Translates when called, and keeps bound widgets in the current language."""

    changed = Signal()

    def __init__(self, code: str = "en") -> None:
        super().__init__()
        self.code = code
        self._bound: list[tuple[Callable[[str], object], str]] = []

    def __call__(self, text: str, /, **values: object) -> str:
        """Return one of the window's own texts, with ``values`` filled in."""
        text = SPANISH.get(text, text) if self.code == "es" else text
        return text.format(**values) if values else text

    def bind(self, setter: Callable[[str], object], text: str) -> None:
        """Call ``setter`` with the text now, and again when the language changes."""
        self._bound.append((setter, text))
        setter(self(text))

    def switch(self, code: str) -> None:
        """Change the language of everything on screen."""
        self.code = code
        for setter, text in self._bound:
            setter(self(text))
        self.changed.emit()

    def message(self, text: str) -> str:
        """Translate a finished message from the library; unknown ones stay English."""
        if self.code != "es":
            return text
        if text in SPANISH:
            return SPANISH[text]
        for pattern, spanish in _message_patterns():
            if found := pattern.fullmatch(" ".join(text.split())):
                return spanish.format(*map(self.message, found.groups()))
        return text

    def reasons(self, text: str) -> str:
        """Translate a component's reasons for review, one by one."""
        return "; ".join(map(self.message, text.split("; "))) if text else ""


@cache
def _message_patterns() -> list[tuple[re.Pattern[str], str]]:
    return [
        (re.compile("(.+?)".join(map(re.escape, english.split("{}")))), spanish)
        for english, spanish in (REVIEW_REASONS | LIBRARY_MESSAGES).items()
    ]
