import ast
from pathlib import Path
from string import Formatter

from mne_megartifact import CLASSES, gui
from mne_megartifact.cleaning import words
from mne_megartifact.gui.language import Language
from mne_megartifact.gui.spanish import LIBRARY_MESSAGES, SPANISH
from mne_megartifact.labeling import review
from mne_megartifact.viz.scalp import VIEW_NAMES
from mne_megartifact.viz.verdicts import ACTION_WORDS

NEUTRAL = {"", "English", "Español", "MEG", "EEG", "Butterworth"}
NEUTRAL |= {"Chebyshev I", "Chebyshev II", "2 s", "5 s", "10 s", "20 s", "60 s"}


def test_translations_keep_their_placeholders():
    def fields(text):
        return [part[1:3] for part in Formatter().parse(text) if part[1] is not None]

    for english, spanish in (SPANISH | LIBRARY_MESSAGES).items():
        assert fields(english) == fields(spanish)


def test_every_text_has_a_translation(window, monkeypatch):
    asked = {*CLASSES, *ACTION_WORDS.values(), *VIEW_NAMES.values()}
    for path in Path(gui.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            translates = isinstance(node, ast.Call) and ast.unparse(node.func) in (
                "tr",
                "self._tr",
                "self.language",
            )
            if translates and isinstance(node.args[0], ast.Constant):
                asked.add(node.args[0].value)
    translate, translate_message, unchanged = Language.__call__, Language.message, set()

    def noting(self, text, /, **values):
        asked.add(text)
        return translate(self, text, **values)

    def noting_message(self, text):
        result = translate_message(self, text)
        if result == text and not text.isdigit():
            unchanged.add(text)
        return result

    monkeypatch.setattr(Language, "__call__", noting)
    monkeypatch.setattr(Language, "message", noting_message)
    window.commands["Español"].trigger()
    assert len(asked) > 100
    assert (asked | unchanged) - set(SPANISH) - NEUTRAL == set()


def test_switching_keeps_the_work_and_the_place(window, press):
    press("Down", "K", "Right")
    review = window.review
    place, english = (review.components.pick, review.view.start), review.note.text()
    window.commands["Español"].trigger()
    assert [window.tabs.tabText(i) for i in range(4)] == [
        "Revisar",
        "Simular",
        "Filtrar",
        "Auditar",
    ]
    assert review.note.text().startswith("Intacto")
    assert review.view.traces.window.get_xlabel() == "Tiempo (s)"
    assert (review.components.pick, review.view.start) == place
    window.commands["English"].trigger()
    assert review.note.text() == english


def test_the_review_list_is_the_plans_with_its_reasons_in_both_languages(window):
    plan, components = window.session.state.plan, window.review.components
    rows = {pick: components.topLevelItem(n) for n, pick in enumerate(components.order)}
    marked = [rows[pick].text(3) == "?" for pick in range(len(plan))]
    assert marked == plan.review.tolist() and sum(marked) == 1
    assert [rows[pick].toolTip(1) for pick in range(len(plan))] == plan.review_reasons
    assert window.review.why.text() == "The model is not sure of its label."
    window.commands["Español"].trigger()
    assert window.review.why.text() == "El modelo no está seguro de su etiqueta."
    reasons = [review.Grounds(0, "", c, "heart beat").words for c in review._WORDS]
    for english in [*reasons, words.OUTCOME_WORDS[words.VETOED]]:
        spanish = window.language.reasons(f"{english}; {english}")
        assert not {"it", "its", "the", "heart"} & set(spanish.split()), english
