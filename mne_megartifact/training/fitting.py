"""The training loop: seeded, resumable, and the same for every architecture."""

import logging
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from mne.utils import logger
from scipy.optimize import minimize_scalar
from torch import Tensor
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LambdaLR
from tqdm import trange

from .._files import atomic_write, reporting_damage
from .._types import Array
from ..components.maps import N_MAP_FEATURES
from ..components.waveforms import FRAME_SAMPLES
from ..network.base import Classifier
from ..network.inference import as_tensor, judge_components
from ..network.model_file import load_tensors
from .data.batches import (
    Batch,
    Sampler,
    class_merger,
    component_targets,
    segment_targets,
)
from .data.dataset import ComponentDataset
from .muon import Muon


@dataclass(frozen=True)
class Schedule:
    """How long and how fast to train."""

    epochs: int
    steps_per_epoch: int
    learning_rate: float
    #: Epochs without a better validation loss before stopping; None trains to the end.
    patience: int | None = None
    seed: int = 0


def fit_network(
    network: Classifier,
    dataset: ComponentDataset,
    training: Array,
    validation: Array,
    schedule: Schedule,
    *,
    class_weights: Array,
    checkpoint: Path,
    emphasis: Array | float = 1.0,
    augmented: bool = True,
    pretrained: bool = False,
    long: bool = False,
    muon: bool = False,
    retarget: Callable[[Batch], Array] | None = None,
) -> list[dict[str, float]]:
    """Train ``network`` in place on the components ``training``; return the curves.

    Components are drawn in proportion to their class's weight. Brain components that
    the network gets wrong are drawn more often, since removing brain is the worst
    error. After each epoch the state goes to ``checkpoint``, and a later call carries
    on from there to the same result.

    ``emphasis`` multiplies each component's chance of being drawn. Unless
    ``augmented``, crops are plain and errors are not sought out. A ``pretrained``
    network keeps its batch norms' statistics. ``retarget`` gives a batch other targets.
    ``long`` crops teach the segment head minutes of context. ``muon`` trains matrices
    with that optimiser, which learns faster from nothing. Frozen weights stay.
    With no ``validation`` components, the curves hold the training loss alone.
    """
    network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
    optimisers = _optimisers(network, muon)
    state: dict[str, Any] = {"curves": [], "errors": torch.zeros(len(dataset))}
    if checkpoint.exists():
        state = _read_checkpoint(checkpoint)
        network.load_state_dict(state["network"])
        for key, optimiser in optimisers.items():
            optimiser.load_state_dict(state[key])
    sampler = Sampler(dataset, training, network, augmented=augmented, long=long)
    errors, curves = state["errors"].numpy(), state["curves"]
    pacers = [_pacer(one, schedule, len(curves)) for one in optimisers.values()]
    while len(curves) < schedule.epochs and not _stalled(curves, schedule.patience):
        epoch = len(curves)
        rng = np.random.default_rng([schedule.seed, epoch])
        priorities = class_weights[dataset.labels] * emphasis
        boost = np.minimum(
            1 + 12 * np.sqrt(errors), 2.5 * class_weights.max() / class_weights[0]
        )
        priorities = priorities * np.where(augmented & (dataset.labels == 0), boost, 1)
        losses, quiet = [], not logger.isEnabledFor(logging.INFO)
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(int(rng.integers(2**31)))
            _start_training(network, pretrained)
            # A bar shows on a terminal alone, and only for a long epoch.
            for _ in trange(
                schedule.steps_per_epoch, delay=10, leave=False, disable=quiet or None
            ):
                batch = sampler.draw(rng, priorities)
                batch.targets = retarget(batch) if retarget else None
                loss, each = _loss(network, batch, rng)
                network.zero_grad()
                loss.backward()
                torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
                for pacer in pacers:
                    pacer.optimizer.step()
                    pacer.step()
                plain = batch.indices[batch.weights == 1]
                errors[plain] = (errors[plain] + each[batch.weights == 1]) / 2
                losses.append(each.mean())
        curves.append({"training_loss": float(np.mean(losses))})
        if len(validation):
            curves[-1] |= _validate(network, dataset, validation, class_weights)
        logger.info(
            f"Epoch {epoch + 1}/{schedule.epochs}: "
            + ", ".join(
                f"{key.replace('_', ' ')} {v:.4f}" for key, v in curves[-1].items()
            )
        )
        if len(validation) and _best_epoch(curves) == epoch:
            state["best"] = deepcopy(network.state_dict())
        state["network"] = network.state_dict()
        state |= {key: one.state_dict() for key, one in optimisers.items()}
        with atomic_write(checkpoint, overwrite=True) as scratch:
            torch.save(state, scratch)
    if schedule.patience is not None:
        network.load_state_dict(state["best"])
    network.eval()
    return curves


def _read_checkpoint(path: Path) -> dict[str, Any]:
    remedy = "Delete it, and that part of the training is redone."
    with reporting_damage(path, "checkpoint", remedy):
        return load_tensors(path)


def _start_training(network: Classifier, pretrained: bool) -> None:
    network.train()
    for module in network.modules():
        # A few recordings' statistics would shift every layer for all other data.
        if pretrained and isinstance(module, torch.nn.BatchNorm2d):
            module.eval()


