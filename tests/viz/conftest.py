from types import SimpleNamespace

import matplotlib.pyplot as plt
import pytest

from mne_megartifact import CLASSES, plan_cleaning


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def known(case):
    """The case with its true labels, so that nothing rests on the weights."""
    labels = [CLASSES[column] for column in case.shares.argmax(axis=1)]
    plan = plan_cleaning(case.raw, case.ica, labels=labels, method="exclude")
    return SimpleNamespace(
        **vars(case), labels=labels, plan=plan, cleaned=plan.apply(case.raw, case.ica)
    )
