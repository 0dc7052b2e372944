"""Each cleaning method's gain on simulated EEG that ICLabel labels.

The ICA is fitted on a 1-100 Hz copy, and the unfiltered recording is cleaned. The gain
is the artifact's power over that of what then differs from the artifact-free EEG.
"""

import argparse

import mne
import numpy as np
import pandas as pd

from mne_megartifact import CLASSES, clean_components
from mne_megartifact.simulation import simulate_eeg

from .accuracy_tables import Table, publish
from .corpus import fit_ica

CAPS = ("biosemi64", "biosemi32", "easycap-M1", "GSN-HydroCel-64_1.0")
METHODS = ("subtract", "exclude", "gate", "lowpass")


def recording(index):
    brain = [[], ["mu"], ["delta"], ["spikes"], ["evoked"]][index % 5]
    raw, truth = simulate_eeg(CAPS[index % 4], 90, brain=brain, seed=1_210_000 + index)
    ica = fit_ica(raw.copy().filter(1, 100), (20, 25, 30)[index % 3], "picard-infomax")
    return raw, truth, ica


def gains(raw, truth, ica):
    brain = truth["brain"]

    def gain(cleaned):
        before, after = (
            np.var(r.get_data() - brain, axis=1).sum() for r in (raw, cleaned)
        )
        return 10 * np.log10(before / after)

    row = {
        method: gain(clean_components(raw, ica, method=method)) for method in METHODS
    }
    labels = [CLASSES[k] for k in truth.filter(1, 100).component_shares(ica).argmax(1)]
    for method in ("subtract", "exclude"):
        cleaned = clean_components(raw, ica, method=method, labels=labels)
        row[f"{method}, true labels"] = gain(cleaned)
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=4, help="recordings")
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("error")
    found = pd.DataFrame(gains(*recording(index)) for index in range(args.count))
    rows = [
        [name, f"{gain.mean():.1f}", f"{gain.min():.1f}"]
        + [f"{(gain - found['exclude']).min():+.1f}"]
        for name, gain in found.items()
    ]
    header = [f"Method ({args.count} recordings)", "Gain, dB", "Worst"]
    publish([Table("eeg_cleaning", [*header, "Least over exclude"], rows)], args)


if __name__ == "__main__":
    main()
