"""Compare both methods of find_blinks with MNE's find_eog_events."""

import os
from pathlib import Path

import mne
import numpy as np

from mne_megartifact.eeg import find_blinks
from mne_megartifact.simulation import simulate_eeg
from tests.benchmarks.eeg_reference import real_traces, trace

TOLERANCE = 0.25
N_SIMULATED = 30


def centres(raw, method):
    if method == "find_eog_events":
        return mne.preprocessing.find_eog_events(raw)[:, 0] / raw.info["sfreq"]
    found = find_blinks(raw, "EOG", method=method)
    return found.onset + found.duration / 2


def simulated_traces():
    """Return Fp1-F7 of people that no network saw, with and without their blinks."""
    blinking, still = [], []
    for index in range(N_SIMULATED):
        brain = [[], ["delta"], ["spikes"]][index % 3]
        raw, truth = simulate_eeg("biosemi32", brain=brain, seed=1_000_000 + index)
        rows = [raw.ch_names.index(name) for name in ("Fp1", "F7")]
        eyes = truth.parts["eye blink"][0]
        lids = np.subtract(*eyes.maps[rows, 0]) * eyes.waveforms[0]
        values = np.subtract(*raw.get_data(rows))
        blinks = truth.events[truth.events.description == "blink"]
        # Closures of a second and more are no blinks, and no errors either.
        times, brief = blinks.onset + blinks.duration / 2, blinks.duration < 1
        blinking.append(trace("", values, 250, times[brief], times[~brief]))
        still.append(trace("", values - lids, 250))
    return {"Simulated": blinking, "Simulated, blinks left out": still}


def score(traces, method):
    """Return windows right, windows, blinks found, blinks, and false alarms."""
    total = np.zeros(5, dtype=int)
    for case in traces:
        times = centres(case.raw, method)
        right = (case.windows(times) == case.windows(case.blinks))[case.scored]
        near = np.abs(times[:, None] - np.r_[case.blinks, case.unsure]) < TOLERANCE
        found = near[:, : len(case.blinks)].any(axis=0).sum()
        total += [
            right.sum(),
            len(right),
            found,
            len(case.blinks),
            (~near.any(1)).sum(),
        ]
    return total


def main():
    mne.set_log_level("error")
    default = Path(__file__).parents[3] / "shared" / "data"
    real = real_traces(Path(os.environ.get("MNE_MEGARTIFACT_TEST_DATA", default)))
    groups = {case.name: [case] for case in real} | {"All real": real}
    for name, traces in (groups | simulated_traces()).items():
        for method in ("shape", "published", "find_eog_events"):
            right, windows, found, blinks, false = score(traces, method)
            line = (
                f"{name:28}{method:17}windows {right}/{windows} ({right / windows:.1%})"
            )
            if method != "published":
                line += f", blinks {found}/{blinks}, false alarms {false}"
            print(line)


if __name__ == "__main__":
    main()
