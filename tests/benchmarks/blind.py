"""The blind test: people and seeds that no choice about the model has seen.

``python -m tests.benchmarks.blind [--model PATH] [--only PART ...]``

Score a candidate once, and change nothing on account of its errors. The first run
builds the recordings.
"""

import argparse
import warnings

import mne
import numpy as np
import pandas as pd

from mne_megartifact import CLASSES
from mne_megartifact._classes import BRAIN, EYE, HEART, OTHER
from mne_megartifact.labeling.posterior import KINDS
from mne_megartifact.training.data.misfits import misfit_examples

from . import look_alikes
from .accuracy_metrics import (
    calibration_error,
    component_frame,
    f1_with_interval,
    verdicts,
)
from .accuracy_tables import Table, add_model_arguments, proportion, publish
from .blind_people import brains, hearts, held_out
from .corpus import CLEAR_SHARE, cases

METHODS = {"network": "Network alone", "label": "All evidence"}
N_OFF_PHYSICS, REPEATS, FRESH_SEED = 20, 4, 3_200_000


def _table(name, measures):
    rows = [[one, *map(score, METHODS)] for one, score in measures.items()]
    return Table(name, ["Measure", *METHODS.values()], rows)


def _right(frame):
    return lambda column: proportion(frame[column] == frame.truth)


def hybrid_table(model):
    frame = pd.concat(
        component_frame(case, **verdicts(case.filtered, case.ica, model))
        for case in cases("blind")
    ).reset_index(drop=True)
    clear = frame[frame.clear]
    print(pd.crosstab(clear.truth, clear.label).to_string())
    measures = {
        "Macro-F1": lambda c: f1_with_interval(clear, None, c),
        "Heart F1": lambda c: f1_with_interval(clear, [HEART], c),
        "Eye F1": lambda c: f1_with_interval(clear, [EYE], c),
        "Brain kept": _right(clear[clear.truth == BRAIN]),
        "Wrong, and not up for review": lambda c: proportion(
            (clear[c] != clear.truth) & ~clear[f"{c} review"]
        ),
        "Up for review, mixed components too": lambda c: proportion(
            frame[f"{c} review"]
        ),
        "Calibration error, mixed components too": lambda c: (
            f"{calibration_error(frame, c):.3f}"
        ),
    }
    return _table("blind", measures)


def look_alike_table(model):
    rng = np.random.default_rng(FRESH_SEED)
    frame = pd.concat(
        pd.DataFrame(verdicts(raw, ica, model) | about)[: about.get("count")]
        for raw, ica, about in look_alikes.recordings(hearts(), brains(), rng, REPEATS)
    )
    names = {HEART: "ECG found", BRAIN: "Brain kept", EYE: "Eyes found"}
    names[OTHER] = "Room found"
    groups = frame.groupby(["truth", "kind"], sort=False)
    measures = {
        f"{names[truth]}: {kind}": _right(rows) for (truth, kind), rows in groups
    }
    measures["Wrong, and not up for review"] = lambda c: proportion(
        (frame[c] != frame.truth) & ~frame[f"{c} review"]
    )
    return _table("look_alikes", measures)


def evidence_table(model):
    """Count the errors where physics is off, with each kind of evidence left out."""
    frames = []
    for seed in FRESH_SEED + np.arange(N_OFF_PHYSICS):
        for planted, example in enumerate(misfit_examples(seed, held_out())):
            truth = np.array(CLASSES)[example.shares.argmax(axis=1)]
            frame = pd.DataFrame(verdicts(*example.as_mne(), model))
            frame = frame.assign(truth=truth, planted=bool(planted))
            frames.append(frame[example.shares.max(axis=1) >= CLEAR_SHARE])
    frame = pd.concat(frames)
    sets = {"Decomposed": frame[~frame.planted], "Planted": frame[frame.planted]}
    columns = METHODS | {f"without {kind}": f"Without the {kind}" for kind in KINDS}
    rows = [
        [name, *(int((rows[column] != rows.truth).sum()) for rows in sets.values())]
        for column, name in columns.items()
    ]
    header = [f"{name}: errors of {len(rows)}" for name, rows in sets.items()]
    return Table("evidence", ["Evidence", *header], rows)


PARTS = {
    "hybrid": hybrid_table,
    "look-alikes": look_alike_table,
    "evidence": evidence_table,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_model_arguments(parser)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    args = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore", RuntimeWarning)
    for part in args.only:
        publish([PARTS[part](args.model)], args)


if __name__ == "__main__":
    main()
