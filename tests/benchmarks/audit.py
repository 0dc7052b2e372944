"""Whether the audit tells the truth, and what it costs.

    python -m tests.benchmarks.audit [--only PART ...] [--count N] [--first N]
        [--no-write]

kept       Weak sources planted in hybrid recordings, against what the audit said.
safety     The safety benchmark's activities, where the audit called them safe.
residual   Hybrid recordings with an artifact left in, and with none.
confound   The null studies, and studies in which only the brain differs.
cost       The command with and without the audit, at two lengths.
"""

import argparse
import os
import warnings
from collections import defaultdict
from dataclasses import replace
from itertools import islice

import mne
import numpy as np
from scipy import fft

from mne_megartifact import fit_ica, plan_cleaning
from mne_megartifact._classes import BRAIN, CLASSES, EYE, HEART, LINE, MUSCLE
from mne_megartifact.audit import words
from mne_megartifact.audit.auditor import Auditor
from mne_megartifact.audit.kept import SAFE
from mne_megartifact.components.spans import Recording

from .. import studies
from . import cleaning_safety, speed
from .accuracy_tables import Table, publish
from .corpus import cases
from .null_studies import Trial

METHODS = ("subtract", "exclude", "gate")
N_WORST, N_RANDOM = 2, 4
SUBJECTS = {
    HEART: {"heartbeat"},
    EYE: {"blinks", "saccades"},
    MUSCLE: {"muscle bursts", "muscle at the sensors"},
    LINE: {"mains"},
}
NAMED = {
    "gaze": "gaze",
    "blinks": "blink rate",
    "jaw": "muscle tension",
    "neck": "muscle tension",
    "heart rate": "heart rate",
}


class Cleaning:
    """One learning, for the cleaned data and their audits."""

    def __init__(self, raw, ica, plan, method="subtract"):
        self.raw, self.ica, self.plan = raw, ica, plan.copy()
        self.plan.method = method
        self.context = self.plan._prepare(raw, ica)
        self.data = self.plan._apply(self.context).get_data()

    def as_raw(self, data):
        return mne.io.RawArray(data, self.raw.info, self.raw.first_samp)

    def audit(self, data=None, **options):
        auditor = Auditor(self.plan, self.ica, self.context, **options)
        cleaned = self.as_raw(self.data if data is None else data)
        auditor.read(Recording(cleaned, self.ica))
        return auditor.finish()

    def response(self, added):
        """Return what comes out of a signal that is added to the recording."""
        raw = self.as_raw(self.raw.get_data() + added)
        if self.plan.method == "gate":
            return self.plan.apply(raw, self.ica).get_data() - self.data
        context = replace(self.context, recording=Recording(raw, self.ica))
        return self.plan._apply(context).get_data() - self.data


def failed(audit, check):
    return {words.subject(r) for r in audit._rows if r.check == check and r.failed}


def count(hits):
    return f"{sum(hits)} of {len(hits)}"


def hybrids(args):
    for case in islice(cases("hybrid"), args.first, args.first + (args.count or 24)):
        yield case, plan_cleaning(case.filtered, case.ica)


