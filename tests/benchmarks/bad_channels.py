"""How many planted bad channels are found, and how many good ones are marked.

``python -m tests.benchmarks.bad_channels [--count N] [--seed N]``

The recordings hold what must not be taken for a fault: blinks, muscle, and in MEG a
focal brain source just under one sensor. MNE's detectors run on the same data.
"""

import argparse
import time
from collections import defaultdict

import mne
import numpy as np

from mne_megartifact._classes import CHANNEL, CLASSES
from mne_megartifact.components.bad_channels import find_bad_channels
from mne_megartifact.simulation import SYSTEMS, simulate_eeg, simulate_recording
from tests.sessions import FAULTS, USUAL, add_focal_source, spoil

from .accuracy_tables import Table, publish
from .corpus import cache_folder
from .hybrid import make_hybrid
from .hybrid_arrays import data_folder
from .hybrid_maps import DONORS

SECONDS, SFREQ = 30, 250


def simulated(index, seed):
    system = SYSTEMS[index % len(SYSTEMS)]
    raw, _ = simulate_recording(
        system,
        SECONDS,
        sfreq=SFREQ,
        artifacts=dict.fromkeys([*USUAL, "other"], 1) | {"eye blink": 4},
        brain=["spikes", "seizure", "delta"],
        denoising=[None, "ssp", None][index % 3],
        rng=seed,
    )
    add_focal_source(raw, np.random.default_rng(seed))
    return raw


def hybrid(index, seed):
    array = list(DONORS)[index % len(DONORS)]
    truth, _ = make_hybrid(
        array, duration=SECONDS, sfreq=SFREQ, index=index, turn=0, seed=seed
    )
    raw = truth.to_raw([label for label in CLASSES if label != CHANNEL])
    add_focal_source(raw, np.random.default_rng(seed))
    return raw


def real_eeg(index, seed):
    raw = mne.io.read_raw(data_folder() / "waveforms/eeg64_blinks.edf", preload=True)
    start = 40 * (index % 3)
    return raw.crop(start, start + SECONDS)


def simulated_eeg(index, seed):
    artifacts = {"eye blink": 3, "muscle artifact": 1, "line noise": 1}
    return simulate_eeg(duration=SECONDS, artifacts=artifacts, rng=seed)[0]


def cached(make, index, seed):
    path = cache_folder() / "bad-channels" / f"{make.__name__}-{index}-{seed}_raw.fif"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        make(index, seed).save(path)
    return mne.io.read_raw_fif(path, preload=True)


def ours(raw):
    return set(find_bad_channels(raw, np.arange(len(raw.ch_names))))


def amplitude(raw):
    return set(mne.preprocessing.annotate_amplitude(raw, flat=0)[1])


def outlier_factor(raw):
    raw = raw.copy().filter(1, None, method="iir")
    found = amplitude(raw)
    for kind in set(raw.get_channel_types()):
        found |= set(mne.preprocessing.find_bad_channels_lof(raw, picks=kind))
    return found


def maxwell(raw):
    noisy, flat = mne.preprocessing.find_bad_channels_maxwell(
        raw.copy().del_proj() if not raw.proj else raw,
        origin=(0, 0, 0.04),
        bad_condition="ignore",
    )
    return {*noisy, *flat}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10)
    parser.add_argument("--seed", type=int, default=3_300_000)
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--no-write", action="store_true")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("error")
    kinds = {
        "Simulated MEG": (simulated, args.count),
        "Hybrid MEG": (hybrid, args.count * 4 // 5),
        "Simulated EEG": (simulated_eeg, args.count // 2),
        "Real EEG": (real_eeg, 3),
    }
    tallies = defaultdict(lambda: np.zeros(6))
    for kind, (make, count) in kinds.items():
        for index in range(count):
            raw = cached(make, index, args.seed + index)
            rng = np.random.default_rng([args.seed, index])
            n_bad = min(len(FAULTS), len(raw.ch_names) // 8)
            channels = rng.choice(len(raw.ch_names), n_bad, replace=False)
            planted = {}
            faults = rng.permutation(list(FAULTS))[:n_bad]
            for channel, fault in zip(channels, faults, strict=True):
                spoil(raw, channel, fault, rng)
                planted[raw.ch_names[channel]] = fault
            detectors = {"Ours": ours}
            if not args.no_peers:
                detectors["MNE's LOF"] = outlier_factor
                if len(raw.ch_names) == 306 and not raw.info["projs"]:
                    detectors["MNE's Maxwell (Neuromag)"] = maxwell
            for name, detect in detectors.items():
                start = time.process_time()
                found = detect(raw)
                hits, wrong = found & planted.keys(), found - planted.keys()
                good, seconds = len(raw.ch_names) - n_bad, time.process_time() - start
                tallies[kind, name] += len(hits), n_bad, len(wrong), good, seconds, 1
                if detect is ours and (wrong or len(hits) < n_bad):
                    missed = [str(planted[one]) for one in planted.keys() - hits]
                    print(kind, index, "missed", missed, "marked", sorted(wrong))
    rows = [
        [
            *key,
            f"{hits:.0f} of {bad:.0f}, {hits / bad:.1%}",
            f"{wrong:.0f} of {good:.0f}, {wrong / good:.2%}",
            f"{seconds / count:.2f}",
        ]
        for key, (hits, bad, wrong, good, seconds, count) in tallies.items()
    ]
    header = ["Recordings", "Detector", "Bad found", "Good marked", "Seconds each"]
    publish([Table("bad_channels", header, rows)], args)


if __name__ == "__main__":
    main()
