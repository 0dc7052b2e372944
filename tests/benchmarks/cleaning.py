"""How much each way of cleaning gains, on hybrid and on simulated recordings.

The gain is the artifact's power over the power of what differs from the artifact-free
sensors afterwards, with each channel type scaled alike and each channel's mean left
out. Lost brain signal counts against it.

    python -m tests.benchmarks.cleaning [--count N] [--also megnet find_bads emd]
"""

import argparse
import warnings

import mne
import numpy as np
import pandas as pd

from mne_megartifact import plan_cleaning
from mne_megartifact._classes import ARTIFACTS, BRAIN, CLASSES
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.labeling.assessment import assess

from .baselines import find_bads_labels, megnet_labels
from .corpus import N_HYBRID, N_SIMULATED, load_case

ORACLE = "exclude, true labels"
BASELINES = {"megnet": megnet_labels, "find_bads": find_bads_labels}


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


def measure(case, also):
    """Yield the view, the method and its gain."""
    ica, filtered = case.ica, case.filtered
    true_labels = [CLASSES[column] for column in case.classes]
    excluding = {ORACLE: true_labels}
    for name in BASELINES.keys() & also:
        excluding[f"exclude, {name}"] = BASELINES[name](case)
    plan = plan_cleaning(filtered, ica)
    excluding["exclude"] = plan.labels
    for view, inst, scorer in zip(
        ("filtered", "unfiltered"), (filtered, case.raw), scorers(case), strict=True
    ):
        sources = ica.get_sources(inst).get_data()
        for name, labels in excluding.items():
            yield view, name, scorer.gain(sources * (np.c_[labels] != BRAIN))
        if view == "unfiltered":
            yield (
                view,
                "subtract",
                scorer.gain(plan_cleaning(inst, ica).estimate(inst, ica)),
            )
            continue
        # One pass of the network serves every method.
        assessment = assess(inst, ica)
        for method in ("subtract", "gate", "lowpass", *({"emd"} & also)):
            plan.method = method
            yield view, method, scorer.gain(plan._estimate(inst, ica, assessment))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=24, help="recordings per set")
    parser.add_argument("--also", nargs="*", default=[], choices=[*BASELINES, "emd"])
    args = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    rows = []
    for kind, count in (("hybrid", N_HYBRID), ("simulated", N_SIMULATED)):
        for index in range(min(count, args.count)):
            case = load_case(kind, index)
            if any(case.truth.parts[label] for label in ARTIFACTS):
                rows += [
                    (kind, case.name, *row) for row in measure(case, set(args.also))
                ]
    table = pd.DataFrame(rows, columns=["set", "case", "view", "method", "gain"])
    oracle = table[table.method == ORACLE].set_index(["case", "view"]).gain
    table["lead"] = (
        table.gain - oracle[list(zip(table.case, table.view, strict=True))].values
    )
    summary = table.groupby(["view", "set", "method"]).agg(
        n=("gain", "size"),
        mean=("gain", "mean"),
        sem=("gain", "sem"),
        worst=("gain", "min"),
        over_true_labels=("lead", "mean"),
    )
    print("Gain in dB. Targets for subtract: mean 12, 3 over true labels, worst 0.")
    print(summary.round(2).to_string())


if __name__ == "__main__":
    main()
