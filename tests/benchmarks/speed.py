"""Speed beside MEGnet and a user's script, growth with length, and peak memory.

``python -m tests.benchmarks.speed [--only PART ...] [--seconds N]``

Run it on a quiet machine with two cores or more. It takes about ten minutes, 0.6 GB in
the benchmarks' cache and 9 GB in the temporary folder. ``--seconds`` shortens the
recordings, for a trial. The part ``session`` runs only if it is named.
"""

import argparse
import os
import platform
import shutil
import time
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

from mne_megartifact import Cleaner, clean_components, fit_ica, label_components

from .accuracy_tables import Table, add_model_arguments, publish, verdict
from .speed_runs import in_new_process, recording, repeat

SECONDS, N_COMPONENTS, PEOPLE, RUNS = 300, 40, 4, 6

SCRIPT = f"""
import sys, mne
from mne_icalabel.megnet import megnet_label_components
mne.set_log_level("error")
raw = mne.io.read_raw(sys.argv[1], preload=True)
print("prepare")
slow = raw.copy().filter(1, 100).resample(250)
print("fit")
ica = mne.preprocessing.ICA(
    {N_COMPONENTS}, method="infomax", fit_params=dict(extended=True), max_iter=200,
    random_state=0,
).fit(slow)
print("label")
exclude = megnet_label_components(slow, ica).argmax(axis=1).nonzero()[0]
print("apply")
ica.apply(raw, exclude=exclude.tolist())
print("save")
raw.save(sys.argv[3] + "/script_raw.fif")
"""
FLOOR = """
import sys, mne
mne.io.read_raw(sys.argv[1]).save(sys.argv[3] + "/copy_raw.fif")
"""
# The command's steps after its start, by a word of the line that announces each.
STEPS = {
    "Reading": "Checksum and bad channels",
    "Filtering": "Filter and fit; load torch",
    "Labelling": "Label",
    "Cleaning": "Learn the cleaner",
    "_clean_raw.fif": "Clean, measure and write",
    "_audit.tsv": "Finish the audit",
    "_report.html": "Report, and exit",
}


