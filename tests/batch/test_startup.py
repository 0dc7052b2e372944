import os
import sys
import warnings

import pytest

from mne_megartifact import _threads
from mne_megartifact.batch import startup

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="forks only on Linux"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning"),
]


@pytest.fixture
def loaded(monkeypatch):
    """Leave one module waiting, on two cores; return those that get loaded."""
    names = []
    monkeypatch.setattr(startup, "_waiting", ["late"])
    monkeypatch.setattr(startup, "_load", names.extend)
    monkeypatch.setattr(_threads, "thread_count", lambda: 2)
    return names


def test_another_process_works_while_this_one_loads(loaded):
    assert startup.while_loading(os.getpid) not in (None, os.getpid())
    assert loaded == ["late"]
    assert startup.while_loading(os.getpid) is None


@pytest.mark.parametrize(
    "work",
    [
        lambda: 1 / 0,
        lambda: os._exit(9),
        lambda: warnings.warn("gaps", RuntimeWarning, stacklevel=1) or 1,
    ],
    ids=["fails", "dies", "warns"],
)
@pytest.mark.filterwarnings("ignore:gaps")
def test_work_that_has_something_to_say_is_left_to_the_caller(loaded, work):
    assert startup.while_loading(work) is None
    assert loaded == ["late"]


def test_one_core_is_not_shared(loaded, monkeypatch):
    monkeypatch.setattr(_threads, "thread_count", lambda: 1)
    assert startup.while_loading(os.getpid) is None and not loaded
