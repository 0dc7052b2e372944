"""The published experiment: how many doubtful components stay so after cleaning.

python -m tests.benchmarks.cleaning_doubtful [--count N]
"""

import argparse
import warnings
from dataclasses import replace

import mne
import numpy as np
import pandas as pd

from mne_megartifact import plan_cleaning
from mne_megartifact.labeling.assessment import assess

from .accuracy_tables import Table, publish
from .corpus import hybrid_case

SETTINGS = [("gate", 1), ("gate", 5), ("gate", 10), ("gate", 20), ("subtract", 1)]


def measure(case):
    """Yield each setting with a doubtful component's state after it."""
    raw, ica = case.filtered, case.ica
    plan, assessment = plan_cleaning(raw, ica), assess(raw, ica)
    if not plan.doubtful.any():
        return
    for method, duration in SETTINGS:
        plan.method, plan.options = method, replace(plan.options, duration=duration)
        after = plan_cleaning(plan._apply(plan._prepare(raw, ica, assessment)), ica)
        for pick in np.flatnonzero(plan.doubtful):
            yield method, duration, after.doubtful[pick], after.labels[pick] != "brain"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=12, help="hybrid recordings")
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    rows = [row for index in range(args.count) for row in measure(hybrid_case(index))]
    states = ["still doubtful", "now artifact"]
    groups = pd.DataFrame(rows, columns=["method", "segment (s)", *states]).groupby(
        ["method", "segment (s)"]
    )
    lines = [
        [method, duration, len(group), *(f"{group[s].mean():.0%}" for s in states)]
        for (method, duration), group in groups
    ]
    header = ["Method", "Segment, s", "Doubtful", "Still doubtful", "Now artifact"]
    publish([Table("cleaning_doubtful", header, lines)], args)


if __name__ == "__main__":
    main()
