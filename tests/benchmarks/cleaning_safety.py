"""What the default cleaning does to brain signal, on simulated recordings.

python -m tests.benchmarks.cleaning_safety [--count N] [--rows WORD ...] [--no-write]

Each recording holds all six classes of artifact, a response to stimuli and, at another
place, an activity that no event marks. It is cleaned with its events and without.
"""

import argparse
import warnings
from collections import defaultdict

import mne
import numpy as np

from mne_megartifact import Cleaner, fit_ica, plan_cleaning
from mne_megartifact._classes import ARTIFACTS, BRAIN, CLASSES, EYE
from mne_megartifact.simulation import simulate_recording
from mne_megartifact.simulation.truth import Source

from ..brain_signals import Person
from .accuracy_tables import Table, proportion, publish

SYSTEMS = ("kit160", "ctf151", "neuromag122", "4d148")
DURATION, CLEAR_SHARE = 60.0, 0.7
BLINKS, UNTOUCHED = "evoked, blinks follow", "power changed, no artifacts"
# The sampling rate, and the rows that share a recording.
SCENES = [
    (250, ("evoked", "spikes")),
    (250, (BLINKS, "spindles")),
    (500, ("median nerve", "ripples")),
    (250, ("tagging", "frontal delta")),
    (250, ("tagging near mains", "seizure")),
    (250, ("evoked", "alpha")),
]
WITH, WITHOUT, EXCLUDE = WAYS = ("with events", "without events", "exclude")


def simulate(seed, scene, artifacts=ARTIFACTS):
    """Return a recording's truth, its events, and the activity of each row."""
    sfreq, rows = SCENES[scene]
    system, rng = SYSTEMS[seed % len(SYSTEMS)], np.random.default_rng([seed, scene])
    raw, truth = simulate_recording(
        system, DURATION, sfreq=sfreq, artifacts=artifacts, seed=rng.spawn(1)[0]
    )
    person = Person(raw.info, raw.times, rng)
    added = {
        row: getattr(person, row.split(",")[0].replace(" ", "_"))() for row in rows
    }
    stimuli = added[rows[0]].stimuli
    if BLINKS in rows and artifacts:
        eyes = truth.parts[EYE][0].maps[:, :1]
        field = eyes * 15 * truth[BRAIN].std() / np.abs(eyes).max()
        truth.parts[EYE] = [Source(field, person.blinks_after(stimuli)[None])]
    truth.parts[BRAIN] += [Source(one.fields, one.waveforms) for one in added.values()]
    events = np.outer(np.round(stimuli * sfreq).astype(int), [1, 0, 0]) + [0, 0, 1]
    return truth, events, added


def cleanings(raw, ica, events, ways=WAYS):
    """Yield each way of cleaning, its plan and its data."""
    for way in ways:
        if way != EXCLUDE:
            plan = plan_cleaning(raw, ica, events=events if way == WITH else None)
        else:
            plan.method = EXCLUDE
        cleaner = Cleaner(raw, ica, plan=plan)
        yield way, cleaner.plan, cleaner.apply(raw).get_data()


def power(values):
    """Return the power of what changes faster than about 1 Hz."""
    parts = values.reshape(len(values), int(2 * DURATION), -1)
    return parts.var(axis=2).mean()


def measure(seed, scene, results, verbose):
    truth, events, added = simulate(seed, scene)
    raw, brain = truth.to_raw(CLASSES), truth[BRAIN]
    ica = fit_ica(raw)
    scales = ica.pre_whitener_
    shares = truth.filter(ica.info["highpass"], 100).component_shares(ica)
    clear = shares.max(axis=1) >= CLEAR_SHARE
    before = power((raw.get_data() - brain) / scales)
    for way, plan, data in cleanings(raw, ica, events):
        error = (data - brain) / scales
        results["gain"][way].append(10 * np.log10(before / power(error)))
        wrong = np.array(plan.labels) != np.array(CLASSES)[shares.argmax(axis=1)]
        results["unflagged"][way] += list((wrong & ~plan.review)[clear])
        results["review"][way] += list(plan.review)
        for row, one in added.items():
            fields, waves = one.fields / scales, one.waveforms
            size = np.sum((fields.T @ fields) * (waves @ waves.T))
            kept = 100 * (1 + np.sum((fields.T @ error) * waves) / size)
            results[row][way].append(kept)
            if verbose and way != EXCLUDE:
                loads = ica.get_sources(raw).get_data() @ waves[-1]
                label = plan.labels[np.abs(loads).argmax()]
                print(f"{seed} scene {scene} {row}, {way}: {kept:.1f} ({label})")


def measure_untouched(seed, results):
    truth, events, _ = simulate(seed, seed % len(SCENES), artifacts=())
    raw = truth.to_raw(CLASSES)
    ica = fit_ica(raw)
    before = raw.get_data() / ica.pre_whitener_
    for way, _, data in cleanings(raw, ica, events):
        change = np.mean((data / ica.pre_whitener_ - before) ** 2)
        results[UNTOUCHED][way].append(100 * change / before.var(axis=1).mean())


def tables(results):
    def spread(values, digits):
        figures = (np.mean(values), min(values), max(values))
        return "{:.{n}f} ({:.{n}f} to {:.{n}f})".format(*figures, n=digits)

    def line(name, key, digits):
        cells = [spread(results[key][way], digits) for way in WAYS]
        return [f"{name} ({len(results[key][WITH])})", *cells]

    rows = dict.fromkeys(row for _, rows in SCENES for row in rows if row in results)
    lines = [line(f"{row}: amplitude kept, %", row, 1) for row in rows]
    if UNTOUCHED in results:
        lines.append(line(f"{UNTOUCHED}, %", UNTOUCHED, 3))
    if "gain" in results:
        lines.append(line("cleaning gain, dB", "gain", 1))
    yield Table("cleaning_safety", ["Measure (recordings)", *WAYS], lines)
    names = {
        "unflagged": "clear, wrongly labelled and not up for review",
        "review": "up for review",
    }
    lines = [
        [name, *(proportion(results[key][way]) for way in (WITH, WITHOUT))]
        for key, name in names.items()
    ]
    yield Table("review_rates", ["Components", WITH, WITHOUT], lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=12, help="recordings per scene")
    parser.add_argument("--first-seed", type=int, default=1_810_000)
    parser.add_argument("--rows", nargs="+", help="only rows with one of these words")
    parser.add_argument("--verbose", action="store_true", help="print each recording")
    parser.add_argument("--no-write", action="store_true", help="leave doc/results be")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    args.no_write |= bool(args.rows)
    mne.set_log_level("error")
    warnings.simplefilter("ignore")

    def wanted(*rows):
        return any(word in row for word in args.rows or [""] for row in rows)

    if not wanted(UNTOUCHED, *(row for _, rows in SCENES for row in rows)):
        parser.error(f"No row has any of {args.rows} in its name.")
    results = defaultdict(lambda: defaultdict(list))
    for seed in range(args.first_seed, args.first_seed + args.count):
        for scene, (_, rows) in enumerate(SCENES):
            if wanted(*rows):
                measure(seed, scene, results, args.verbose)
        if wanted(UNTOUCHED):
            measure_untouched(seed, results)
    publish(list(tables(results)), args)


if __name__ == "__main__":
    main()
