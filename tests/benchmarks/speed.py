"""Speed beside MEGnet, growth with length, and memory on an hour of data.

``python -m tests.benchmarks.speed [--only megnet|length|memory]``

Run it on a quiet machine. The hour needs 5 GB in the benchmarks' cache and 11 GB of
memory, nearly all of it for the cleaned copy.
"""

import argparse
import os
import platform
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import mne
import numpy as np
import psutil
from mne.preprocessing import read_ica

from mne_megartifact import clean_components, label_components
from mne_megartifact._files import atomic_write
from mne_megartifact.simulation import simulate_recording

from .accuracy_tables import Table, add_model_arguments, publish, verdict
from .corpus import cache_folder, fit_ica

SFREQ, N_COMPONENTS, GB = 1000.0, 40, 1e9


def _recording(system, duration, laps=1):
    """Return the paths of a cached, unfiltered recording and of its ICA."""
    folder = cache_folder() / "speed-1"
    raw_path, ica_path = (folder / f"{system}_{end}.fif" for end in ("raw", "ica"))
    if not ica_path.exists():
        raw, _ = simulate_recording(
            system, duration, sfreq=SFREQ, line_freq=50, seed=1_200_000
        )
        ica = fit_ica(raw.copy().filter(1, 100).resample(250), N_COMPONENTS)
        with atomic_write(folder / "lap_raw.fif", overwrite=True) as scratch:
            raw.save(scratch)
        lap = mne.io.read_raw_fif(folder / "lap_raw.fif")
        # Unmarked joins, so that nothing gains from the pieces being short.
        whole = mne.concatenate_raws([lap.copy() for _ in range(laps)])
        with atomic_write(raw_path, overwrite=True) as scratch:
            whole.set_annotations(None).save(scratch)
        (folder / "lap_raw.fif").unlink()
        with atomic_write(ica_path) as scratch:
            ica.save(scratch)
    return raw_path, ica_path


def _five_minutes():
    raw_path, ica_path = _recording("kit160", 300)
    return mne.io.read_raw_fif(raw_path, preload=True), read_ica(ica_path)


def timed(function, *args, repeats=1, **options):
    """Return the median seconds of a call, and its result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function(*args, **options)
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), result


def beside_megnet(model):
    import torch
    from mne_icalabel.megnet import megnet_label_components

    raw, ica = _five_minutes()
    filtered = raw.copy().filter(1, 100)
    resampling, slow = timed(filtered.resample, 250)
    first, _ = timed(label_components, slow, ica, model=model)
    labelling, _ = timed(label_components, slow, ica, model=model, repeats=5)
    cleaning, _ = timed(clean_components, raw, ica, model=model, repeats=3)
    megnet, proba = timed(megnet_label_components, slow, ica)
    exclude = np.flatnonzero(proba.argmax(axis=1)).tolist()
    applying, _ = timed(lambda: ica.apply(raw.copy(), exclude=exclude))
    pairs = [
        ("Label at 250 Hz", labelling, megnet, 30),
        ("The same, first call (loads the weights)", first, megnet, 30),
        ("Label and clean at 1000 Hz", cleaning, resampling + megnet + applying, 10),
    ]
    if torch.cuda.is_available():
        gpu, _ = timed(
            label_components, slow, ica, model=model, device="cuda", repeats=5
        )
        pairs.append(("Label at 250 Hz on the GPU", gpu, megnet, 30))
    rows = [
        [task, f"{ours:.2f} s", f"{theirs:.1f} s", f"{theirs / ours:.0f}", target]
        + [verdict(theirs / ours >= target)]
        for task, ours, theirs, target in pairs
    ]
    header = ["Task", "mne-megartifact", "With MEGnet", "Times faster", "Target", "Met"]
    return Table("speed", header, rows)


def growth_with_length(model):
    raw, ica = _five_minutes()
    short = raw.resample(250)
    long = mne.io.RawArray(np.tile(short.get_data(), 10), short.info)
    label_components(short, ica, model=model)
    rows = []
    for task, function in (("Label", label_components), ("Clean", clean_components)):
        once, _ = timed(function, short, ica, model=model, repeats=3)
        tenfold, _ = timed(function, long, ica, model=model)
        ratio = tenfold / once
        times = [f"{once:.2f} s", f"{tenfold:.2f} s"]
        rows.append([task, *times, f"{ratio:.1f}", "at most 12", verdict(ratio <= 12)])
    return Table("length", ["Task", "5 min", "50 min", "Ratio", "Target", "Met"], rows)


def _peak_memory(task, raw_path, ica_path, model):
    """Return the bytes a task adds to a new process, those of its output, and time."""
    mne.set_log_level("error")
    raw, ica = mne.io.read_raw_fif(raw_path), read_ica(ica_path)
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch():
        while not done.wait(0.005):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    function = {"Label": label_components, "Clean": clean_components}[task]
    seconds, _ = timed(function, raw, ica, model=model)
    done.set()
    output = 8 * len(raw.ch_names) * int(raw.n_times) if task == "Clean" else 0
    return max(sizes) - sizes[0], output, seconds


def memory_on_an_hour(model):
    paths, rows = _recording("neuromag306", 60, laps=60), []
    for task in ("Label", "Clean"):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            peak, output, seconds = pool.submit(
                _peak_memory, task, *paths, model
            ).result()
        added = (peak - output) / GB
        sizes = [f"{output / GB:.2f} GB" if output else "", f"{added:.2f} GB"]
        rows.append(
            [task, f"{seconds:.0f} s", *sizes, "under 1 GB", verdict(added < 1)]
        )
    header = ["Task", "Time", "Output", "Added to that", "Target", "Met"]
    return Table("memory", header, rows)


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
    parts = {
        "megnet": beside_megnet,
        "length": growth_with_length,
        "memory": memory_on_an_hour,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    add_model_arguments(parser)
    parser.add_argument("--only", choices=parts)
    args = parser.parse_args()
    mne.set_log_level("error")
    for name in [args.only] if args.only else parts:
        publish([parts[name](args.model)], args)
    publish([machine()], args)


if __name__ == "__main__":
    main()