def timed(function, *args, repeats=1, **options):
    """Return the seconds of each call."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        function(*args, **options)
        seconds.append(time.perf_counter() - start)
    return np.array(seconds)


def steps_of(timing, words):
    """Return the seconds before the first line with each word, and after the last."""
    starts = [
        next(seconds for seconds, line in timing.lines if word in line)
        for word in words
    ]
    return np.diff([0, *starts, timing.seconds])


@cache
def command(source, model, *arguments):
    given = ["--model", model] if model else []
    name = "batch" if source.is_dir() else "clean"
    line = ["-m", "mne_megartifact.commands", name, *given, *arguments]
    return in_new_process(line, source)


@cache
def floor(source):
    return in_new_process(["-c", FLOOR], source)


@cache
def script(seconds):
    return in_new_process(["-c", SCRIPT], recording(seconds))


def ratio_row(task, ours, theirs, target=None):
    ratio = theirs / ours
    judged = [f"{target:.3g}", verdict(ratio >= target)] if target else ["", ""]
    return [task, f"{ours:.2f} s", f"{theirs:.2f} s", f"{ratio:.3g}", *judged]


def ratio_table(name, rows):
    header = ["Task", "Ours", "The other", "Times as fast", "Target", "Met"]
    return Table(name, header, rows)


def library(seconds, model):
    import torch

    words = [f"{word}\n" for word in ("prepare", "fit", "label", "apply", "save")]
    _, preparing, _, megnet, applying, _ = steps_of(script(seconds), words)
    raw = mne.io.read_raw_fif(recording(seconds), preload=True)
    ica = fit_ica(raw, n_components=N_COMPONENTS)
    slow = raw.copy().filter(1, 100).resample(250)
    first, *later = timed(label_components, slow, ica, model=model, repeats=6)
    cleaning = np.median(timed(clean_components, raw, ica, model=model, repeats=3))
    ours = np.median(timed(Cleaner(raw, ica, model=model).apply, raw, repeats=3))
    theirs = np.median(timed(lambda: ica.apply(raw.copy(), exclude=[0]), repeats=3))
    rows = [
        ratio_row("Label at 250 Hz, slowest of five calls", max(later), megnet, 100),
        ratio_row("The same, first call (loads the weights)", first, megnet),
        ratio_row("Label and clean", cleaning, preparing + megnet + applying, 25),
        ratio_row("``Cleaner.apply``, beside ``ICA.apply``", ours, theirs, 1 / 3),
    ]
    if torch.cuda.is_available():
        gpu = timed(label_components, slow, ica, model=model, device="cuda", repeats=5)
        rows.append(ratio_row("Label at 250 Hz on the GPU", np.median(gpu), megnet))
    return [ratio_table("speed", rows)]


def whole_command(seconds, model):
    source = recording(seconds)
    theirs, ours = script(seconds).seconds, command(source, model).seconds
    with TemporaryDirectory() as folder:
        for person in range(PEOPLE):
            shutil.copy(source, Path(folder) / f"person{person}_raw.fif")
        one, two = (command(Path(folder), model, "--n-jobs", n).seconds for n in "12")
    rows = [
        ratio_row("``clean``, beside the script", ours, theirs, 12),
        ratio_row(f"``batch`` of {PEOPLE} on two jobs, beside one", two, one, 1.8),
    ]
    return [ratio_table("speed_command", rows)]


def steps(seconds, model):
    ours, least = command(recording(seconds), model), floor(recording(seconds))
    found = [
        *zip(["Start and import", *STEPS.values()], steps_of(ours, STEPS), strict=True),
        ("All", ours.seconds),
        ("Floor: start, read and write back", least.seconds),
    ]
    rows = [[name, f"{s:.1f} s", f"{s / ours.seconds:.0%}"] for name, s in found]
    return [Table("speed_steps", ["Step", "Time", "Share"], rows)]


def length(seconds, model):
    rows = []
    for system, n_channels, laps in (("kit160", 160, 10), ("neuromag306", 306, 12)):
        source = recording(seconds, system)
        with TemporaryDirectory() as folder:
            path = repeat(source, laps, Path(folder) / "long_raw.fif")
            least = floor(source), floor(path)
            short, long = command(source, model), command(path, model)
        for count, ours, copying in zip((1, laps), (short, long), least, strict=True):
            rows.append(
                [
                    f"{n_channels} channels, {count * seconds / 60:g} min",
                    f"{copying.seconds:.1f} s",
                    f"{ours.seconds:.1f} s",
                    f"{ours.peak:.2f} GB",
                    f"{count}",
                    f"{ours.seconds / short.seconds:.1f}",
                    f"{ours.peak / short.peak:.1f}",
                ]
            )
    header = ["Recording", "Floor", "Time", "Memory", "Data ×", "Time ×", "Memory ×"]
    return [Table("length", header, rows)]


def session(seconds, model):
    with TemporaryDirectory() as folder:
        for run in range(RUNS):
            repeat(recording(seconds), 2, Path(folder) / f"run{run}_raw.fif")
        found = command(Path(folder), model, "--ica-per", "session")
    name = f"{RUNS} runs of {2 * seconds / 60:g} min"
    row = [name, f"{found.seconds:.0f} s", f"{found.peak:.2f} GB"]
    return [Table("one_session", ["Session", "Time", "Memory"], [row])]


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
    usual = dict(library=library, command=whole_command, steps=steps, length=length)
    parts = usual | {"session": session}
    parser = argparse.ArgumentParser(description=__doc__)
    add_model_arguments(parser)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(usual))
    parser.add_argument("--seconds", type=int, default=SECONDS)
    args = parser.parse_args()
    args.no_write |= args.seconds != SECONDS
    mne.set_log_level("error")
    for name in args.only:
        publish(parts[name](args.seconds, args.model), args)
    publish([machine()], args)


if __name__ == "__main__":
    main()
