"""Scores of a set of labelled components."""

import numpy as np
import pandas as pd
from sklearn.metrics import confusion_matrix, f1_score

from mne_megartifact._classes import CLASSES
from mne_megartifact.labeling.assessment import assess
from mne_megartifact.labeling.posterior import KINDS, decide, log_posterior
from mne_megartifact.labeling.review import review_list


def component_frame(case, **columns):
    """Return one row per component of a case, with the truth and given columns."""
    return pd.DataFrame(
        {
            "case": case.name,
            "array": case.array,
            "component": np.arange(len(case.shares)),
            "truth": np.array(CLASSES)[case.classes],
            "clear": case.clear,
            **columns,
        }
    )


def verdicts(inst, ica, model):
    """Return the labels and their probabilities, the posterior's and the network's."""
    seen, columns = assess(inst, ica, model=model), {}
    for name, proba in (("label", seen.proba), ("network", seen.uncorrected)):
        columns[name] = np.array(CLASSES)[proba.argmax(axis=1)]
        columns[f"{name} probability"] = proba.max(axis=1)
        grounds = review_list(proba, seen.grounds if name == "label" else [])
        flagged = [one.component for one in grounds]
        columns[f"{name} review"] = np.isin(np.arange(len(proba)), flagged)
    for kind in KINDS:
        proba = decide(log_posterior(seen.measures, without=kind))
        columns[f"without {kind}"] = np.array(CLASSES)[proba.argmax(axis=1)]
    return columns


def present(frame):
    return [label for label in CLASSES if (frame.truth == label).any()]


def f1(frame, labels=None, column="label"):
    """Return the mean F1 over ``labels``: by default, the classes that are present."""
    labels = labels or present(frame)
    return f1_score(frame.truth, frame[column], labels=labels, average="macro")


def f1_with_interval(frame, labels=None, column="label"):
    """Add a 95% bootstrap interval. Recordings are drawn, as their errors cluster."""
    labels = labels or present(frame)
    matrices = np.array(
        [
            confusion_matrix(rows.truth, rows[column], labels=CLASSES)
            for _, rows in frame.groupby("case")
        ]
    )
    draws = np.random.default_rng(0).integers(len(matrices), size=(2000, len(matrices)))
    sums = matrices[draws].sum(axis=1)
    picks = [CLASSES.index(label) for label in labels]
    sizes = (sums.sum(axis=1) + sums.sum(axis=2))[:, picks]
    scores = np.ma.divide(2 * sums.diagonal(axis1=1, axis2=2)[:, picks], sizes)
    low, high = np.quantile(scores.mean(axis=1).compressed(), [0.025, 0.975])
    return f"{f1(frame, labels, column):.3f} ({low:.3f}–{high:.3f})"


def calibration_error(frame, column="label", n_bins=15):
    """Return the expected gap between a label's probability and its hit rate."""
    confidence = frame[f"{column} probability"]
    gaps = confidence - (frame[column] == frame.truth)
    bins = np.minimum((confidence * n_bins).astype(int), n_bins - 1)
    return gaps.groupby(bins).sum().abs().sum() / len(frame)