def _optimisers(network: Classifier, muon: bool) -> dict[str, Optimizer]:
    matrices: list[Tensor] = []
    rest: list[Tensor] = []
    for weight in network.parameters():
        hidden = weight.ndim > 1 and len(weight) > len(network.classes)
        (matrices if muon and hidden else rest).append(weight)
    adam = torch.optim.AdamW(rest, weight_decay=0.03, fused=True)
    return {"optimiser": adam} | ({"muon": Muon(matrices, 0.08)} if muon else {})


def _pacer(optimiser: Optimizer, schedule: Schedule, epochs_done: int) -> LambdaLR:
    """Warm up briefly, then slow to a halt."""
    total = schedule.epochs * schedule.steps_per_epoch

    def pace(step: int) -> float:
        progress = (step + 0.5) / total
        return min(progress / 0.04, (1 - progress) / 0.7, 1.0)

    optimiser.param_groups[0]["initial_lr"] = schedule.learning_rate
    return LambdaLR(optimiser, pace, epochs_done * schedule.steps_per_epoch - 1)


def _best_epoch(curves: list[dict[str, float]]) -> int:
    return int(np.argmin([point["validation_loss"] for point in curves]))


def _stalled(curves: list[dict[str, float]], patience: int | None) -> bool:
    if patience is None or not curves:
        return False
    return len(curves) - 1 - _best_epoch(curves) >= patience


def _divergence(logits: Tensor, targets: Tensor) -> Tensor:
    log_proba = logits.float().log_softmax(-1)
    return torch.nn.functional.kl_div(log_proba, targets, reduction="none").sum(-1)


def _loss(
    network: Classifier, batch: Batch, rng: np.random.Generator
) -> tuple[Tensor, Array]:
    """Return the batch's loss, and each crop's error as a whole component."""
    merger = class_merger(network.classes)
    waveforms = as_tensor(network, batch.waveforms)
    if batch.piece_frames:
        waveforms = waveforms.reshape(-1, batch.piece_frames * FRAME_SAMPLES)
    capabilities: dict[str, bool] = getattr(torch.cpu, "get_capabilities", dict)()
    halved = capabilities.get("avx512_bf16", False)
    with torch.autocast("cpu", torch.bfloat16, enabled=halved):
        frames = network.evidence(waveforms)
    frames = frames.float().reshape(len(batch.waveforms), -1, frames.shape[-1])
    logits, context = network.judge(frames.sum(1), as_tensor(network, batch.maps))
    each = _divergence(logits, as_tensor(network, component_targets(batch) @ merger))
    loss = (each * as_tensor(network, batch.weights)).mean()
    if batch.known.all():
        length = min(int(rng.choice([3, 5, 5, 10, 25, 25, 25, 50])), frames.shape[1])
        targets = as_tensor(network, segment_targets(batch, length) @ merger)
        totals = (
            frames[:, : targets.shape[1] * length].unflatten(1, (-1, length)).sum(2)
        )
        divergence = _divergence(network.judge_segments(totals, context), targets)
        # Contaminated crops weigh little as wholes and more here, their clean segments
        # most: an artifact elsewhere in a component must not condemn them.
        mixed = as_tensor(network, batch.weights < 1)[:, None]
        weights = 1 + mixed * (1 + 3 * (targets[..., 0] > 0.9))
        loss = loss + 0.7 * (divergence * weights).mean(1).mean()
    return loss, each.detach().cpu().numpy().clip(0)


def predict_logits(
    network: Classifier, dataset: ComponentDataset, indices: Array
) -> Array:
    """Return calibrated logits of whole components, by the code that labels them."""
    network.eval()
    logits = np.empty((len(indices), len(network.classes)))
    for number in np.unique(dataset.recording[indices]):
        rows = np.flatnonzero(dataset.recording[indices] == number)
        components = dataset.component[indices[rows]]
        recording = dataset.read(number)
        if network.reads_mixing:
            maps = network.mixing_input(recording.maps[:, components])
        elif recording.map_features is None:
            maps = np.zeros((len(rows), N_MAP_FEATURES))
        else:
            maps = recording.map_features[0, components]
        pieces = [recording.sources[components]]
        judged = judge_components(network, pieces, network.scaling(pieces), maps)
        logits[rows] = judged[0].cpu().numpy()
    return logits


def _merged_labels(
    network: Classifier, dataset: ComponentDataset, indices: Array
) -> Array:
    return class_merger(network.classes).argmax(axis=1)[dataset.labels[indices]]


def _cross_entropy(logits: Array, labels: Array) -> Array:
    log_proba = torch.from_numpy(logits).log_softmax(-1).numpy()
    return -log_proba[np.arange(len(labels)), labels]


def _validate(
    network: Classifier, dataset: ComponentDataset, indices: Array, class_weights: Array
) -> dict[str, float]:
    logits = predict_logits(network, dataset, indices)
    labels = _merged_labels(network, dataset, indices)
    weights = class_weights[dataset.labels[indices]]
    return {
        "validation_loss": float(
            np.average(_cross_entropy(logits, labels), weights=weights)
        ),
        "validation_accuracy": float(np.mean(logits.argmax(axis=1) == labels)),
    }


def calibrate(network: Classifier, dataset: ComponentDataset, indices: Array) -> None:
    """Set the temperature at which probabilities best fit held-out labels."""
    logits = predict_logits(network, dataset, indices)
    labels = _merged_labels(network, dataset, indices)
    best = minimize_scalar(
        lambda factor: _cross_entropy(logits / factor, labels).mean(),
        bounds=(0.8, 3),
        method="bounded",
    )
    network.temperature *= float(best.x)
