"""Give the cleaned BIDS data set to the official validator and to mne-bids-pipeline.

``.ci/installs`` runs this, from the checkout, where both are installed.
"""

import json
import runpy
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import mne
import numpy as np
from mne_bids import find_matching_paths, mark_channels, read_raw_bids

from mne_megartifact import clean_files
from mne_megartifact.simulation import simulate_eeg, simulate_recording

# By its path: one of the pipeline's dependencies installs a package named tests.
SESSIONS = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "sessions.py"))
TOOLS = Path(sys.executable).parent
QUICK = {"n_components": 8, "max_iter": 30, "formats": "bids", "audit": False}
CONFIG = """
bids_root, deriv_root = {root!r}, {derivatives!r}
ch_types, task, conditions = ["meg"], "cue", ["left", "right"]
noise_cov, process_empty_room = "emptyroom", True
decode = run_source_estimation = False
"""


def validate(root):
    """Fail on any error of the validator, and on any warning of ``read_raw_bids``."""
    command = [TOOLS / "bids-validator-deno", root, "--format", "json"]
    said = subprocess.run(command, capture_output=True, text=True)
    assert said.stdout, said.stderr
    issues = json.loads(said.stdout)["issues"]["issues"]
    errors = [issue for issue in issues if issue["severity"] == "error"]
    assert not errors and not said.returncode, json.dumps(errors, indent=1)
    paths = find_matching_paths(root, extensions=[".fif", ".vhdr"])
    assert paths
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        for path in paths:
            read_raw_bids(path, verbose="warning")
    print(f"{root}: {len(paths)} recordings, no error")


def share_bad_channels(root):
    """Mark in all of a person's runs what is bad in one, as the manual shows."""
    # start: bad channels
    runs = find_matching_paths(root, subjects="01", tasks="cue", extensions=".fif")
    bads = {name for run in runs for name in read_raw_bids(run).info["bads"]}
    for run in runs:
        mark_channels(run, ch_names=sorted(bads), status="bad")
    # end: bad channels


def run_pipeline(root, derivatives):
    """Fail unless the pipeline's evoked responses are those of the cleaned data."""
    config = derivatives.with_suffix(".py")
    config.write_text(CONFIG.format(root=str(root), derivatives=str(derivatives)))
    steps = "init,preprocessing,sensor/make_evoked"
    command = [TOOLS / "mne_bids_pipeline", "--config", config, "--steps", steps]
    subprocess.run(command, check=True)
    evoked = mne.read_evokeds(next(derivatives.glob("sub-01/**/*_ave.fif")), "left")
    epochs = []
    for path in find_matching_paths(root, tasks="cue", extensions=".fif"):
        raw = read_raw_bids(path).load_data().filter(None, 40)
        epochs.append(mne.Epochs(raw, event_id="left").get_data(evoked.ch_names))
    good = ~np.isin(evoked.ch_names, evoked.info["bads"])
    expected = np.concatenate(epochs).mean(axis=0)
    assert np.corrcoef(evoked.data[good].ravel(), expected[good].ravel())[0, 1] > 0.999
    assert any(derivatives.glob("sub-01/**/*task-noise_proc-filt_raw.fif"))


def main(work):
    """Check a BIDS study, and a plain folder with KIT and EEG recordings."""
    SESSIONS["write_study"](work / "study", n_channels=100, distant=False)
    clean_files(work / "study", work / "a", ica_per="session", **QUICK)
    validate(work / "a" / "bids")
    (plain := work / "plain").mkdir()
    notes = mne.Annotations([1, 4], [0, 1], ["start", "BAD_move"])
    for name, (raw, _) in {
        "kit": simulate_recording("kit160", 10, rng=0),
        "eeg": simulate_eeg("biosemi32", 10, rng=0),
    }.items():
        raw.set_annotations(notes).save(plain / f"{name}_raw.fif")
    clean_files(plain, work / "b", **QUICK)
    validate(work / "b" / "bids")
    share_bad_channels(work / "a" / "bids")
    run_pipeline(work / "a" / "bids", work / "pipeline")
    print("mne-bids-pipeline gave the evoked responses, and filtered the empty room")


if __name__ == "__main__":
    mne.set_log_level("warning")
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1] if sys.argv[1:] else folder).absolute())
