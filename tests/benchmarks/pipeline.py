"""Where cleaning belongs among a pipeline's other steps, on simulated recordings.

``python -m tests.benchmarks.pipeline [--count N] [--only orders|analyses]``

A gain is the fall in error from the step alone to the step with cleaning, each against
the artifact-free signal after that step.
"""

import argparse

import mne
import numpy as np
from mne.decoding import CSP
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from mne_megartifact import Cleaner, clean_components, fit_ica
from mne_megartifact._classes import CLASSES
from tests.sessions import USUAL

from .accuracy_tables import Table, publish
from .study_data import FIRST_SEED, filtered, gain, simulated

SECONDS = 45
BANDS = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 45), (55, 80)]


def both_orders(raw, brain, step, cleaned=None, brain_step=None):
    """Return the gain with the step first, and with the cleaning first."""
    cleaned = cleaned or clean_components(raw, fit_ica(raw))
    alone, right = step(raw.copy()), (brain_step or step)(brain.copy())
    results = clean_components(alone, fit_ica(alone)), step(cleaned.copy())
    return [gain(alone, result, right) for result in results]


def scene(system, seed):
    """Return a high-passed recording with room noise, its twin, and its truth."""
    truth = simulated(system, SECONDS, seed, (*USUAL, "other")).filter(1, None)
    return truth.to_raw(CLASSES), truth.to_raw("brain"), truth


def sss(raw):
    return mne.preprocessing.maxwell_filter(raw, (0, 0, 0.04), bad_condition="ignore")


def hfc(raw):
    return raw.add_proj(mne.preprocessing.compute_proj_hfc(raw.info)).apply_proj()


def epoch(raw):
    return mne.make_fixed_length_epochs(raw, 1.0, preload=True)


def references(seed):
    """Fixed weights on reference sensors, as CTF's, take 90% of the room's noise."""
    raw, brain, truth = scene("ctf151", seed)
    room = 0.9 * (truth["other"] + truth["line noise"])

    def compensate(inst):
        return inst.apply_function(lambda data: data - room, channel_wise=False)

    return both_orders(raw, brain, compensate, brain_step=lambda inst: inst)


def run_decoding(halves):
    """Return the AUC for telling two runs' seconds apart by their 8-30 Hz power."""
    parts = [epoch(filtered(half, 8, 30)).get_data() for half in halves]
    data, runs = np.concatenate(parts), np.repeat([0, 1], list(map(len, parts)))
    model = make_pipeline(CSP(4, reg=1e-3), LinearDiscriminantAnalysis())
    return cross_val_score(model, data, runs, cv=3, scoring="roc_auc").mean()


def whitening_error(room, noise):
    """Return the largest factor between two noises' variances in any direction."""
    pair = [np.cov(filtered(one, 4, 8).get_data()) for one in (room, noise)]
    pair = [one + 0.05 * np.mean(np.diag(one)) * np.eye(len(one)) for one in pair]
    ratios = np.linalg.eigvals(np.linalg.solve(*pair)).real
    return max(ratios.max(), 1 / ratios.min())


def orders(seed):
    raw, brain, _ = scene("kit160", seed)
    cleaned = clean_components(raw, fit_ica(raw))
    steps = {
        "Low-pass at 40 Hz (KIT)": lambda inst: inst.filter(None, 40),
        "Notch at 50 Hz (KIT)": lambda inst: inst.notch_filter(50),
        "Epochs of 1 s (KIT)": epoch,
    }
    found = {
        name: both_orders(raw, brain, step, cleaned) for name, step in steps.items()
    }
    found["Reference sensors (CTF)"] = references(seed)
    found["SSS (Neuromag)"] = both_orders(*scene("neuromag306", seed)[:2], sss)
    found["HFC (dual-axis OPM)"] = both_orders(*scene("opm-dual", seed)[:2], hfc)
    return found


def halves(inst):
    return inst.copy().crop(0, SECONDS / 2, False), inst.copy().crop(SECONDS / 2)


def analyses(seed):
    raw, brain, _ = scene("kit160", seed)
    ica = fit_ica(raw)
    cleaner = Cleaner(raw, ica)
    own = [Cleaner(half, ica, plan=cleaner.plan) for half in halves(raw)]
    found = {}
    for name, inst in {"The brain alone": brain, "With artifacts": raw}.items():
        apart = [one.apply(half) for one, half in zip(own, halves(inst), strict=True)]
        ways = halves(inst), apart, halves(cleaner.apply(inst))
        found[name] = list(map(run_decoding, ways))
    room = simulated(raw.info, 4 * SECONDS, seed, ["line noise"], None).to_raw(CLASSES)
    middle = 2 * SECONDS
    room, noise = room.copy().crop(0, middle), cleaner.apply(room.crop(middle))
    found["room"] = [whitening_error(x, noise) for x in (room, cleaner.apply(room))]
    found["bands"] = []
    for band in BANDS:
        values = filtered(brain, *band).get_data()
        passed = cleaner.operator(np.mean(band)) @ values
        lost = len(values) - sum(cleaner.rank(band).values())
        found["bands"].append([lost, np.sum(passed**2) / np.sum(values**2)])
    return found


def means(measure, count):
    results = [measure(FIRST_SEED + 200 + index) for index in range(count)]
    return {key: np.mean([one[key] for one in results], axis=0) for key in results[0]}


def order_tables(count):
    rows = [
        [name, *(f"{one:.1f} dB" for one in pair)]
        for name, pair in means(orders, count).items()
    ]
    header = ["Step", "Step, then cleaning", "Cleaning, then step"]
    return [Table("pipeline_order", header, rows)]


def analysis_tables(count):
    found = means(analyses, count)
    room, bands = found.pop("room"), found.pop("bands")
    return [
        Table(
            "pipeline_decoding",
            ["Data", "Not cleaned", "A filter for each run", "One filter for both"],
            [[name, *(f"{auc:.2f}" for auc in row)] for name, row in found.items()],
        ),
        Table(
            "pipeline_room",
            ["Empty room as recorded", "Empty room cleaned"],
            [[f"{factor:.1f}" for factor in room]],
        ),
        Table(
            "pipeline_bands",
            ["Band in Hz", *(f"{low}-{high}" for low, high in BANDS)],
            [
                ["Rank lost", *(f"{lost:.1f}" for lost in bands[:, 0])],
                ["Brain's power kept", *(f"{kept:.0%}" for kept in bands[:, 1])],
            ],
        ),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1)
    parser.add_argument("--only", choices=("orders", "analyses"))
    parser.add_argument("--no-write", action="store_true")
    args = parser.parse_args(namespace=argparse.Namespace(model=None))
    mne.set_log_level("error")
    if args.only != "analyses":
        publish(order_tables(args.count), args)
    if args.only != "orders":
        publish(analysis_tables(args.count), args)


if __name__ == "__main__":
    main()
