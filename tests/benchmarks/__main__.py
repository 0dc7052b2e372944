"""Remake the manual's tables. A stopped run goes on where it was.

Each benchmark runs in its own process, and its output goes to a log in the benchmarks'
cache. One is skipped if its tables were made by this state of the package and of its
own code. Those that measure time run last and alone, so keep the machine quiet.
"""

import argparse
import ast
import hashlib
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

from .accuracy_tables import RESULTS, included_tables
from .corpus import cache_folder

ROOT = Path(__file__).parents[2]
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1"
)


@dataclass(frozen=True)
class Benchmark:
    """A module with its arguments, and the shell patterns of its tables' names."""

    command: str
    patterns: str
    is_timed: bool = False

    @property
    def tables(self):
        """The files of its tables that the manual includes."""
        return [
            RESULTS / f"{name}.rst"
            for name in sorted(included_tables())
            if any(fnmatch(name, pattern) for pattern in self.patterns.split())
        ]


# The longest come first, so that parallel jobs end together.
BENCHMARKS = {
    "null_studies": Benchmark("null_studies", "null_studies*"),
    "cleaning_safety": Benchmark("cleaning_safety", "cleaning_safety* review_rates"),
    "cleaning": Benchmark("cleaning --only hybrid", "cleaning_gain cleaning_errors"),
    "blind": Benchmark("blind", "blind* look_alikes evidence"),
    "audit": Benchmark("audit", "audit_*"),
    "accuracy": Benchmark(
        "accuracy --only hybrid", "accuracy model mixed hybrid_* real_person empty_room"
    ),
    "cleaning_parts": Benchmark("cleaning_parts", "cleaning_parts"),
    "cleaning_peers": Benchmark("cleaning_peers", "cleaning_peers"),
    "cleaning_doubtful": Benchmark("cleaning_doubtful", "cleaning_doubtful"),
    "live": Benchmark("live --only cleaning", "live_gain"),
    "fitting": Benchmark("fitting", "fitting*"),
    "invariance": Benchmark("invariance", "invariance"),
    "pipeline": Benchmark("pipeline", "pipeline_*"),
    "sessions": Benchmark("sessions", "session_*"),
    "sources": Benchmark("sources", "source_errors"),
    "bad_channels": Benchmark("bad_channels", "bad_channels"),
    "contamination": Benchmark("contamination", "contamination*"),
    "eeg_cleaning": Benchmark("eeg_cleaning", "eeg_cleaning"),
    "eeg_blinks": Benchmark("eeg_blinks", "eeg_blinks*"),
    "eeg_dipoles": Benchmark("eeg_dipoles", "eeg_dipoles"),
    "live_speed": Benchmark("live --only speed", "live_speed", is_timed=True),
    "speed": Benchmark("speed", "speed* length machine", is_timed=True),
}


def own_code(module):
    """Return the files in ``tests`` that a benchmark imports, directly or not."""
    found, waiting = set(), [ROOT / "tests" / "benchmarks" / f"{module}.py"]
    while waiting:
        if (path := waiting.pop()) in found or not path.is_file():
            continue
        found.add(path)
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                base = path.parents[node.level - 1] if node.level else ROOT
                base = base.joinpath(*(node.module or "").split("."))
                named = [base, *(base / alias.name for alias in node.names)]
                waiting += [one.with_suffix(".py") for one in named]
    return {path for path in found if path.is_relative_to(ROOT / "tests")}


def digest(paths):
    total = hashlib.sha256()
    for path in sorted(filter(Path.is_file, paths)):
        total.update(path.name.encode() + path.read_bytes())
    return total.hexdigest()


def code_state(benchmark):
    package = (ROOT / "mne_megartifact").rglob("*")
    files = {path for path in package if "__pycache__" not in path.parts}
    return digest(files | own_code(benchmark.command.split()[0]))


def written_at(path):
    return path.stat().st_mtime_ns if path.exists() else None


def remake(name, benchmark, folder, again=False):
    """Run a benchmark unless it is done; tell whether its tables are now current."""
    stamp, log = folder / f"{name}.done", folder / f"{name}.log"
    tables = benchmark.tables
    state = f"{benchmark.command} {code_state(benchmark)} {len(tables)}"
    done = stamp.exists() and stamp.read_text() == f"{state} {digest(tables)}"
    if done and not again:
        print(f"{name}: up to date", flush=True)
        return True
    stamp.unlink(missing_ok=True)
    before, start = list(map(written_at, tables)), time.monotonic()
    print(f"{name}: started", flush=True)
    with log.open("w") as output:
        code = subprocess.call(
            [sys.executable, "-um", *f"tests.benchmarks.{benchmark.command}".split()],
            cwd=ROOT,
            env=os.environ if benchmark.is_timed else os.environ | ONE_THREAD,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    stale = [
        path.stem
        for path, then in zip(tables, before, strict=True)
        if written_at(path) == then
    ]
    if code or stale:
        cause = f"exit code {code}" if code else f"it did not write {', '.join(stale)}"
        print(f"{name}: FAILED, {cause}; see {log}", flush=True)
        return False
    stamp.write_text(f"{state} {digest(tables)}")
    print(f"{name}: done in {time.monotonic() - start:.0f} s", flush=True)
    return True


def main():
    wanted = {name: one for name, one in BENCHMARKS.items() if one.tables}
    parser = argparse.ArgumentParser("python -m tests.benchmarks", description=__doc__)
    parser.add_argument(
        "--only",
        nargs="+",
        choices=wanted,
        default=list(wanted),
        metavar="NAME",
        help=f"run these alone: {', '.join(wanted)}",
    )
    parser.add_argument(
        "--jobs", type=int, default=1, help="how many at a time, on one thread each"
    )
    parser.add_argument("--again", action="store_true", help="skip none")
    parser.add_argument("--list", action="store_true", help="say who makes which table")
    args = parser.parse_args()
    if args.list:
        for one in wanted.values():
            print(f"{one.command}:", *(path.stem for path in one.tables))
        return
    if args.jobs < 1:
        parser.error("--jobs must be at least 1.")
    folder = cache_folder() / "runs"
    folder.mkdir(parents=True, exist_ok=True)

    def run(name):
        return name, remake(name, wanted[name], folder, args.again)

    names, passed = dict.fromkeys(args.only), {}
    with ThreadPoolExecutor(args.jobs) as pool:
        passed |= pool.map(run, [name for name in names if not wanted[name].is_timed])
    passed |= map(run, [name for name in names if wanted[name].is_timed])
    if failed := [name for name in names if not passed[name]]:
        raise SystemExit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
