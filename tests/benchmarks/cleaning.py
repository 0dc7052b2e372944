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

from mne_megartifact import plan_cleaning
from mne_megartifact._classes import ARTIFACTS, BRAIN, CLASSES
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.labeling.assessment import assess

from .accuracy_tables import Table, publish
from .baselines import find_bads_labels, megnet_labels
from .corpus import cases

ORACLE = "exclude, true labels"


class Scorer:
    """The power that is left at the sensors, without forming their signals."""

    def __init__(self, ica, maps, waveforms):
        self.maps = np.hstack([maps, -Decomposition.from_ica(ica).mixing])
        self.maps /= ica.pre_whitener_
        self.waveforms = waveforms
        self.before = self.power(np.zeros((ica.n_components_, waveforms.shape[1])))

    def power(self, estimate):
        covariance = np.cov(np.vstack([self.waveforms, estimate]))
        return np.sum(self.maps.T @ self.maps * covariance)

    def gain(self, estimate):
        return 10 * np.log10(self.before / self.power(estimate))


def scorers(case):
    """Return the scorers of the filtered copy and of the unfiltered original."""
    truth = case.truth
    sources = [source for label in ARTIFACTS for source in truth.parts[label]]
    maps = np.hstack([source.maps for source in sources])
    waveforms = np.vstack([source.waveforms for source in sources])
    info = mne.create_info(len(waveforms), case.lab.sfreq, "eeg")
    raw = mne.io.RawArray(waveforms.copy(), info)
    filtered = case.lab.prepare(raw, truth.info["line_freq"]).get_data()
    return Scorer(case.ica, maps, filtered), Scorer(case.ica, maps, waveforms)


def measure(case, comparing):
    """Yield the view, the method and its gain; ``comparing`` adds the slow methods."""
    ica, filtered = case.ica, case.filtered
    # One pass of the network serves every method.
    assessment = assess(filtered, ica)
    plan = plan_cleaning(filtered, ica, labels=[BRAIN] * ica.n_components_)
    plan.proba = assessment.proba
    excluding = {ORACLE: [CLASSES[k] for k in case.classes], "exclude": plan.labels}
    if comparing:
        excluding["exclude, MEGnet"] = megnet_labels(case)
        excluding["exclude, find_bads_*"] = find_bads_labels(case)
    for view, scorer in zip(("filtered", "unfiltered"), scorers(case), strict=True):
        if comparing and view == "unfiltered":
            return
        inst = filtered if view == "filtered" else case.raw
        sources = ica.get_sources(inst).get_data()
        for name, labels in excluding.items():
            yield view, name, scorer.gain(sources * (np.c_[labels] != BRAIN))
        methods = ["subtract", "gate", "lowpass", *["emd"] * comparing]
        if view == "unfiltered":
            assessment, methods = assess(inst, ica), ["subtract"]
            plan.proba = assessment.proba
        for method in methods:
            plan.method = method
            yield view, method, scorer.gain(plan._estimate(inst, ica, assessment))


def summarise(rows):
    table = pd.DataFrame(rows, columns=["set", "case", "view", "method", "gain"])
    oracle = table[table.method == ORACLE].set_index(["case", "view"]).gain
    pairs = list(zip(table.case, table.view, strict=True))
    table["lead"] = table.gain - oracle[pairs].to_numpy()
    return [
        [f"{kind} ({len(group)})", view, method]
        + [f"{group.gain.mean():.1f}", f"{group.gain.min():.1f}"]
        + [f"{group.lead.mean():+.1f} ± {group.lead.sem():.1f}"]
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
    rows = []
    for kind in [args.only] if args.only else ["hybrid", "simulated"]:
        for case in islice(cases(kind), args.count):
            if any(case.truth.parts[label] for label in ARTIFACTS):
                rows += [(kind, case.name, *r) for r in measure(case, args.compare)]
    header = ["Set", "Data", "Method", "Mean", "Worst", "Over true labels"]
    name = "cleaning_comparison" if args.compare else "cleaning_gain"
    publish([Table(name, header, summarise(rows))], args)


if __name__ == "__main__":
    main()
