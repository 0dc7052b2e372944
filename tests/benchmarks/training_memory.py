"""Peak memory of the train command as its data set grows.

The data are noise, as only their size matters. Needs a Unix system, 1 GB of temporary
disk space and about three minutes.
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from mne_megartifact.components.maps import N_MAP_FEATURES
from mne_megartifact.training.data.dataset import LabelledRecording, write_dataset

from .accuracy_tables import Table, publish

# People, seconds and folds. The last has the archive's count of components, all tested.
SIZES = [(3, 300, 1), (30, 300, 1), (473, 4, 2)]
N_COMPONENTS = 160


def people(count, seconds):
    rng = np.random.default_rng(0)
    sources = rng.standard_normal((N_COMPONENTS, 200 * seconds), np.float32)
    features = rng.normal(size=(4, N_COMPONENTS, N_MAP_FEATURES))
    for number in range(count):
        labels = rng.integers(1, 7, N_COMPONENTS) * (rng.random(N_COMPONENTS) < 0.05)
        name, maps = f"person-{number}", np.eye(N_COMPONENTS)
        yield LabelledRecording(name, name, sources, labels, maps, None, None, features)


def measure(count, seconds, folds):
    with TemporaryDirectory() as folder:
        path = Path(folder, "people.h5")
        write_dataset(path, people(count, seconds))
        options = f"--epochs 1 --steps 10 --first 40 --folds {folds}".split()
        command = [sys.executable, "-m", "mne_megartifact.commands", "train", path]
        with subprocess.Popen(
            [*command, "--out", folder, *options], stdout=subprocess.DEVNULL
        ) as process:
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"The training of {count} people failed.")
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return [count, seconds, f"{path.stat().st_size / 1e6:.0f}", f"{peak / 1e6:.0f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    header = ["People", "Seconds each", "File (MB)", "Peak memory (MB)"]
    publish([Table("training_memory", header, [measure(*s) for s in SIZES])], args)


if __name__ == "__main__":
    main()
