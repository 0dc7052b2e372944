"""The published experiment: how many doubtful components stay so after cleaning.

python -m tests.benchmarks.cleaning_doubtful [--count N]
"""

import argparse
import warnings

import mne
import numpy as np
import pandas as pd

from mne_megartifact import plan_cleaning

from .corpus import load_case

SETTINGS = [("gate", 1), ("gate", 5), ("gate", 10), ("gate", 20), ("subtract", 1)]


def measure(case):
    """Yield each setting with a doubtful component's state after it."""
    raw, ica = case.filtered, case.ica
    for method, duration in SETTINGS:
        plan = plan_cleaning(raw, ica, method=method, duration=duration)
        if not plan.doubtful.any():
            return
        after = plan_cleaning(plan.apply(raw, ica), ica)
        for pick in np.flatnonzero(plan.doubtful):
            yield method, duration, after.doubtful[pick], after.labels[pick] != "brain"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=12, help="recordings per set")
    count = parser.parse_args().count
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    rows = [
        row
        for kind in ("hybrid", "simulated")
        for index in range(count)
        for row in measure(load_case(kind, index))
    ]
    states = ["still doubtful", "now artifact"]
    groups = pd.DataFrame(rows, columns=["method", "segment (s)", *states]).groupby(
        ["method", "segment (s)"]
    )
    print("Doubtful components after cleaning, in percent.")
    print((100 * groups.mean()).round(1).assign(n=groups.size()).to_string())


if __name__ == "__main__":
    main()
