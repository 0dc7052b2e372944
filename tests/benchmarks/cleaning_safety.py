"""What the default cleaning does to brain signal, on simulated recordings.

python -m tests.benchmarks.cleaning_safety [--count N] [--first-seed SEED]
"""

import argparse
import warnings
from hashlib import sha256

import mne
import numpy as np
import pandas as pd
from mne.preprocessing import read_ica

from mne_megartifact import plan_cleaning
from mne_megartifact._classes import ARTIFACTS, BRAIN, CLASSES, EYE
from mne_megartifact.simulation import simulate_recording
from mne_megartifact.simulation.truth import Source

from .accuracy_tables import Table, publish
from .corpus import cache_folder, fit_ica

SYSTEMS = ("kit160", "ctf151", "neuromag122", "4d148")
SFREQ, DURATION = 200.0, 90.0


def cached_ica(raw):
    digest = sha256(raw.get_data().astype(np.float32).tobytes()).hexdigest()[:16]
    path = cache_folder() / "cleaning-1" / f"{digest}_ica.fif"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        fit_ica(raw.copy().filter(1, None), 25).save(path)
    return read_ica(path)


def cleaned_both_ways(truth):
    """Return the ICA's channel scales, and the data after subtracting and excluding."""
    raw = truth.to_raw(CLASSES)
    ica = cached_ica(raw)
    plan = plan_cleaning(raw, ica)
    results = {"subtract": plan.apply(raw, ica).get_data()}
    plan.method = "exclude"
    results["exclude"] = plan.apply(raw, ica).get_data()
    return ica.pre_whitener_, results


def simulate(seed, **options):
    system = SYSTEMS[seed % len(SYSTEMS)]
    return simulate_recording(system, DURATION, sfreq=SFREQ, seed=seed, **options)[1]


def with_pattern(seed, name, artifacts=ARTIFACTS):
    """Return a recording's truth, and the sensor signal of the brain pattern in it."""
    truth = simulate(seed, brain=name, artifacts=artifacts)
    return truth, truth[BRAIN] - simulate(seed, artifacts=())[BRAIN]


def stimuli(truth):
    events = truth.events
    return events.onset[
        (events.description == "stimulus") & (events.onset < DURATION - 1)
    ]


def blink_after_stimuli(truth, rng):
    """Put a blink 0.2 to 0.45 s after seven stimuli in ten, in place of the others."""
    times = np.arange(int(DURATION * SFREQ)) / SFREQ
    lids = np.zeros_like(times)
    for onset in stimuli(truth):
        if rng.random() < 0.7:
            lag = times - onset - rng.uniform(0.2, 0.45)
            lids += rng.lognormal(0, 0.2) * np.exp(
                -((lag / np.where(lag < 0, 0.07, 0.13)) ** 2)
            )
    (eyes,) = truth.parts[EYE]
    field = eyes.maps[:, :1] / np.abs(eyes.maps[:, 0]).max()
    truth.parts[EYE] = [Source(field * 15 * truth[BRAIN].std(), lids[None])]


def evoked(data, truth):
    windows = np.round(stimuli(truth) * SFREQ).astype(int)[:, None] + np.arange(100)
    average = data[:, windows].mean(axis=1)
    return average - average.mean(axis=1, keepdims=True)


def band(low, high):
    return lambda data, truth: mne.filter.filter_data(data, SFREQ, low, high)


def amplitudes(truth, pattern, view):
    """Return the pattern's amplitude after each method, as a share of the true one."""
    scales, results = cleaned_both_ways(truth)
    pattern, brain = view(pattern / scales, truth), truth[BRAIN]
    return {
        method: 1
        + np.sum(view((data - brain) / scales, truth) * pattern) / np.sum(pattern**2)
        for method, data in results.items()
    }


def changed_power(seed):
    truth = simulate(
        seed, artifacts=(), brain=("spikes", "delta", "mu", "evoked")[seed % 5 :][:1]
    )
    scales, results = cleaned_both_ways(truth)
    before = truth[BRAIN] / scales
    return {
        method: np.mean((data / scales - before) ** 2) / before.var(axis=1).mean()
        for method, data in results.items()
    }


def measure(seed):
    yield "power changed, no artifacts", changed_power(seed)
    truth, pattern = with_pattern(seed, "evoked")
    yield "evoked amplitude", amplitudes(truth, pattern, evoked)
    yield "alpha amplitude", amplitudes(truth, truth[BRAIN], band(8, 13))
    blink_after_stimuli(truth, np.random.default_rng(seed))
    yield "evoked amplitude, blinks follow", amplitudes(truth, pattern, evoked)
    yield (
        "frontal delta amplitude",
        amplitudes(*with_pattern(seed, "delta"), band(0.5, 4)),
    )
    yield "spike amplitude", amplitudes(*with_pattern(seed, "spikes"), band(1, None))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=6, help="recordings per measure")
    parser.add_argument("--first-seed", type=int, default=1_300_000)
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    rows = [
        (name, method, 100 * value)
        for seed in range(args.first_seed, args.first_seed + args.count)
        for name, values in measure(seed)
        for method, value in values.items()
    ]
    table = pd.DataFrame(rows, columns=["measure", "method", "percent"])
    lines = [
        [f"{name} ({len(group) // 2})"]
        + [
            f"{part.mean():.2f} ({part.min():.2f} to {part.max():.2f})"
            for part in (
                group.percent[group.method == m] for m in ("subtract", "exclude")
            )
        ]
        for name, group in table.groupby("measure", sort=False)
    ]
    header = ["Measure (recordings)", "subtract, %", "exclude, %"]
    publish([Table("cleaning_safety", header, lines)], args)


if __name__ == "__main__":
    main()
