import os
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import mne
import pytest
from joblib import cpu_count

from mne_megartifact._mne_compat import seed_argument
from mne_megartifact.simulation import simulate_recording

pytest.register_assert_rewrite("tests.input_checks")
matplotlib.use("agg")
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_setupnodes(specs):
    """Share the cores out among the workers: more threads than that only spin."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, str(max(cpu_count() // len(specs), 1)))


@pytest.fixture(autouse=True)
def usual_log_level():
    """MNE's level is global, and an earlier test's thread may have left it changed."""
    with mne.use_log_level("info"):
        yield


@pytest.fixture(scope="session")
def test_data():
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MNE_MEGARTIFACT_TEST_DATA", default))
    if not folder.is_dir():
        pytest.skip(f"No real test data at {folder}: set MNE_MEGARTIFACT_TEST_DATA.")
    return folder


@pytest.fixture(scope="session")
def case():
    """A KIT recording with every artifact class. Copy before changing anything."""
    raw, truth = simulate_recording(
        "kit160", 40, sfreq=200, line_freq=50, seed=1_000_000
    )
    filtered = raw.copy().filter(1, None, verbose=False)
    seed = seed_argument(mne.preprocessing.ICA, 0)
    options = {"ortho": False, "extended": True, "tol": 1e-3}
    ica = mne.preprocessing.ICA(20, method="picard", fit_params=options, **seed)
    ica.fit(filtered, verbose=False)
    shares = truth.filter(1, None).component_shares(ica)
    return SimpleNamespace(
        raw=raw, filtered=filtered, ica=ica, truth=truth, shares=shares
    )
