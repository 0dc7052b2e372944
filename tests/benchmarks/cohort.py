"""Does a cohort get the same labels however it is run, and do two jobs pay?

Run as ``python -m tests.benchmarks.cohort``. It simulates a BIDS cohort with one
truncated file and cleans it serially, with two jobs, on Dask with a worker killed
part-way, and killed and resumed. ``--ways serial parallel`` gives the speed-up alone.
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from joblib import cpu_count

from mne_megartifact.simulation import simulate_recording

COMMAND = [sys.executable, "-m", "mne_megartifact.commands"]
PATIENCE = 1800


def make_cohort(root, n_people, duration, n_channels=None):
    """Write a BIDS data set in which the second person's file is cut short."""
    from mne_bids import BIDSPath, write_raw_bids

    for person in range(1, n_people + 1):
        raw, _ = simulate_recording(
            "neuromag122", duration, sfreq=200, seed=1_000_000 + person, verbose=False
        )
        raw.pick(raw.ch_names[:n_channels])
        path = BIDSPath(f"{person:02d}", task="rest", datatype="meg", root=root)
        write_raw_bids(raw, path, allow_preload=True, format="FIF", verbose="error")
    truncated = root / "sub-02" / "meg" / "sub-02_task-rest_meg.fif"
    os.truncate(truncated, truncated.stat().st_size * 2 // 3)


def read_results(out):
    """Return each recording's labels and probabilities, and who failed."""
    tables = {
        path.name: pd.read_csv(path, sep="\t")[["ic_type", "probability"]].to_dict()
        for path in out.glob("sub-*/meg/*_components.tsv")
    }
    summary = pd.read_csv(out / "summary.tsv", sep="\t")
    return tables, list(summary["subject"][summary["status"] == "failed"])


@contextmanager
def running(arguments, **options):
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL} | options
    with subprocess.Popen([str(part) for part in arguments], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, process):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert process.poll() is None, f"{process.args} ended too soon"
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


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


def kill_part_way(root, out, options, n_done=1):
    """Kill a run once ``n_done`` are finished and another is half-way."""

    def half_way():
        n_reports = len(list(out.glob("sub-*/meg/*_report.html")))
        return n_done <= n_reports < len(list(out.glob("sub-*/meg/*_ica.fif")))

    with running([*COMMAND, "batch", root, "--out", out, *options]) as batch:
        wait_until(half_way, batch)
    assert not (out / "summary.tsv").exists()


def run_killed_and_resumed(root, out, options):
    kill_part_way(root, out, [*options, "--n-jobs", "2"], n_done=5)
    return run_plainly(root, out, options)


def run_on_dask(root, out, options):
    """Run on two loopback workers, and kill one while it holds a recording."""
    from distributed import Client, LocalCluster

    with (
        tempfile.TemporaryDirectory() as scratch,
        LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=50,
        ) as cluster,
        Client(cluster) as client,
    ):
        address = cluster.scheduler_address
        worker = [sys.executable, "-m", "distributed.cli.dask_worker", address]
        worker += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny"]
        worker += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        worker += ["--local-directory", scratch]
        arguments = [*COMMAND, "batch", root, "--out", out, "--scheduler", address]
        with running([*worker, "--name", "doomed"]) as doomed, running(worker):
            client.wait_for_workers(2, timeout=PATIENCE)
            target = next(
                state
                for state in cluster.scheduler.workers.values()
                if state.name == "doomed"
            )
            with running([*arguments, *options]) as batch:
                wait_until(
                    lambda: target.processing and any(out.glob("sub-*/meg/*_ica.fif")),
                    batch,
                )
                doomed.send_signal(signal.SIGKILL)
                code = batch.wait(PATIENCE)
            assert len(client.nthreads()) == 1
    return code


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
