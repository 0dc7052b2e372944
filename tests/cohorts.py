"""A simulated BIDS cohort, and ways to disturb the command that cleans it."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager

import pandas as pd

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


def kill_part_way(root, out, options, n_done=1):
    """Kill a run once ``n_done`` are finished and another is half-way."""

    def half_way():
        n_reports = len(list(out.glob("sub-*/meg/*_report.html")))
        return n_done <= n_reports < len(list(out.glob("sub-*/meg/*_ica.fif")))

    with running([*COMMAND, "batch", root, "--out", out, *options]) as batch:
        wait_until(half_way, batch)
    assert not (out / "summary.tsv").exists()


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
