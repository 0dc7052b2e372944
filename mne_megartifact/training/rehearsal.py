"""Keep fine-tuning from forgetting: ask the old questions, and want the old answers."""

import os
import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from .._types import Array
from .._version import __version__
from ..components.waveforms import FRAME_SAMPLES
from ..network.base import Classifier
from ..network.inference import as_tensor
from ..network.registry import cache_folder
from .data.batches import Batch, component_targets
from .data.simulated import simulate_shards

# The share of each batch that is rehearsed.
_SHARE = 0.5


def rehearsal_files(n_recordings: int, fallback: Path) -> list[Path]:
    """Return the first recordings of the shipped recipe, simulated once and cached."""
    folder = cache_folder() / f"rehearsal-{__version__}"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    writable = os.access(folder, os.W_OK)
    with warnings.catch_warnings():
        # About the simulated labs' own projectors, which the user cannot act on.
        warnings.filterwarnings("ignore", "Projection vector", RuntimeWarning)
        return simulate_shards(folder if writable else fallback, n_recordings)


@dataclass(frozen=True)
class Rehearsal:
    """Simulated components, on which the network must answer as ``teacher`` does."""

    teacher: Classifier
    #: In the data set, they follow the lab's components.
    indices: Array

    def emphasis(self, weights: Array, own: Array) -> Array:
        """Return the factors on ``weights`` that give rehearsal its share."""
        factors = np.ones(len(weights))
        odds = weights[own].sum() / weights[self.indices].sum()
        factors[self.indices] = odds * _SHARE / (1 - _SHARE)
        return factors

    @torch.no_grad()
    def targets(self, batch: Batch) -> Array:
        """Return (crop, 7): the teacher's answer if rehearsed, else the label's."""
        targets = component_targets(batch)
        # A crop with less weight may have had one of the lab's artifacts added.
        rows = (batch.indices >= self.indices[0]) & (batch.weights == 1)
        if rows.any():
            waveforms = as_tensor(self.teacher, batch.waveforms[rows])
            if batch.piece_frames:
                waveforms = waveforms.reshape(-1, batch.piece_frames * FRAME_SAMPLES)
            frames = self.teacher.evidence(waveforms)
            total = frames.reshape(rows.sum(), -1, frames.shape[-1]).sum(1)
            logits = self.teacher.judge(
                total, as_tensor(self.teacher, batch.maps[rows])
            )
            targets[rows] = self.teacher.to_columns(logits[0])
        return targets
