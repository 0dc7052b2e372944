"""What every architecture offers, so that labelling and training need know no other."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from .._classes import CLASSES
from .._types import Array


class Classifier(nn.Module):
    """A network whose evidence adds up over time.

    ``evidence`` turns a waveform into one vector per frame. Summed over a recording,
    over separate epochs or over one segment, those vectors are all that the heads
    need. So any length works, and all segments are scored in one pass.
    """

    #: The name in the model file.
    architecture: ClassVar[str]
    #: Whether the map input is the raw mixing column rather than the map features.
    reads_mixing: ClassVar[bool] = False
    temperature: Tensor

    def __init__(self, classes: Sequence[str] = CLASSES, **config: Any) -> None:
        super().__init__()
        self.classes = tuple(classes)
        self.config = {"classes": list(classes), **config}
        self.register_buffer("temperature", torch.ones(()))

    def scaling(self, pieces: Sequence[Array]) -> Array:
        """Return the factor (component, 1) that standardises centred waveforms.

        Its sign makes the skew positive, so that a flipped component looks the same.
        """
        count = sum(piece.shape[1] for piece in pieces)
        size, skew = np.zeros((2, len(pieces[0])))
        for piece in pieces:
            step = max(50_000 // len(piece), 1)
            for start in range(0, piece.shape[1], step):
                part = piece[:, start : start + step].astype(float)
                magnitude = np.abs(part)
                size += magnitude.sum(axis=1)
                skew += np.einsum("ct,ct->c", part, magnitude)
        factor = np.divide(count, size, out=np.zeros_like(size), where=size > 0)
        return np.where(skew < 0, -factor, factor)[:, None]

    def mixing_input(self, maps: Array) -> Array:
        """Turn maps (channel, component) into the input, if ``reads_mixing``."""
        raise NotImplementedError

    def evidence(self, waveforms: Tensor) -> Tensor:
        """Map scaled (batch, time) to (batch, frame, feature).

        ``time`` is a multiple of ``FRAME_SAMPLES``.
        """
        raise NotImplementedError

    def judge(self, total: Tensor, maps: Tensor) -> tuple[Tensor, Tensor]:
        """Return class logits, and a context for segments, from summed evidence.

        ``maps`` is (batch, feature); a row of zeros stands for an unknown map.
        """
        raise NotImplementedError

    def judge_segments(self, totals: Tensor, context: Tensor) -> Tensor:
        """Return logits (batch, segment, class) from each segment's summed evidence."""
        raise NotImplementedError

    def forward(self, waveforms: Tensor, maps: Tensor) -> Tensor:
        """Return calibrated logits for scaled, continuous waveforms."""
        return self.judge(self.evidence(waveforms).sum(1), maps)[0] / self.temperature

    def to_columns(self, logits: Tensor) -> Array:
        """Return probabilities in the seven columns; a class not learnt gets zero."""
        proba = np.zeros((*logits.shape[:-1], len(CLASSES)))
        columns = [CLASSES.index(label) for label in self.classes]
        proba[..., columns] = logits.detach().cpu().double().softmax(-1).numpy()
        return proba
