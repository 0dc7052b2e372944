"""Whether the audit tells the truth, and what it costs.

    python -m tests.benchmarks.audit [--only PART ...] [--count N] [--first N]
        [--no-write]

hybrid     Weak sources planted afterwards, and one class of artifact left in.
safety     The safety benchmark's activities, where the audit called them safe.
studies    The null studies, and studies in which only the brain differs.
cost       The command with and without the audit, at two lengths.

Each recording is also audited with nothing wrong in it, for the false alarms.
"""

import argparse
import warnings
from collections import defaultdict
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise

import mne
import numpy as np
from scipy import fft

from mne_megartifact import fit_ica, plan_cleaning
from mne_megartifact._classes import BRAIN, CLASSES, EYE, HEART, LINE, MUSCLE
from mne_megartifact.audit import words
from mne_megartifact.audit.auditor import Auditor
from mne_megartifact.audit.kept import SAFE
from mne_megartifact.components.spans import Recording

from ..studies import EFFECTS
from . import cleaning_safety
from .accuracy_tables import Table, proportion, publish
from .audit_cost import cost_table
from .corpus import hybrid_case
from .null_studies import Trial

N_HYBRID, N_SAFETY, N_STUDIES = 8, 18, 20
FIRST_SAFETY, FIRST_STUDY = 1_800_200, 160
BRAIN_DIFFERS = "study in which only the brain differs"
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

    @cached_property
    def data(self):
        return self.plan._apply(self.context).get_data()

    def as_raw(self, data):
        return mne.io.RawArray(data, self.raw.info, self.raw.first_samp)

    def audit(self, data=None, **options):
        auditor = Auditor(self.plan, self.ica, self.context, **options)
        cleaned = self.as_raw(self.data if data is None else data)
        auditor.read(Recording(cleaned, self.ica))
        return auditor.finish()

    def alarms(self, data, **options):
        """Return the residuals and confounds named, had the cleaning given ``data``."""
        # These tests read the data alone, and exclusion leaves nothing to probe.
        audit = Cleaning(self.raw, self.ica, self.plan, "exclude").audit(
            data, **options
        )
        return failed(audit, "residual") | failed(audit, "confound")

    def false_alarms(self, brain):
        """Audit a perfect cleaning, with two conditions that are drawn by lot."""
        rng, sfreq = (
            np.random.default_rng(int(1e18 * brain.std())),
            self.raw.info["sfreq"],
        )
        samples = np.arange(sfreq, self.raw.n_times - 2 * sfreq, sfreq).astype(int)
        codes = 1 + rng.permutation(len(samples)) % 2
        events = np.column_stack([samples + self.raw.first_samp, 0 * codes, codes])
        return self.alarms(brain, events=events)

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


def note(results, table, row, hit, *details):
    results[table][row].append(hit)
    print(f"  {row}: {hit}", *details, flush=True)


def note_alarms(results, row, found):
    note(results, "alarms", row, bool(found), *found)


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


def hybrid(index, results):
    case = hybrid_case(index)
    raw, artifacts = case.filtered, filtered_artifacts(case)
    plan = plan_cleaning(raw, case.ica)
    for method in METHODS:
        cleaning = Cleaning(raw, case.ica, plan, method)
        audit = cleaning.audit()
        shares = plant(cleaning, audit, np.random.default_rng(index))
        results["kept"][method].append(shares)
        error = np.abs(shares[0] - shares[2]).max()
        print(f"  {method}: off by {error:.3f}", *failed(audit, "residual"), flush=True)
    brain = raw.get_data() - sum(artifacts.values())
    note_alarms(results, "hybrid", cleaning.false_alarms(brain))
    has_mains = not case.lab.notch and raw.info["line_freq"] < case.lab.lowpass
    for label, subjects in SUBJECTS.items():
        if label in artifacts and (label != LINE or has_mains):
            found = cleaning.alarms(brain + artifacts[label])
            is_named = bool(found & {*subjects, f"{label} components"})
            note(results, "named", f"{label} left in", is_named, *found)


def main_band(wave, sfreq):
    """Return the band that holds nine tenths of the power."""
    power = np.cumsum(np.abs(fft.rfft(wave * np.hanning(len(wave)))) ** 2)
    freqs = fft.rfftfreq(len(wave), 1 / sfreq)
    return freqs[np.searchsorted(power, np.array([0.05, 0.95]) * power[-1])]


