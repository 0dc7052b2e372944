"""Blank what an explanation points to, or as much at random, and label again.

One component of each label that the model gives in each of eight hybrid recordings.
"""

import argparse

import mne
import numpy as np

from mne_megartifact._classes import CLASSES
from mne_megartifact.components.maps import map_features
from mne_megartifact.labeling.assessment import assess
from mne_megartifact.network.inference import judge_components
from mne_megartifact.training import explain_component

from .accuracy_tables import Table, add_model_arguments, publish
from .corpus import hybrid_case

SHARE = 0.2
N_RANDOM = 10


def switches(importance, rng):
    """Return rows of ones with a fifth zero: the most important first, then random."""
    context = [np.argsort(-importance)]
    context += [rng.permutation(len(importance)) for _ in range(N_RANDOM)]
    return np.argsort(context, axis=1) >= round(SHARE * len(importance))


def falls(seen, explanation, rng):
    """Return how far the probability falls: (time, sensors) by (pointed, random)."""
    network, pick = seen.network, explanation.component
    stretch = np.searchsorted(explanation.onsets, explanation.times, "right") - 1
    kept = switches(explanation.time_importance, rng)[:, stretch]
    maps, sensors = seen.recording.decomposition.meg_maps()
    blanked = maps[:, [pick]] * switches(explanation.sensor_importance, rng).T
    waveforms = np.vstack([kept, np.ones_like(kept)]) * explanation.waveform
    features = np.vstack(
        [seen.maps[[pick] * len(kept)], map_features(blanked, sensors)]
    )
    logits, _ = judge_components(
        network, [waveforms], network.scaling([waveforms]), features
    )
    after = network.to_columns(logits)[:, CLASSES.index(explanation.label)]
    fall = explanation.probability - after.reshape(2, -1)
    return np.column_stack([fall[:, 0], fall[:, 1:].mean(axis=1)])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add_model_arguments(parser)
    args = parser.parse_args()
    mne.set_log_level("warning")
    rng = np.random.default_rng(0)
    results = []
    for case in map(hybrid_case, range(8)):
        seen = assess(case.filtered, case.ica, model=args.model)
        for pick in np.unique(seen.proba.argmax(axis=1), return_index=True)[1]:
            explanation = explain_component(
                case.filtered, case.ica, int(pick), model=args.model
            )
            results.append(falls(seen, explanation, rng))
    rows = [
        [name, f"{pointed.mean():z.3f}", f"{random.mean():z.3f}"]
        + [f"{np.sum(pointed > random)}/{len(pointed)}"]
        for name, (pointed, random) in zip(
            ("Time", "Sensors"), np.transpose(results, (1, 2, 0)), strict=True
        )
    ]
    header = ["Blanked", "Mean fall, as explained", "At random", "Explained falls more"]
    publish([Table("training_explanations", header, rows)], args)


if __name__ == "__main__":
    main()
