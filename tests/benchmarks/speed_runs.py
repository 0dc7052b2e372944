"""The recordings that are timed, and a stopwatch for a whole process."""

import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import psutil

from mne_megartifact._files import atomic_write
from mne_megartifact.simulation import simulate_recording

from .corpus import cache_folder

SEED = 1_200_000


def recording(seconds, system="kit160"):
    """Return the path of a cached, unfiltered recording at 1000 Hz."""
    path = cache_folder() / "speed-2" / f"{system}-{seconds}x1_raw.fif"
    if not path.exists():
        raw, _ = simulate_recording(
            system, seconds, sfreq=1000, line_freq=50, seed=SEED
        )
        with atomic_write(path) as scratch:
            raw.save(scratch)
    return path


def repeat(source, laps, path):
    """Write a recording so many times over."""
    lap = mne.io.read_raw_fif(source)
    raw = mne.concatenate_raws([lap.copy() for _ in range(laps)])
    # Unmarked joins, so that nothing gains from the pieces being short.
    raw.set_annotations(None).save(path)
    return path


@dataclass
class Timing:
    """A process's seconds and peak GB, and the ``lines`` that it printed, with when."""

    seconds: float
    peak: float
    lines: list


def in_new_process(arguments, source):
    """Time ``python ARGUMENTS SOURCE --out DIR``."""
    with TemporaryDirectory() as folder:
        log, out = Path(folder) / "log", Path(folder) / "out"
        out.mkdir()
        with log.open("w") as writing, log.open() as reading:
            start, peak, lines = time.perf_counter(), 0.0, []
            process = psutil.Popen(
                [sys.executable, "-u", *arguments, str(source), "--out", str(out)],
                stdout=writing,
                stderr=subprocess.STDOUT,
            )
            while True:
                code, seconds = process.poll(), time.perf_counter() - start
                lines += [(seconds, line) for line in reading.readlines()]
                if code is not None:
                    break
                with suppress(psutil.NoSuchProcess):
                    peak = max(peak, process.memory_info().rss / 1e9)
                time.sleep(0.01)
        assert code == 0, log.read_text()
    return Timing(seconds, peak, lines)