def plant(cleaning, audit, rng):
    """Return told, mapped and found shares, at the worst places and at random ones.

    The topographies are MNE's, and each source has frequencies of its own.
    """
    raw, scales = cleaning.raw, cleaning.ica.pre_whitener_
    chosen = [
        place
        for _, band in audit.places.groupby("low")
        for some in (
            band.nsmallest(N_WORST, "kept"),
            band.sample(N_RANDOM, random_state=rng),
        )
        for place in some.itertuples()
    ]
    points = np.array([(one.x, one.y, one.z) for one in chosen])
    moments = np.cross(points - audit._map.centre, rng.normal(size=points.shape))
    moments /= np.linalg.norm(moments, axis=1, keepdims=True)
    ones = np.ones(len(points))
    dipoles = mne.Dipole(ones.cumsum(), points, ones, moments, ones)
    sphere = mne.make_sphere_model(audit._map.centre, None)
    patterns = mne.make_forward_dipole(dipoles, sphere, raw.info)[0]["sol"]["data"]
    patterns = patterns / np.std(patterns / scales, axis=0)
    freqs = fft.rfftfreq(raw.n_times, 1 / raw.info["sfreq"])
    owners = np.arange(len(freqs)) % (N_WORST + N_RANDOM)
    spectra = np.exp(2j * np.pi * rng.random((len(chosen), len(freqs))))
    for index, one in enumerate(chosen):
        inside = (freqs >= one.low) & (freqs < one.high)
        spectra[index] *= inside & (owners == index % (N_WORST + N_RANDOM))
    waves = fft.irfft(spectra, raw.n_times)
    waves *= 0.01 / waves.std(axis=1, keepdims=True)
    readers = (patterns / scales**2).T
    found = np.sum(readers @ cleaning.response(patterns @ waves) * waves, axis=1)
    found /= np.sum(readers * patterns.T, axis=1) * np.sum(waves**2, axis=1)
    told = [
        audit.kept(g, (p.low, p.high)) for g, p in zip(patterns.T, chosen, strict=True)
    ]
    return np.array([told, [one.kept for one in chosen], found])


def kept(args):
    results = defaultdict(list)
    for case, plan in hybrids(args):
        for method in args.methods:
            cleaning = Cleaning(case.filtered, case.ica, plan, method)
            shares = plant(cleaning, cleaning.audit(), np.random.default_rng(0))
            results[method].append(shares)
            errors = shares[0] - shares[2]
            print(
                case.name, method, f"{errors.min():.3f} {errors.max():.3f}", flush=True
            )
    rows = []
    for method, each in results.items():
        told, mapped, found = np.hstack(each)
        errors = np.abs(told - found)
        rows.append(
            [f"{method} ({len(each)})", len(found), f"{found.min():.2f}"]
            + [f"{errors.mean():.3f}", f"{errors.max():.3f}"]
            + [count(found[mapped >= SAFE] < SAFE)]
        )
    header = [
        "Method (recordings)",
        "Sources",
        "Least kept",
        "Mean error",
        "Worst error",
    ]
    return Table("audit_kept", [*header, "Lost over 5% where safe"], rows)


def main_band(wave, sfreq):
    """Return the band that holds nine tenths of the power."""
    power = np.cumsum(np.abs(fft.rfft(wave * np.hanning(len(wave)))) ** 2)
    freqs = fft.rfftfreq(len(wave), 1 / sfreq)
    return freqs[np.searchsorted(power, np.array([0.05, 0.95]) * power[-1])]


def safety(args):
    results = defaultdict(list)
    first = 1_800_000 + args.first
    for seed in range(first, first + (args.count or 12)):
        for scene in range(len(cleaning_safety.SCENES)):
            truth, events, added = cleaning_safety.simulate(seed, scene)
            raw = truth.to_raw(CLASSES)
            ica = fit_ica(raw)
            cleaning = Cleaning(raw, ica, plan_cleaning(raw, ica, events=events))
            audit, scales = cleaning.audit(), ica.pre_whitener_
            # A patient's spikes or seizure must not pass for an artifact.
            results["alarm"].append(
                bool(alarms := failed(cleaning.audit(truth[BRAIN]), "residual"))
            )
            print(seed, scene, alarms)
            error = (cleaning.data - truth[BRAIN]) / scales
            for row, one in added.items():
                for field, wave in zip(one.fields.T, one.waveforms, strict=True):
                    reader = field / scales[:, 0]
                    found = 1 + reader @ error @ wave / (reader @ reader * wave @ wave)
                    # As on the map, a band is as safe as its worst part.
                    edges = np.geomspace(
                        *main_band(wave, raw.info["sfreq"]).clip(0.1), 6
                    )
                    told = min(audit.kept(field, edges[k : k + 2]) for k in range(5))
                    results[told >= SAFE].append(found < SAFE)
                    print(seed, row, f"told {told:.3f}, found {found:.3f}", flush=True)
    rows = [
        ["Sources called safe that lost over 5%", count(results[True])],
        ["Sources not called safe that did", count(results[False])],
        ["Artifact-free recordings with an alarm", count(results["alarm"])],
    ]
    return Table("audit_safety", ["Safety benchmark", "Count"], rows)


