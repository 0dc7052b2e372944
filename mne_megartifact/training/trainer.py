"""Train one network on some subjects, pruning doubtful components between rounds."""

from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from mne.utils import logger
from scipy.special import softmax

from .._classes import BRAIN, is_doubtful
from .._types import Array
from ..network.base import Classifier
from .data.batches import class_merger
from .data.dataset import ComponentDataset
from .data.splits import weigh_classes
from .fitting import Schedule, calibrate, fit_network, predict_logits
from .rehearsal import Rehearsal

_ENOUGH_SENSITIVITY = 0.95
# With fewer errors to learn from, a temperature would only make the model surer.
_ERRORS_TO_CALIBRATE = 10


def predict(network: Classifier, dataset: ComponentDataset, indices: Array) -> Array:
    """Return the probabilities (component, class) of whole components."""
    logits = predict_logits(network, dataset, indices)
    if not np.isfinite(logits).all():
        raise RuntimeError(
            "The training diverged. Lower the learning rate, and start again with "
            "overwriting allowed."
        )
    return softmax(logits, axis=1)


def pruning_is_over(sensitivities: list[float]) -> bool:
    """Apply the published rule: sensitivity has passed 95%, or fallen twice running."""
    falling = len(sensitivities) > 2 and (np.diff(sensitivities[-3:]) < 0).all()
    return bool(falling or not sensitivities[-1] <= _ENOUGH_SENSITIVITY)


@dataclass(frozen=True)
class Fitted:
    """The chosen network, the one from before any pruning, and a record per round."""

    network: Classifier
    unpruned: Classifier
    rounds: list[dict[str, Any]]


@dataclass(frozen=True)
class Trainer:
    """All that the folds and the final model of one training have in common."""

    dataset: ComponentDataset
    start: Classifier
    schedule: Schedule
    checkpoints: Path
    balance: float = 0.5
    #: The most rounds of pruning.
    prune: int = 0
    pretrained: bool = False
    rehearsal: Rehearsal | None = None

    def fit(self, name: str, training: Array, validation: Array) -> Fitted:
        """Train and prune; keep the round that is most sensitive in validation."""
        networks: list[Classifier] = []
        rounds: list[dict[str, Any]] = []
        while True:
            stage = f"{name}, pruning round {len(rounds)}" if rounds else name
            logger.info(f"Training {stage} on {len(training)} components")
            network, record = self._fit_once(stage, training, validation)
            networks.append(network)
            rounds.append({"name": name, "round": len(rounds), **record})
            sensitivities = [one.get("sensitivity", np.nan) for one in rounds]
            if len(rounds) > self.prune or pruning_is_over(sensitivities):
                break
            doubtful = self._doubtful(network, training)
            if not doubtful.size:
                break
            training = np.setdiff1d(training, doubtful)
        best = int(np.argmax(sensitivities))
        rounds = [one | {"used": one["round"] == best} for one in rounds]
        return Fitted(networks[best], networks[0], rounds)

    def _fit_once(
        self, stage: str, training: Array, validation: Array
    ) -> tuple[Classifier, dict[str, Any]]:
        dataset, rehearsal, network = self.dataset, self.rehearsal, deepcopy(self.start)
        drawn = np.append(training, rehearsal.indices) if rehearsal else training
        weights = weigh_classes(dataset.labels[drawn], network.classes, self.balance)
        each = weights[dataset.labels]
        curves = fit_network(
            network,
            dataset,
            drawn,
            validation,
            self.schedule,
            class_weights=weights,
            checkpoint=self.checkpoints / f"{'-'.join(stage.split())}.pt",
            emphasis=rehearsal.emphasis(each, training) if rehearsal else 1.0,
            # The published networks were trained on their components as they were.
            augmented=not network.reads_mixing,
            pretrained=self.pretrained,
            retarget=rehearsal.targets if rehearsal else None,
        )
        record = {"components": len(training), "curves": curves}
        truth = class_merger(network.classes).argmax(axis=1)[dataset.labels[validation]]
        # One training component stands in where there is no validation, to see NaNs.
        checked = validation if len(validation) else training[:1]
        predicted = predict(network, dataset, checked).argmax(axis=1)[: len(truth)]
        if np.sum(predicted != truth) >= _ERRORS_TO_CALIBRATE:
            calibrate(network, dataset, validation)
        if truth.any():
            record["sensitivity"] = float(np.mean(predicted[truth > 0] > 0))
        return network, record

    def _doubtful(self, network: Classifier, training: Array) -> Array:
        brain = training[self.dataset.labels[training] == 0]
        proba = predict(network, self.dataset, brain)
        count = is_doubtful([BRAIN] * len(brain), proba).sum()
        # A weak network doubts everything, and would leave no brain to learn from.
        return brain[np.argsort(proba[:, 0])[: min(count, len(brain) // 2)]]
