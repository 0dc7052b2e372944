import json
import os
import re
import shutil
import subprocess
from html import unescape
from types import SimpleNamespace

import matplotlib.pyplot as plt
import pytest

from mne_megartifact import CLASSES, plan_cleaning

# Says on the page what the browser made of it.
SCRIPT = """<head><script>
const errors = [];
const all = (selector) => [...document.querySelectorAll(selector)];
const box = (element) => element.getBoundingClientRect();
addEventListener("error", (event) => errors.push(event.message), true);
addEventListener("load", () => setTimeout(() => {
  const broken = [...document.images].filter((image) => !image.naturalWidth).length;
  const wide = document.documentElement.scrollWidth > innerWidth;
  document.body.dataset.probe = JSON.stringify([errors, broken, wide, PROBE]);
}));
</script>"""
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-sync",
    "--disable-background-networking",
    "--disable-component-update",
    "--virtual-time-budget=3000",
    "--dump-dom",
    *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
]


@pytest.fixture
def browse(tmp_path):
    """Open a page in Chromium, see that it is sound, and evaluate an expression."""
    if (browser := shutil.which("chromium")) is None:
        pytest.skip("No chromium on the PATH.")

    def evaluate(page, expression, width):
        probed, script = (
            page.with_name("probed.html"),
            SCRIPT.replace("PROBE", expression),
        )
        probed.write_text(page.read_text("utf-8").replace("<head>", script, 1), "utf-8")
        own = [f"--user-data-dir={tmp_path / 'profile'}", f"--window-size={width},800"]
        command = [browser, *FLAGS, *own, probed.as_uri()]
        dom = subprocess.run(
            command, capture_output=True, encoding="utf-8", timeout=240, check=True
        ).stdout
        *faults, seen = json.loads(unescape(re.search('data-probe="(.*?)"', dom)[1]))
        assert faults == [[], 0, False]
        return seen

    return evaluate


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
