"""Does a cohort get the same labels however it is run, and do two jobs pay?

Run as ``python -m tests.benchmarks.cohort``. It simulates a BIDS cohort with one
truncated file and cleans it serially, with two jobs, on Dask with a worker killed
part-way, and killed and resumed. ``--ways serial parallel`` gives the speed-up alone.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

from joblib import cpu_count

from tests.cohorts import (
    COMMAND,
    PATIENCE,
    kill_part_way,
    make_cohort,
    read_results,
    run_on_dask,
    running,
)


def run_plainly(root, out, options, **popen):
    with running([*COMMAND, "batch", root, "--out", out, *options], **popen) as batch:
        return batch.wait(PATIENCE)


def run_serially(root, out, options):
    def pin():
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    can_pin = hasattr(os, "sched_setaffinity")
    return run_plainly(root, out, options, preexec_fn=pin if can_pin else None)


def run_in_parallel(root, out, options):
    return run_plainly(root, out, [*options, "--n-jobs", "2"])


def run_killed_and_resumed(root, out, options):
    kill_part_way(root, out, [*options, "--n-jobs", "2"], n_done=5)
    return run_plainly(root, out, options)


WAYS = {
    "serial": run_serially,
    "parallel": run_in_parallel,
    "dask": run_on_dask,
    "resumed": run_killed_and_resumed,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=20)
    parser.add_argument("--duration", type=float, default=20.0)
    parser.add_argument("--n-components", help="default: the command's own")
    parser.add_argument("--ways", nargs="+", choices=WAYS, default=list(WAYS))
    parser.add_argument("--keep", type=Path, help="a new folder to keep the files in")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.keep or Path(scratch)
        make_cohort(folder / "bids", args.people, args.duration)
        seconds, results = {}, {}
        for way in args.ways:
            start = time.perf_counter()
            options = ["--n-components", args.n_components] if args.n_components else []
            code = WAYS[way](folder / "bids", folder / way, options)
            seconds[way] = time.perf_counter() - start
            tables, failed = results[way] = read_results(folder / way)
            same = results[way] == results[args.ways[0]]
            print(
                f"{way:<9}{seconds[way]:6.1f} s, exit {code}, {len(tables)} cleaned, "
                f"failed {failed}, same labels as {args.ways[0]}: {same}",
                flush=True,
            )
            assert same and (code, failed) == (1, ["sub-02"])
            assert len(tables) == args.people - 1
    if {"serial", "parallel"} <= seconds.keys():
        speed_up = seconds["serial"] / seconds["parallel"]
        print(f"Two jobs on {cpu_count()} cores: {speed_up:.2f} times one on one")


if __name__ == "__main__":
    main()
