"""Every exported function and class points to its neighbours and shows its use."""

import doctest
import inspect
import re

import matplotlib.pyplot as plt
import mne
import pytest

from mne_megartifact._mne_compat import seed_argument
from mne_megartifact.simulation import simulate_recording
from tests.public_surface import members, public_objects

PUBLIC = {name: one for name, one in public_objects().items() if callable(one)}
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture(scope="module")
def recording():
    raw, _ = simulate_recording("kit160", 32, sfreq=200, seed=1_000_000, verbose=False)
    seed = seed_argument(mne.preprocessing.ICA, 0)
    options = {"ortho": False, "extended": True, "tol": 1e-3}
    ica = mne.preprocessing.ICA(12, method="picard", fit_params=options, **seed)
    return raw, ica.fit(raw.copy().filter(1, None, verbose=False), verbose=False)


@pytest.mark.parametrize("name", PUBLIC)
def test_it_has_see_also_and_an_example(name):
    text = inspect.getdoc(PUBLIC[name])
    assert re.search(r"^See Also\n-+\n\S", text, re.M)
    assert re.search(r"^Examples\n-+\n", text, re.M)
    examples = doctest.DocTestParser().get_examples(text)
    assert any(not example.options.get(doctest.SKIP) for example in examples)


@pytest.mark.parametrize("name", PUBLIC)
def test_its_examples_run(name, recording, tmp_path, monkeypatch):
    """They run in an empty folder, and are given ``raw`` and its fitted ``ica``."""
    monkeypatch.chdir(tmp_path)
    value = PUBLIC[name]
    methods = filter(None, members(value).values()) if inspect.isclass(value) else ()
    runner, messages = doctest.DocTestRunner(verbose=False, optionflags=FLAGS), []
    for owner in (value, *methods):
        if ">>>" in (text := inspect.getdoc(owner) or ""):
            given = {"raw": recording[0].copy(), "ica": recording[1].copy()}
            test = doctest.DocTestParser().get_doctest(text, given, name, None, None)
            with mne.use_log_level("warning"):
                runner.run(test, out=messages.append)
    plt.close("all")
    assert not runner.failures, "".join(messages)