def filtered_artifacts(case):
    """Return each class's signal, as it is in the filtered recording."""
    found = {}
    for label, sources in case.truth.parts.items():
        if sources and label != BRAIN:
            waves = np.vstack([one.waveforms for one in sources])
            raw = mne.io.RawArray(
                waves, mne.create_info(len(waves), case.lab.sfreq, "eeg")
            )
            waves = case.lab.prepare(raw, case.truth.info["line_freq"]).get_data()
            found[label] = np.hstack([one.maps for one in sources]) @ waves
    return found


def residual(args):
    results = defaultdict(list)
    for case, plan in hybrids(args):
        raw, artifacts = case.filtered, filtered_artifacts(case)
        brain = raw.get_data() - sum(artifacts.values())
        cleaning = Cleaning(raw, case.ica, plan)
        seen = {
            "artifact-free: any alarm": failed(cleaning.audit(brain), "residual"),
            "subtract: any alarm": failed(cleaning.audit(), "residual"),
        }
        for name, found in seen.items():
            results[name].append(bool(found))
        has_mains = not case.lab.notch and raw.info["line_freq"] < case.lab.lowpass
        for label in SUBJECTS:
            if label in artifacts and (label != LINE or has_mains):
                audit = cleaning.audit(brain + artifacts[label])
                seen[label] = failed(audit, "residual")
                results[f"{label} left: named"].append(
                    bool(seen[label] & {*SUBJECTS[label], f"{label} components"})
                )
        print(case.name, seen, flush=True)
    rows = [[name, count(hits)] for name, hits in results.items()]
    return Table("audit_residual", ["Cleaned data", "Recordings"], rows)


def confound(args):
    results = defaultdict(list)
    seeds = range(args.first, args.first + (args.count or 40))
    trials = [Trial(seed, None, None) for seed in seeds]
    trials += [
        Trial(s, "none", studies.EFFECTS[s % len(studies.EFFECTS)]) for s in seeds
    ]
    while trials:
        trial = trials.pop(0)
        raw = trial.study.raw
        cleaning = Cleaning(raw, trial.ica, trial.plan)
        found = failed(cleaning.audit(), "confound")
        share = trial.effect and trial.study.kept(cleaning.data)
        print(trial.seed, trial.confound, trial.effect, share, found, flush=True)
        if trial.effect:
            fate = "cleaning took a third" if share < 2 / 3 else "the effect stayed"
            results[f"only the brain, and {fate}: any alarm"].append(bool(found))
        else:
            results[f"{trial.confound}: named"].append(NAMED[trial.confound] in found)
    rows = [[name, count(hits)] for name, hits in results.items()]
    return Table("audit_confound", ["What differs", "Studies"], rows)


def cost(args):
    """Count processor time, which other work on the machine changes little."""
    rows = []
    for laps in (1, 4):
        runs, source = [], speed.recording(args.count or speed.SECONDS, laps)
        for flags in (["--no-audit"], []):
            start = sum(os.times()[2:4])
            peak = speed.in_new_process([*speed.command(None), *flags], source)[1]
            runs.append((sum(os.times()[2:4]) - start, peak))
        (plain, low), (audited, high) = runs
        rows.append(
            [f"{laps * (args.count or speed.SECONDS) / 60:g} min", f"{plain:.1f} s"]
            + [f"{audited / plain - 1:+.0%}", f"{low:.2f} GB", f"{high - low:+.2f} GB"]
        )
    header = ["Recording", "Time without", "With", "Memory without", "With"]
    return Table("audit_cost", header, rows)


def main():
    parts = {part.__name__: part for part in (kept, safety, residual, confound, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--count", type=int, help="recordings, or seconds for the cost")
    parser.add_argument("--first", type=int, default=0, help="the first recording")
    parser.add_argument("--methods", nargs="+", default=METHODS, help="for kept")
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    for name in args.only:
        publish([parts[name](args)], args)


if __name__ == "__main__":
    main()
