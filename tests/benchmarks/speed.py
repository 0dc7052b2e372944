"""Speed beside MEGnet and a user's script, growth with length, and peak memory.

``python -m tests.benchmarks.speed [--only library|command|length] [--seconds N]``

Run it on a quiet machine. It takes about six minutes, 2.1 GB in the benchmarks' cache
and 2 GB in the temporary folder. ``--seconds`` shortens the recording, for a trial.
"""

import argparse
import os
import platform
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np
import psutil

from mne_megartifact import clean_components, fit_ica, label_components
from mne_megartifact._files import atomic_write
from mne_megartifact.simulation import simulate_recording

from .accuracy_tables import Table, add_model_arguments, publish
from .corpus import cache_folder

SECONDS, N_COMPONENTS = 300, 40

SCRIPT = f"""
import sys, mne
from mne_icalabel.megnet import megnet_label_components
raw = mne.io.read_raw(sys.argv[1], preload=True)
slow = raw.copy().filter(1, 100).resample(250)
ica = mne.preprocessing.ICA(
    {N_COMPONENTS}, method="infomax", fit_params=dict(extended=True), max_iter=200,
    random_state=0,
).fit(slow)
exclude = megnet_label_components(slow, ica).argmax(axis=1).nonzero()[0]
ica.apply(raw, exclude=exclude.tolist()).save(sys.argv[3] + "/script_raw.fif")
"""
FLOOR = """
import sys, mne
mne.io.read_raw(sys.argv[1]).save(sys.argv[3] + "/copy_raw.fif")
"""
UNLOADED = """
import sys, mne, mne_megartifact
raw = mne.io.read_raw(sys.argv[1])
mne_megartifact.plan_cleaning(raw, mne_megartifact.fit_ica(raw))
"""


def recording(seconds, laps=1):
    """Return the path of a cached, unfiltered KIT recording at 1000 Hz."""
    path = cache_folder() / "speed-2" / f"kit160-{seconds}x{laps}_raw.fif"
    if not path.exists():
        if laps == 1:
            raw, _ = simulate_recording(
                "kit160", seconds, sfreq=1000, line_freq=50, seed=1_200_000
            )
        else:
            lap = mne.io.read_raw_fif(recording(seconds))
            # Unmarked joins, so that nothing gains from the pieces being short.
            raw = mne.concatenate_raws([lap.copy() for _ in range(laps)])
            raw.set_annotations(None)
        with atomic_write(path) as scratch:
            raw.save(scratch)
    return path


