"""What each part of the default method earns, by taking it out.

    python -m tests.benchmarks.cleaning_parts [--count N] [--first-seed N] [--no-write]

The recordings are simulated. Each has all six classes of artifact, a muscle of many
fibres, room noise that comes and goes, a head that sinks by 5 mm, and two brain sources
of the safety benchmark, whose events are given. A part that earns under 0.2 dB there is
also taken out on the filtered hybrid recordings.
"""

import argparse
import warnings
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import mne
import numpy as np

from mne_megartifact import fit_ica, plan_cleaning
from mne_megartifact._classes import ARTIFACTS, BRAIN, EYE, HEART, MUSCLE
from mne_megartifact.cleaning import subtraction
from mne_megartifact.cleaning.teacher import course, fit, rounding, search, sparse

from .accuracy_tables import Table, publish
from .audit import filtered_artifacts
from .cleaning_safety import power, simulate
from .corpus import cases

SINKING, LEAST_EARNED = 0.005, 0.2
WHOLE = "nothing"


def nothing_found(_, known, *others):
    return known[:, :0]


PARTS = {
    WHOLE: [],
    "tones": [(subtraction.Tones, "learn", lambda scene: None)],
    "heartbeat": [(subtraction.Heart, "learn", lambda scene: None)],
    "dipole model, and the searches by it": [(course, "_FEWEST_SENSORS", np.inf)],
    "regression of topographies": [
        (fit, "regressed_topographies", lambda lessons, topographies, *_: topographies)
    ],
    "neighbouring bands": [(fit, "POOLED_SAMPLES", 0.0)],
    "extra cost of lost brain": [(fit, "BRAIN_COST", 0.0)],
    "events": [(subtraction, "find_responses", lambda *_: None)],
    "further fibres": [
        (
            search,
            "further_fibres",
            lambda _, known, *__: (known[:, :0], np.zeros(0, bool)),
        )
    ],
    "drift of the gaze": [(search, "slow_axes", nothing_found)],
    "saccades": [(sparse, "saccades", nothing_found)],
    "muscle bursts": [(sparse, "bursts", nothing_found)],
    "steady muscles": [(search, "broadband", lambda found: found[0][:, :0])],
    "the room and the chest": [(search, "distant_fields", nothing_found)],
    "too strong for a brain": [
        (search, "too_strong", lambda _, known, dipoles: (known[:, :0], np.zeros(0)))
    ],
    "faulty sensors": [(course, "faulty_sensors", lambda *_: np.zeros(0, int))],
    "rare events": [(rounding, "RARE_SHARE", 0.0)],
}


def sinking(info, values):
    """Return the change in a signal from the head as that sinks over the recording."""
    lower = info.copy()
    lower["dev_head_t"]["trans"][2, 3] += SINKING
    moved, still = (
        mne.forward._map_meg_or_eeg_channels(info, to, "fast", origin=(0, 0, 0.04))
        for to in (lower, info)
    )
    return (moved - still) @ values * np.linspace(-0.5, 0.5, values.shape[1])


@contextmanager
def taken_out(part):
    with ExitStack() as stack:
        for change in PARTS[part]:
            stack.enter_context(patch.object(*change))
        yield


def earned_on_hybrids(parts):
    """Return the mean dB that each part earns."""
    errors = []
    for case in cases("hybrid"):
        raw, ica = case.filtered, case.ica
        brain = raw.get_data() - sum(filtered_artifacts(case).values())
        plan = plan_cleaning(raw, ica)
        for part in (WHOLE, *parts):
            with taken_out(part):
                error = plan.apply(raw, ica).get_data() - brain
            errors.append(10 * np.log10(np.var(error / ica.pre_whitener_, 1).sum()))
    whole, *without = np.reshape(errors, (-1, 1 + len(parts))).mean(axis=0)
    return dict(zip(parts, np.array(without) - whole, strict=True))


def measure(seed):
    """Yield, for each part taken out, the gain and the least share kept of a source."""
    artifacts = [*ARTIFACTS, "many fibres", "passing noise"]
    truth, events, added = simulate(seed, (1, 3, 0, 5)[seed // 2 % 4], artifacts)
    brain = truth[BRAIN]
    data = sum(truth.values()) + sinking(
        truth.info, truth[EYE] + truth[HEART] + truth[MUSCLE]
    )
    raw = mne.io.RawArray(data, truth.info)
    ica = fit_ica(raw)
    plan, scales = plan_cleaning(raw, ica, events=events), ica.pre_whitener_
    for part in PARTS:
        with taken_out(part):
            error = (plan.apply(raw, ica).get_data() - brain) / scales
        signals = [one.fields / scales @ one.waveforms for one in added.values()]
        kept = min(1 + np.vdot(error, one) / np.vdot(one, one) for one in signals)
        yield 10 * np.log10(power((data - brain) / scales) / power(error)), 100 * kept


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=8)
    parser.add_argument("--first-seed", type=int, default=1_900_000)
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    results = []
    for seed in range(args.first_seed, args.first_seed + args.count):
        results.append(list(measure(seed)))
        print(seed, *(f"{gain:.1f}" for gain, _ in results[-1]), flush=True)
    gains, kept = np.transpose(results)
    earned = dict(zip(PARTS, np.mean(gains[0] - gains, axis=1), strict=True))
    hybrid = earned_on_hybrids(
        [one for one in [*PARTS][1:] if earned[one] < LEAST_EARNED]
    )
    rows = [
        [name, f"{gain.mean():.1f}", f"{earned[name]:+.1f}"]
        + [f"{np.max(gains[0] - gain):+.1f}", f"{share.mean():.1f}"]
        + [f"{hybrid[name]:+.1f}" if name in hybrid else ""]
        for name, gain, share in zip(PARTS, gains, kept, strict=True)
    ]
    header = [f"Taken out ({args.count} recordings)", "Gain, dB", "It earns", "At most"]
    header += ["Weaker source kept, %", "It earns on hybrids"]
    publish([Table("cleaning_parts", header, rows)], args)


if __name__ == "__main__":
    main()