def safety(index, results):
    seed, scene = divmod(index, len(cleaning_safety.SCENES))
    truth, events, added = cleaning_safety.simulate(FIRST_SAFETY + seed, scene)
    raw = truth.to_raw(CLASSES)
    ica = fit_ica(raw)
    cleaning = Cleaning(raw, ica, plan_cleaning(raw, ica, events=events))
    audit, scales = cleaning.audit(), ica.pre_whitener_
    # A patient's spikes or seizure must not pass for an artifact.
    note_alarms(results, "safety benchmark", cleaning.false_alarms(truth[BRAIN]))
    error = (cleaning.data - truth[BRAIN]) / scales
    warned = [row.details["high"] for row in audit._rows if "locked" in row.details]
    for row, one in added.items():
        for field, wave in zip(one.fields.T, one.waveforms, strict=True):
            reader = field / scales[:, 0]
            found = 1 + reader @ error @ wave / (reader @ reader * wave @ wave)
            # As on the map, a band is as safe as its worst part.
            edges = np.geomspace(*main_band(wave, raw.info["sfreq"]).clip(0.1), 6)
            told = min(audit.kept(field, band) for band in pairwise(edges))
            if told < SAFE:
                said = "not safe"
            elif one.stimuli is not None and edges[0] < max(warned, default=0):
                said = "not safe, as the eyes follow the events"
            else:
                said = "safe"
            results["safety"][said].append(found)
            print(
                f"  {row}: told {told:.3f}, found {found:.3f}, {said}", edges[[0, -1]]
            )


def studies(index, results):
    """Audit a null study, and for every other one a study with an effect."""
    seed = FIRST_STUDY + index
    trial = Trial(seed, None, None)
    cleaning = Cleaning(trial.study.raw, trial.ica, trial.plan)
    found = cleaning.alarms(cleaning.data)
    is_named = NAMED[trial.confound] in found
    note(results, "named", f"confound: {trial.confound}", is_named, *found)
    note_alarms(results, "null study", cleaning.false_alarms(trial.study.brain))
    if index % 2 == 0:
        trial = Trial(seed, "none", EFFECTS[seed // 2 * 4 % len(EFFECTS)])
        cleaning = Cleaning(trial.study.raw, trial.ica, trial.plan)
        print(" ", *trial.effect, f"kept {trial.study.kept(cleaning.data):.2f}")
        note_alarms(results, BRAIN_DIFFERS, failed(cleaning.audit(), "confound"))


def kept_table(results):
    rows = []
    for method, each in results.items():
        told, mapped, found = np.hstack(each)
        errors = np.abs(told - found)
        rows.append(
            [f"{method} ({len(each)})", len(found), f"{found.min():.2f}"]
            + [f"{errors.mean():.3f}", f"{errors.max():.3f}"]
            + [count(found[mapped >= SAFE] < SAFE)]
        )
    header = ["Method (recordings)", "Sources", "Least kept", "Mean error"]
    return Table("audit_kept", [*header, "Worst", "Safe, but lost over 5%"], rows)


def safety_table(results):
    rows = [
        [said, count(np.less(found, SAFE)), f"{min(found):.2f}"]
        for said, found in sorted(results.items(), reverse=True)
    ]
    return Table("audit_safety", ["The audit said", "Lost over 5%", "Least kept"], rows)


def rate_table(name, header, results):
    rows = [[row, count(hits)] for row, hits in sorted(results.items())]
    rows.append(["all (95% interval)", proportion(np.hstack([*results.values()]))])
    return Table(name, header, rows)


def main():
    parts = {hybrid: N_HYBRID, safety: N_SAFETY, studies: N_STUDIES}
    names = [*(part.__name__ for part in parts), "cost"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--count", type=int, help="recordings of each part")
    parser.add_argument("--first", type=int, default=0, help="the first of them")
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    results = defaultdict(lambda: defaultdict(list))
    for part, usual in parts.items():
        if part.__name__ in args.only:
            for index in range(args.first, args.first + (args.count or usual)):
                print(part.__name__, index, flush=True)
                part(index, results)
    makers = {
        "kept": kept_table,
        "safety": safety_table,
        "named": partial(rate_table, "audit_named", ["What is wrong", "Named"]),
        "alarms": partial(rate_table, "audit_alarms", ["Recordings", "With an alarm"]),
    }
    publish([makers[name](some) for name, some in results.items()], args)
    if "cost" in args.only:
        publish([cost_table()], args)


if __name__ == "__main__":
    main()
