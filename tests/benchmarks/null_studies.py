"""Does cleaning make findings, and does a true difference stay?

    python -m tests.benchmarks.null_studies [--count N] [--effects N] [--first SEED]
        [--rows NAME ...] [--confound NAME] [--no-write]

``tests/studies.py`` makes and analyses the studies. ``--count`` of them have no
difference in the brain, and ``--effects`` more have one. The ICAs are cached, and so
are the results until the package or the studies change, so a stopped run goes on.
"""

import argparse
import hashlib
import json
import warnings
from functools import cached_property
from pathlib import Path

import mne
import numpy as np

import mne_megartifact
from mne_megartifact import OnlineCleaner, fit_ica, plan_cleaning
from mne_megartifact._files import atomic_write

from .. import studies
from .accuracy_tables import Table, publish
from .corpus import cache_folder

ROWS = ("artifact-free", "uncleaned", "exclude", "subtract", "gate", "live")
FRONTAL = ("frontal pole", "orbitofrontal")


class Trial:
    """A study, and what each row makes of it, computed only when needed."""

    def __init__(self, seed, confound, effect):
        self.seed, self.effect = seed, effect
        self.confound = confound or studies.CONFOUNDS[seed % len(studies.CONFOUNDS)]

    @cached_property
    def study(self):
        return studies.make_study(self.seed, confound=self.confound, effect=self.effect)

    @cached_property
    def ica(self):
        raw = self.study.raw
        name = digest(raw.get_data()[::10, ::100].astype(np.float32).tobytes())
        path = cache_folder() / "studies" / f"{name}_ica.fif"
        if not path.exists():
            with atomic_write(path, overwrite=True) as scratch:
                fit_ica(raw).save(scratch)
        return mne.preprocessing.read_ica(path)

    @cached_property
    def plan(self):
        return plan_cleaning(self.study.raw, self.ica)

    def cleaned(self, row):
        raw = self.study.raw
        if row == "artifact-free":
            return self.study.brain
        if row == "uncleaned":
            return raw.get_data()
        plan = self.plan.copy()
        if row == "live":
            live = OnlineCleaner(raw, self.ica, plan=plan)
            return studies.clean_live(live, raw.get_data())
        plan.method = row
        return plan.apply(raw, self.ica).get_data()

    def result(self, row, folder):
        name = "_".join([str(self.seed), self.confound, *(self.effect or ()), row])
        path = folder / f"{name}.json"
        if not path.exists():
            data, study = self.cleaned(row), self.study
            result = {"p": study.p_values(data), "gain": study.gain(data)}
            if self.effect:
                result["kept"] = study.kept(data)
            with atomic_write(path, overwrite=True) as scratch:
                scratch.write_text(json.dumps(result))
        result = json.loads(path.read_text())
        found = [name for name, p in result["p"].items() if p <= studies.ALPHA]
        return result | {"found": found, "effect": self.effect}


def digest(content):
    return hashlib.sha256(content).hexdigest()[:16]


def results_folder():
    """Return a folder that belongs to this state of the code."""
    files = sorted(Path(mne_megartifact.__file__).parent.rglob("*.py"))
    code = b"".join(path.read_bytes() for path in [*files, Path(studies.__file__)])
    folder = cache_folder() / "studies" / digest(code)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def measure(trials, rows):
    folder, results = results_folder(), {row: [] for row in rows}
    for trial in trials:
        print(f"study {trial.seed}, {trial.confound}, {trial.effect or 'null'}")
        for row in rows:
            results[row].append(result := trial.result(row, folder))
            found = ", ".join(f"{k} {result['p'][k]:.4f}" for k in result["found"])
            kept = f"{result['kept']:6.1%} kept" if trial.effect else ""
            print(f"  {row:14}{result['gain']:5.1f} dB {kept} {found}", flush=True)
    return results


def null_table(results):
    rows = []
    for row, each in results.items():
        found = [result["found"] for result in each]
        counts = [sum(name in one for one in found) for name in studies.ANALYSES]
        gain = np.mean([result["gain"] for result in each])
        rows.append(
            [row, f"{sum(map(bool, found))} of {len(each)}", *map(str, counts)]
            + [f"{gain:.1f}" if np.isfinite(gain) else "n/a"]
        )
    names = [name.capitalize() for name in studies.ANALYSES]
    return Table("null_studies", ["Data", "With a finding", *names, "Gain, dB"], rows)


def effect_table(results):
    rows = []
    for row, each in results.items():
        kept = 100 * np.array([result["kept"] for result in each])
        frontal = np.array([result["effect"][0] in FRONTAL for result in each])
        found = sum(bool(result["found"]) for result in each)
        rows.append(
            [row, f"{found} of {len(each)}", f"{kept.mean():.1f}"]
            + [f"{kept[frontal].mean():.1f}" if frontal.any() else "n/a"]
            + [f"{kept.min():.1f}"]
        )
    header = ["Data", "With a finding", "Size kept, %", "Frontal, %", "Least, %"]
    return Table("null_studies_effects", header, rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100, help="null studies")
    parser.add_argument("--effects", type=int, default=30, help="with a difference")
    parser.add_argument("--first", type=int, default=700, help="the first seed")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=ROWS)
    parser.add_argument("--confound", choices=studies.CONFOUNDS, help="this one alone")
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    if args.count:
        seeds = range(args.first, args.first + args.count)
        trials = (Trial(seed, args.confound, None) for seed in seeds)
        publish([null_table(measure(trials, args.rows))], args)
    if args.effects:
        # The step makes each region meet each confound in turn.
        trials = (
            Trial(
                seed,
                args.confound,
                studies.EFFECTS[(seed + seed // 5) % 5 + 5 * (seed % 3)],
            )
            for seed in range(args.first, args.first + args.effects)
        )
        publish([effect_table(measure(trials, args.rows))], args)


if __name__ == "__main__":
    main()
