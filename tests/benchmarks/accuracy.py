"""How well the components of hybrid, simulated and real recordings are labelled.

These are the development sets; ``tests.benchmarks.blind`` is the blind one.

``python -m tests.benchmarks.accuracy [--model PATH] [--errors DIR]``

The first run builds the corpus and runs the baselines; later runs read their cache.
"""

import argparse
from pathlib import Path

import mne
import pandas as pd
import pooch
from sklearn.metrics import confusion_matrix

from mne_megartifact import megartifact_label_components
from mne_megartifact._classes import BRAIN, CLASSES, EYE, HEART, MUSCLE
from mne_megartifact.network.model_file import read_model
from mne_megartifact.network.registry import model_path

from . import accuracy_real, baselines
from .accuracy_errors import draw_sheets
from .accuracy_metrics import (
    calibration_error,
    component_frame,
    f1,
    f1_with_interval,
    present,
    verdicts,
)
from .accuracy_tables import Table, add_model_arguments, proportion, publish
from .corpus import cases

KINDS = ("hybrid", "simulated")
METHODS = {
    "label": "mne-megartifact",
    "megnet": "MEGnet",
    "find_bads": "``find_bads_*``",
}


def model_table(model):
    """Say which weights the figures are for, from their own file."""
    path = model_path(model)
    network, recipe = read_model(path)
    rows = [
        ["SHA-256", f"``{pooch.file_hash(str(path))[:16]}``…"],
        ["Size", f"{path.stat().st_size / 1e6:.2f} MB"],
        ["Parameters", f"{sum(p.numel() for p in network.parameters()):,}"],
        ["Training recordings", recipe.get("recordings", "not recorded")],
        ["Training components", recipe.get("components", "not recorded")],
        ["Made by", f"``{recipe.get('command', 'not recorded')}``"],
    ]
    return Table("model", ["Weights", path.stem], rows)


def label_corpus(kind, args):
    model, errors = args.model, args.errors
    frames, misjudged = [], []
    for case in cases(kind):
        frame = component_frame(case, **verdicts(case.filtered, case.ica, model))
        if kind == "hybrid" and not args.no_baselines:
            frame["megnet"] = baselines.megnet_labels(case)
            frame["find_bads"] = baselines.find_bads_labels(case)
        frames.append(frame)
        wrong = frame[frame.clear & (frame.label != frame.truth)]
        if errors and len(wrong):
            proba = megartifact_label_components(case.filtered, case.ica, model=model)
            misjudged += [
                (
                    case,
                    row.component,
                    f"{row.truth} as {row.label}",
                    proba[row.component],
                )
                for row in wrong.itertuples()
            ]
    if errors:
        draw_sheets(errors, kind, sorted(misjudged, key=lambda item: item[2]))
    return pd.concat(frames, ignore_index=True)


def _recall(frame, label, column="label"):
    return frame[column][frame.truth == label] == label


def class_table(kind, clear):
    rows = [
        [
            label,
            proportion(_recall(clear, label)),
            proportion(clear.truth[clear.label == label] == label),
            f1_with_interval(clear, [label]),
        ]
        for label in present(clear)
    ]
    return Table(f"{kind}_classes", ["Class", "Recall", "Precision", "F1"], rows)


def confusion_table(kind, clear):
    matrix = confusion_matrix(clear.truth, clear.label, labels=CLASSES)
    rows = [[label, *counts] for label, counts in zip(CLASSES, matrix, strict=True)]
    header = ["Truth (row), label", *(label.split()[0] for label in CLASSES)]
    return Table(f"{kind}_confusion", header, rows)


def array_table(kind, clear):
    rows = [
        [
            array,
            part.case.nunique(),
            f"{f1(part):.3f}",
            proportion(_recall(part, BRAIN)),
            proportion((part.label == part.truth)[part.truth != BRAIN]),
        ]
        for array, part in clear.groupby("array")
    ]
    header = ["Array", "Recordings", "Macro-F1", "Brain kept", "Artifacts named right"]
    return Table(f"{kind}_arrays", header, rows)


def comparison_table(clear):
    known = {
        "label": CLASSES,
        "megnet": (HEART, EYE),
        "find_bads": (HEART, EYE, MUSCLE),
    }
    rows = [
        [
            name,
            *(
                f1_with_interval(clear, [label], column)
                if label in known[column]
                else "n/a"
                for label in (HEART, EYE, MUSCLE)
            ),
            proportion(_recall(clear, BRAIN, column)),
        ]
        for column, name in METHODS.items()
    ]
    header = ["Method", "Heart F1", "Eye F1", "Muscle F1", "Brain kept"]
    return Table("hybrid_comparison", header, rows)


def mixed_table(frames):
    """Show what the 70% rule leaves out, scored against the largest share."""
    rows = [
        [
            kind,
            frame.case.nunique(),
            len(frame),
            f"{(~frame.clear).sum()} ({(~frame.clear).mean():.1%})",
            proportion(_recall(frame[~frame.clear], BRAIN)),
            f"{f1(frame):.3f}",
            f"{calibration_error(frame):.3f}",
        ]
        for kind, frame in frames.items()
    ]
    header = ["Set", "Recordings", "Components", "Mixed", "Mixed, mostly brain: kept"]
    return Table("mixed", [*header, "Macro-F1 of all", "ECE of all"], rows)


def summary_rows(kind, clear):
    measures = {
        "Macro-F1": lambda column: f1_with_interval(clear, None, column),
        "Brain kept": lambda column: proportion(_recall(clear, BRAIN, column)),
        "Calibration error": lambda column: f"{calibration_error(clear, column):.3f}",
    }
    return [
        [f"{name}, {kind}", score("network"), score("label")]
        for name, score in measures.items()
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_model_arguments(parser)
    parser.add_argument("--errors", type=Path, help="draw misjudged components here")
    parser.add_argument("--only", choices=KINDS, help="one of the two sets")
    parser.add_argument("--no-baselines", action="store_true", help="skip MEGnet")
    args = parser.parse_args()
    mne.set_log_level("warning")
    kinds = [args.only] if args.only else KINDS
    frames = {kind: label_corpus(kind, args) for kind in kinds}
    tables, rows = [model_table(args.model), mixed_table(frames)], []
    for kind, frame in frames.items():
        clear = frame[frame.clear]
        tables += [
            make(kind, clear) for make in (class_table, confusion_table, array_table)
        ]
        rows += summary_rows(kind, clear)
        if "megnet" in clear:
            tables.append(comparison_table(clear))
    person, hits = accuracy_real.person(args.model)
    room, alarms = accuracy_real.empty_room(args.model, args.errors)
    for name, found in (
        ("Heartbeat found, fits of the real KIT file", hits),
        ("Heart or eye, components of the real empty room", alarms),
    ):
        rows.append([name, *(f"{n}/{len(found)}" for n in found.sum())])
    summary = Table("accuracy", ["Measure", "Network alone", "All evidence"], rows)
    publish([*tables, person, room, summary], args)


if __name__ == "__main__":
    main()
