"""How much each way of cleaning gains, on hybrid and on simulated recordings.

The gain is the artifact's power over the power of what differs from the artifact-free
sensors afterwards, with each channel type scaled alike and each channel's mean left
out. Lost brain signal counts against it.

    python -m tests.benchmarks.cleaning [--count N] [--compare] [--only SET]
"""

import argparse
import warnings
from itertools import islice

import mne
import numpy as np
import pandas as pd
from scipy.linalg import orth

from mne_megartifact import plan_cleaning
from mne_megartifact._classes import ARTIFACTS, BRAIN, CLASSES, EYE
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.labeling.assessment import assess
from mne_megartifact.labeling.result import Labels

from .accuracy_tables import Table, publish
from .baselines import find_bads_labels, megnet_labels
from .corpus import cases

ORACLE = "exclude, true labels"
SAME_LABELS = "exclude"


class Scorer:
    """The power that is left at the sensors, without forming their signals."""

    def __init__(self, ica, maps, waveforms, classes):
        self.scales, self.classes = ica.pre_whitener_, np.array(classes)
        self.maps, self.waveforms = maps / self.scales, waveforms
        self.before = np.sum(self.maps.T @ self.maps * np.cov(waveforms, ddof=0))

    def _error(self, fields, waveforms):
        stacked = np.vstack([self.waveforms, waveforms])
        stacked -= stacked.mean(axis=1, keepdims=True)
        maps = np.hstack([self.maps, -fields / self.scales])
        return maps, stacked / np.sqrt(stacked.shape[1])

    def gain(self, fields, waveforms):
        maps, stacked = self._error(fields, waveforms)
        after = np.sum(maps.T @ maps * (stacked @ stacked.T))
        return 10 * np.log10(self.before / after)

    def shares(self, fields, waveforms):
        """Return where the error lies: along each class's waveforms, and elsewhere."""
        maps, stacked = self._error(fields, waveforms)
        total, shares = np.sum(maps.T @ maps * (stacked @ stacked.T)), {}
        true, rest = stacked[: len(self.classes)].copy(), stacked
        for label in (EYE, *(label for label in ARTIFACTS if label != EYE)):
            axes = orth(true[self.classes == label].T)
            along = rest @ axes
            shares[f"{label} left in"] = np.sum((maps @ along) ** 2) / total
            rest, true = rest - along @ axes.T, true - true @ axes @ axes.T
        in_eyes = orth(self.maps[:, self.classes == EYE]).T @ maps
        shares["brain taken, with the eyes' fields"] = (
            np.sum((in_eyes @ rest) ** 2) / total
        )
        return shares | {"all else": 1 - sum(shares.values())}


def scorers(case):
    """Return the scorers of the filtered copy and of the unfiltered original."""
    truth = case.truth
    sources = [(label, one) for label in ARTIFACTS for one in truth.parts[label]]
    classes = [label for label, one in sources for _ in one.waveforms]
    maps = np.hstack([one.maps for _, one in sources])
    waveforms = np.vstack([one.waveforms for _, one in sources])
    info = mne.create_info(len(waveforms), case.lab.sfreq, "eeg")
    raw = mne.io.RawArray(waveforms.copy(), info)
    filtered = case.lab.prepare(raw, truth.info["line_freq"]).get_data()
    return [Scorer(case.ica, maps, w, classes) for w in (filtered, waveforms)]


def taken(plan, inst, ica, assessment):
    """Return the fields and waveforms of all that a plan takes from the sensors."""
    fields, waveforms = [], []
    for span, found in plan._parts(plan._prepare(inst, ica, assessment)):
        fields.append(found.fields)
        padding = (0, 0), (span.start, inst.n_times - span.stop)
        waveforms.append(np.pad(found.waveforms, padding))
    return np.hstack(fields), np.vstack(waveforms)


def measure(case, comparing, errors):
    """Yield the view, the method and its gain; ``comparing`` adds the slow methods."""
    ica, mixing = case.ica, Decomposition.from_ica(case.ica).mixing
    for view, scorer in zip(("filtered", "unfiltered"), scorers(case), strict=True):
        if comparing and view == "unfiltered":
            return
        inst = case.filtered if view == "filtered" else case.raw
        # One pass of the network serves every method.
        assessment = assess(inst, ica)
        plan = plan_cleaning(
            inst, ica, labels=Labels(assessment.proba, "", assessment.grounds)
        )
        excluding = {
            ORACLE: [CLASSES[k] for k in case.classes],
            SAME_LABELS: plan.labels,
        }
        if comparing:
            excluding["exclude, MEGnet"] = megnet_labels(case)
            excluding["exclude, find_bads_*"] = find_bads_labels(case)
        sources = ica.get_sources(inst).get_data()
        for name, labels in excluding.items():
            bad = np.array(labels) != BRAIN
            yield view, name, scorer.gain(mixing[:, bad], sources[bad])
        methods = ["subtract", "gate", "lowpass", *["emd"] * comparing]
        for method in methods[: None if view == "filtered" else 1]:
            plan.method = method
            found = taken(plan, inst, ica, assessment)
            yield view, method, scorer.gain(*found)
            if (case.kind, view, method) == ("hybrid", "filtered", "subtract"):
                errors.append(scorer.shares(*found))


def summarise(rows):
    table = pd.DataFrame(rows, columns=["set", "case", "view", "method", "gain"])
    pairs = list(zip(table.case, table.view, strict=True))
    for column, method in (("lead", ORACLE), ("margin", SAME_LABELS)):
        rival = table[table.method == method].set_index(["case", "view"]).gain
        table[column] = table.gain - rival[pairs].to_numpy()
    return [
        [f"{kind} ({len(group)})", view, method]
        + [f"{group.gain.mean():.1f}", f"{group.gain.min():.1f}"]
        + [f"{group.lead.mean():+.1f} ± {group.lead.sem():.1f}"]
        + [f"{group.margin.min():+.1f}"]
        for (view, kind, method), group in table.groupby(["view", "set", "method"])
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=24, help="recordings per set")
    parser.add_argument(
        "--compare", action="store_true", help="add MEGnet, find_bads_* and EMD"
    )
    parser.add_argument("--only", choices=["hybrid", "simulated"])
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    rows, errors = [], []
    for kind in [args.only] if args.only else ["hybrid", "simulated"]:
        for case in islice(cases(kind), args.count):
            if any(case.truth.parts[label] for label in ARTIFACTS):
                found = list(measure(case, args.compare, errors))
                rows += [(kind, case.name, *row) for row in found]
                print(case.name, *(f"{row[-1]:.1f}" for row in found), flush=True)
    header = ["Set", "Data", "Method", "Mean", "Worst", "Over true labels"]
    name = "cleaning_comparison" if args.compare else "cleaning_gain"
    tables = [Table(name, [*header, "Least over exclude"], summarise(rows))]
    if errors and not args.compare:
        lines = [
            [part, f"{values.mean():.0%}", f"{values.min():.0%} to {values.max():.0%}"]
            for part, values in pd.DataFrame(errors).items()
        ]
        tables.append(Table("cleaning_errors", ["Error", "Mean", "Range"], lines))
    publish(tables, args)


if __name__ == "__main__":
    main()
