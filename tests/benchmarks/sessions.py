"""What one ICA for four runs costs against an ICA for each.

``python -m tests.benchmarks.sessions [--count N]``
"""

import argparse

import mne
import numpy as np

from mne_megartifact import Cleaner, clean_components, fit_ica, plan_cleaning
from mne_megartifact.batch.joined import join_runs
from tests.sessions import spoil

from .accuracy_tables import Table, publish
from .study_data import ARRAYS, filtered, gain, session


def gains(index, seconds):
    """Return (way, run): with an ICA for each run, and with one as ``batch`` has it."""
    runs, brains = zip(*session(index, seconds), strict=True)
    rng = np.random.default_rng(index)
    for run in runs:
        channels = rng.choice(len(run.ch_names), 3, replace=False)
        for channel, fault in zip(
            channels, ("flat", "white noise", "popcorn"), strict=True
        ):
            spoil(run, channel, fault, rng)
        run.info["bads"] = [run.ch_names[channel] for channel in channels]
    ica = fit_ica(runs)
    plan = plan_cleaning(join_runs(runs, ica), ica)
    ways = (
        lambda run: clean_components(run, fit_ica(run)),
        lambda run: Cleaner(run, ica, plan=plan).apply(run),
    )
    return [
        [
            gain(*map(filtered, (run, way(run), brain)))
            for run, brain in zip(runs, brains, strict=True)
        ]
        for way in ways
    ]


def gain_table(count, seconds):
    rows = []
    for index in range(count):
        apart, shared = np.array(gains(index, seconds))
        kind, array = ARRAYS[index % len(ARRAYS)]
        leads = [f"{lead:+.1f}" for lead in shared - apart]
        rows.append(
            [f"{array}, {kind}", f"{apart.mean():.1f}", f"{shared.mean():.1f}", *leads]
        )
        print(rows[-1], flush=True)
    header = ["Study", "ICA per run", "One ICA", "0 mm", "5 mm", "8 mm", "10 mm"]
    return Table("session_gain", header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2)
    parser.add_argument("--seconds", type=int, default=45, help="of each run")
    parser.add_argument("--no-write", action="store_true")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("error")
    publish([gain_table(args.count, args.seconds)], args)


if __name__ == "__main__":
    main()
