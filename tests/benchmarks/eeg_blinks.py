"""Compare both methods of find_blinks with MNE's find_eog_events."""

import argparse

import mne
import numpy as np

from mne_megartifact.simulation import simulate_eeg
from mne_megartifact.training.recipes.blink_backgrounds import derive, read_person
from tests.eeg import hybrid_blinks
from tests.eeg.blink_scores import score, score_hybrid
from tests.eeg.real_blinks import real_traces, rereferenced_traces, trace

from .accuracy_tables import Table, publish
from .blind_people import held_out
from .hybrid_arrays import data_folder

METHODS = ("shape", "published", "find_eog_events")
N_SIMULATED = 30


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
    return {
        f"Simulated Fp1-F7, {N_SIMULATED} people": blinking,
        "The same without blinks": still,
    }


def hybrid_table(cases):
    header = ["Derivation"] + [
        f"{name} of {sum(len(getattr(case, name.lower())) for case in cases)}"
        for name in ("Blinks", "Closures", "Bumps")
    ]
    settings = [(derivation, 250) for derivation in hybrid_blinks.REFERENCES]
    settings += [("Fp1", rate) for rate in hybrid_blinks.RATES if rate != 250]
    rows = [
        [f"{derivation}, {rate} Hz"]
        + list(sum(score_hybrid(case, derivation, rate) for case in cases))
        for derivation, rate in settings
    ]
    return Table("eeg_blinks_hybrid", [*header, "Other false alarms"], rows)


def cell(traces, method):
    right, windows, found, blinks, false = score(traces, method)
    if method == "published":
        return f"{right}/{windows}"
    return f"{right}/{windows} ({f'{found}/{blinks}, ' if blinks else ''}{false})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("error")
    data, people = data_folder(), held_out().files["eegmat"]
    real = real_traces(data)
    resting = [
        trace("", 1e-6 * derive(eeg, derivation), hybrid_blinks.SFREQ)
        for eeg in map(read_person, people)
        for derivation in hybrid_blinks.REFERENCES
    ]
    groups = {f"Real {case.name}": [case] for case in real} | {
        "**All of those**": real,
        "That EEG, 12 ways": rereferenced_traces(data),
        "Resting EEG without blinks": resting,
    }
    rows = [
        [name, *(cell(traces, method) for method in METHODS)]
        for name, traces in (groups | simulated_traces()).items()
    ]
    header = ["Trace", *(f"``{method}``" for method in METHODS)]
    hybrids = list(hybrid_blinks.hybrids(data, people))
    publish([Table("eeg_blinks", header, rows), hybrid_table(hybrids)], args)


if __name__ == "__main__":
    main()
