"""Compare both methods of find_blinks with MNE's find_eog_events."""

import argparse

import mne
import numpy as np

from mne_megartifact.eeg import find_blinks
from mne_megartifact.simulation import simulate_eeg
from mne_megartifact.training.recipes.blink_backgrounds import derive, read_person
from tests.benchmarks import eeg_hybrid
from tests.benchmarks.blind_people import held_out
from tests.benchmarks.eeg_reference import real_traces, rereferenced_traces, trace
from tests.benchmarks.hybrid_arrays import data_folder

TOLERANCE = 0.25
N_SIMULATED = 30


def spans(raw, method):
    if method == "find_eog_events":
        times = mne.preprocessing.find_eog_events(raw)[:, 0] / raw.info["sfreq"]
        return np.c_[times, times]
    found = find_blinks(raw, "EOG", method=method)
    return np.c_[found.onset, found.onset + found.duration]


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
        times = spans(case.raw, method).mean(axis=1)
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


def score_hybrid(case, derivation, rate, method="shape"):
    """Return the counts of blinks, closures and bumps marked, and of other marks.

    A closure is found if a mark covers its middle.
    """
    found = spans(case.trace(derivation, rate).raw, method)
    middles = found.mean(axis=1)[:, None]
    blinks, bumps = (
        np.abs(middles - at) < TOLERANCE for at in (case.blinks, case.bumps)
    )
    closures = (found[:, :1] < case.closures) & (found[:, 1:] > case.closures)
    known = np.c_[blinks, bumps, np.abs(middles - case.closures) < 0.75]
    marked = [hits.any(axis=0).sum() for hits in (blinks, closures, bumps)]
    return np.array([*marked, (~known.any(axis=1)).sum()])


def print_hybrid(cases):
    totals = [
        sum(len(getattr(c, key)) for c in cases)
        for key in ("blinks", "closures", "bumps")
    ]
    settings = [(derivation, 250) for derivation in eeg_hybrid.REFERENCES]
    settings += [("Fp1", rate) for rate in eeg_hybrid.RATES if rate != 250]
    for derivation, rate in settings:
        *marked, others = sum(score_hybrid(case, derivation, rate) for case in cases)
        blinks, closures, bumps = map("{}/{}".format, marked, totals)
        print(
            f"Hybrid {derivation:9}{rate:5} Hz: blinks {blinks}, closures {closures}, "
            f"bumps marked {bumps}, other false alarms {others}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="the default method alone")
    methods = ("shape", "published", "find_eog_events")[
        : 1 if parser.parse_args().quick else 3
    ]
    mne.set_log_level("error")
    data, people = data_folder(), held_out().files["eegmat"]
    real = real_traces(data)
    resting = [
        trace("", 1e-6 * derive(eeg, derivation), eeg_hybrid.SFREQ)
        for eeg in map(read_person, people)
        for derivation in eeg_hybrid.REFERENCES
    ]
    groups = {case.name: [case] for case in real} | {
        "All of those": real,
        "Other references and rates": rereferenced_traces(data),
        "Resting, unseen people": resting,
    }
    for name, traces in (groups | simulated_traces()).items():
        for method in methods:
            right, windows, found, blinks, false = score(traces, method)
            line = (
                f"{name:28}{method:17}windows {right}/{windows} ({right / windows:.1%})"
            )
            if method != "published":
                line += f", blinks {found}/{blinks}, false alarms {false}"
            print(line)
    print_hybrid(list(eeg_hybrid.hybrids(data, people)))


if __name__ == "__main__":
    main()
