from mne_megartifact.audit import words
from mne_megartifact.gui.spanish import SPANISH


def test_the_verdict_follows_the_plan_while_the_tab_shows(window):
    tab = window.audit
    assert tab.audit is None and not window.worker.tasks
    window.tabs.setCurrentWidget(tab)
    window.idle()
    assert tab.verdict.text() == str(tab.audit).splitlines()[0]
    assert "Brain signal kept: at worst" in tab.details.toPlainText()
    lost = tab.audit.places.kept.min()
    window.session.edit_plan(lambda plan: plan.keep(range(20)))
    assert tab.verdict.text() == "Auditing…" and not tab.canvas.figure.axes
    window.idle()
    assert tab.audit.places.kept.min() > 0.99 > lost
    window.commands["Español"].trigger()
    assert tab.verdict.text() == "Úselo con cuidado: quedan artefactos."
    assert not {"the", "is", "in", "left"} & set(tab.details.toPlainText().split())


def test_every_subject_and_advice_is_translated():
    texts = {text for one in words._TESTS.values() for text in one[::2]}
    texts |= {*words.VERDICTS.values(), *words.OBSTACLES.values()}
    assert texts - set(SPANISH) == set()
