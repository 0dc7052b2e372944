"""Predict each subject by a network that never saw them, then train the final model."""

from typing import Any

import numpy as np

from .._types import Array
from ..network.base import Classifier
from .data.splits import deal, hold_out, select_first, subjects_of
from .results import STARTING, TRAINED, UNPRUNED, TrainingResults
from .trainer import Fitted, Trainer, predict


def cross_validate(
    trainer: Trainer, labelled: Array, options: dict[str, Any]
) -> tuple[Classifier, TrainingResults]:
    """Return the final network and the results.

    Selection and pruning touch the training folds alone: every labelled component of
    a test fold is scored.
    """
    dataset, n_folds, seed = trainer.dataset, options["folds"], options["seed"]
    subjects = subjects_of(dataset, labelled)
    folds = deal(subjects, dataset.labels[labelled], n_folds, seed)

    def fit(name: str, training: Array, validation: Array) -> Fitted:
        chosen = (
            select_first(dataset, part, options["first"])
            for part in (training, validation)
        )
        return trainer.fit(name, *chosen)

    tests = []
    for fold in range(n_folds if n_folds > 1 else 0):
        split = hold_out(dataset, labelled[folds != fold], seed)
        fitted = fit(f"fold {fold + 1} of {n_folds}", *split)
        tests.append((fitted, labelled[folds == fold]))
    # Subjects are too precious to hold out where nothing would be decided on them.
    if tests and trainer.schedule.patience is None and not trainer.prune:
        training, validation = labelled, labelled[:0]
    else:
        training, validation = hold_out(dataset, labelled, seed)
    final = fit("the final model", training, validation)
    fits = [one for fitted, _ in tests for one in fitted.rounds] + final.rounds
    tests = tests or [(final, validation)]
    tested = np.concatenate([indices for _, indices in tests])
    order = np.argsort(tested)
    proba: dict[str, list[Array]] = {}
    for fitted, indices in tests:
        for stage, values in _stages(trainer, fitted, indices).items():
            proba.setdefault(stage, []).append(values)
    tested = tested[order]
    return final.network, TrainingResults(
        classes=final.network.classes,
        recordings=np.array(dataset.names)[dataset.recording[tested]],
        subjects=np.array(dataset.subjects)[dataset.recording[tested]],
        components=dataset.component[tested],
        labels=dataset.labels[tested],
        folds=folds[np.searchsorted(labelled, tested)],
        proba={stage: np.vstack(parts)[order] for stage, parts in proba.items()},
        fits=fits,
        options=options,
    )


def _stages(trainer: Trainer, fitted: Fitted, indices: Array) -> dict[str, Array]:
    networks = {STARTING: trainer.start} if trainer.pretrained else {}
    networks |= {UNPRUNED: fitted.unpruned} if trainer.prune else {}
    networks |= {TRAINED: fitted.network}
    proba = {n: predict(n, trainer.dataset, indices) for n in set(networks.values())}
    return {stage: proba[network] for stage, network in networks.items()}
