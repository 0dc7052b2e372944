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
    """The case with made-up labels of every class, whatever the weights say."""
    labels = ["brain"] * 20
    labels[5:17:2] = CLASSES[1:]
    plan = plan_cleaning(case.raw, case.ica, labels=labels, method="exclude")
    return SimpleNamespace(
        **vars(case), labels=labels, plan=plan, cleaned=plan.apply(case.raw, case.ica)
    )