def timed(function, *args, repeats=1, **options):
    """Return the median seconds of a call, and its result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function(*args, **options)
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), result


def in_new_process(arguments, source):
    """Return the seconds and peak GB of ``python ARGUMENTS SOURCE --out DIR``."""
    with TemporaryDirectory() as folder, open(Path(folder) / "log", "w+") as log:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(
            [sys.executable, *arguments, str(source), "--out", folder],
            stdout=log,
            stderr=subprocess.STDOUT,
        )
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        seconds = time.perf_counter() - start
        log.seek(0)
        assert process.returncode == 0, log.read()
    return seconds, peak / 1e9


def command(model):
    given = ["--model", model] if model else []
    return ["-m", "mne_megartifact.commands", "clean", *given]


def library(seconds, model):
    import torch
    from mne_icalabel.megnet import megnet_label_components

    raw = mne.io.read_raw_fif(recording(seconds), preload=True)
    ica = fit_ica(raw, n_components=N_COMPONENTS)
    preparing, slow = timed(lambda: raw.copy().filter(1, 100).resample(250))
    first, _ = timed(label_components, slow, ica, model=model)
    labelling, _ = timed(label_components, slow, ica, model=model, repeats=5)
    cleaning, _ = timed(clean_components, raw, ica, model=model, repeats=3)
    megnet, proba = timed(megnet_label_components, slow, ica)
    exclude = np.flatnonzero(proba.argmax(axis=1)).tolist()
    applying, _ = timed(lambda: ica.apply(raw.copy(), exclude=exclude))
    pairs = [
        ("Label at 250 Hz, with the witnesses", labelling, megnet),
        ("The same, first call (loads the weights)", first, megnet),
        ("Label and clean at 1000 Hz", cleaning, preparing + megnet + applying),
    ]
    if torch.cuda.is_available():
        gpu, _ = timed(
            label_components, slow, ica, model=model, device="cuda", repeats=5
        )
        pairs.append(("Label at 250 Hz on the GPU", gpu, megnet))
    rows = [
        [task, f"{ours:.2f} s", f"{theirs:.1f} s", f"{theirs / ours:.0f}"]
        for task, ours, theirs in pairs
    ]
    return [Table("speed", ["Task", "Ours", "With MEGnet", "Times faster"], rows)]


def whole_command(seconds, model):
    jobs = {
        "The script with MEGnet": ["-c", SCRIPT],
        "``mne-megartifact clean``": command(model),
        "Read the file and write it back": ["-c", FLOOR],
    }
    found = {
        name: in_new_process(job, recording(seconds)) for name, job in jobs.items()
    }
    script = found["The script with MEGnet"][0]
    rows = [
        [name, f"{taken:.1f} s", f"{script / taken:.1f}", f"{peak:.2f} GB"]
        for name, (taken, peak) in found.items()
    ]
    return [Table("speed_command", ["Job", "Time", "Times faster", "Memory"], rows)]


def length(seconds, model):
    def row(task, once, tenfold):
        return [task, f"{once:.2f} s", f"{tenfold:.2f} s", f"{tenfold / once:.1f}"]

    jobs = {
        "``mne-megartifact clean``": command(model),
        "Fit and plan, not preloaded": ["-c", UNLOADED],
        "Read the file and write it back": ["-c", FLOOR],
    }
    times, memory = [], []
    for name, job in jobs.items():
        once, tenfold = (in_new_process(job, recording(seconds, n)) for n in (1, 10))
        times.append(row(name, once[0], tenfold[0]))
        memory.append([name, f"{once[1]:.2f} GB", f"{tenfold[1]:.2f} GB"])
    short = mne.io.read_raw_fif(recording(seconds), preload=True).resample(250)
    long = mne.io.RawArray(np.tile(short.get_data(), 10), short.info)
    ica = fit_ica(short, n_components=N_COMPONENTS)
    label_components(short, ica, model=model)
    for task, function in (("Label", label_components), ("Clean", clean_components)):
        once, _ = timed(function, short, ica, model=model, repeats=3)
        tenfold, _ = timed(function, long, ica, model=model)
        times.append(row(f"{task} at 250 Hz, in memory", once, tenfold))
    lengths = [f"{laps * seconds / 60:g} min" for laps in (1, 10)]
    return [
        Table("length", ["Job", *lengths, "Ratio"], times),
        Table("memory", ["Job", *lengths], memory),
    ]


def machine():
    import torch

    row = [
        f"{platform.system()} {platform.machine()}",
        os.cpu_count(),
        torch.get_num_threads(),
        torch.cuda.get_device_name() if torch.cuda.is_available() else "none",
        mne.__version__,
        torch.__version__,
    ]
    return Table(
        "machine", ["System", "Cores", "Threads", "GPU", "MNE", "torch"], [row]
    )


def main():
    parts = {"library": library, "command": whole_command, "length": length}
    parser = argparse.ArgumentParser(description=__doc__)
    add_model_arguments(parser)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--seconds", type=int, default=SECONDS)
    args = parser.parse_args()
    args.no_write |= args.seconds != SECONDS
    mne.set_log_level("error")
    for name in [args.only] if args.only else parts:
        publish(parts[name](args.seconds, args.model), args)
    publish([machine()], args)


if __name__ == "__main__":
    main()
