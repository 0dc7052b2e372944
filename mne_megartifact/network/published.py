"""The networks of Gil Correa's thesis and of the CASEIB 2022 paper.

Branches, kernel lengths and the order of layers are the published ones. The numbers of
filters, the pooling widths, the activation and the dropout rate are our choice.
"""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from .._classes import CLASSES
from .._types import Array
from ..components.sensors import unit
from .base import Classifier

# Their product is FRAME_SAMPLES, so the last block gives one vector per frame.
_POOLS = (5, 2, 2, 2)
_FILTERS_PER_BRANCH = 8
_OUTPUT_FILTERS = 16
_DROPOUT = 0.1


class _Block(nn.Module):
    """Parallel convolutions, joined; batch norm, ELU and dropout; average pooling."""

    def __init__(
        self, inputs: int, kernels: Sequence[int], filters: int, pool: int
    ) -> None:
        super().__init__()
        self.longest, self.outputs = max(kernels), filters * len(kernels)
        self.branches = nn.ModuleList(
            nn.Conv2d(inputs, filters, (1, kernel), bias=False) for kernel in kernels
        )
        self.after = nn.Sequential(
            nn.BatchNorm2d(self.outputs),
            nn.ELU(),
            nn.Dropout2d(_DROPOUT),
            nn.AvgPool2d((1, pool)),
        )

    def forward(self, values: Tensor) -> Tensor:
        # One wide convolution with padded kernels is faster than several narrow ones.
        weights = torch.cat(
            [
                _pad_evenly(weight, self.longest - weight.shape[-1])
                for weight in self.branches.parameters()
            ]
        )
        padded = _pad_evenly(values, self.longest - 1)
        weights = weights.to(memory_format=torch.channels_last)
        return self.after(nn.functional.conv2d(padded, weights))


def _pad_evenly(values: Tensor, count: int) -> Tensor:
    return nn.functional.pad(values, (count // 2, count - count // 2))


class PublishedNet(Classifier):
    """EEG-Inception, averaged over time and joined with the mixing weights.

    The dense layer has one weight per channel, so a model fits one array only.
    """

    reads_mixing = True
    #: The kernel lengths of the two inception blocks' branches, in samples.
    kernels: ClassVar[tuple[tuple[int, ...], tuple[int, ...]]]

    def __init__(self, classes: Sequence[str] = CLASSES, n_channels: int = 160) -> None:
        super().__init__(classes, n_channels=n_channels)
        self.n_channels = n_channels
        self.trunk = nn.Sequential()
        inputs = 1
        for kernels, pool in zip([*self.kernels, (8,), (4,)], _POOLS, strict=True):
            filters = _FILTERS_PER_BRANCH if len(kernels) > 1 else _OUTPUT_FILTERS
            block = _Block(inputs, kernels, filters, pool)
            self.trunk.append(block)
            inputs = block.outputs
        self.output = nn.Linear(inputs + n_channels, len(classes))

    def scaling(self, pieces: Sequence[Array]) -> Array:
        """Return the factor that z-scores centred waveforms, with a positive skew."""
        count = sum(piece.shape[1] for piece in pieces)
        energy = sum(np.einsum("ct,ct->c", p, p, dtype=float) for p in pieces)
        deviation = np.sqrt(np.asarray(energy) / count)[:, None]
        return np.sign(super().scaling(pieces)) / np.maximum(deviation, 1e-300)

    def mixing_input(self, maps: Array) -> Array:
        """Return (component, channel), free of each map's arbitrary scale and sign."""
        if not len(maps):
            return np.zeros((maps.shape[1], self.n_channels))
        if len(maps) != self.n_channels:
            raise ValueError(
                f"This {self.architecture} model was trained on {self.n_channels} MEG "
                f"channels, and the ICA has {len(maps)}. Fit the ICA on the same "
                "channels, or use a model of the megartifact architecture, which "
                "takes any array."
            )
        weights = unit(maps.T.astype(float)) * np.sqrt(len(maps))
        return weights * np.sign((weights**3).sum(axis=1, keepdims=True))

    def evidence(self, waveforms: Tensor) -> Tensor:
        """Return per frame the last block's features, and a one to count frames by."""
        frames = self.trunk(waveforms[:, None, None])[:, :, 0].transpose(1, 2).float()
        return nn.functional.pad(frames, (0, 1), value=1.0)

    def judge(self, total: Tensor, maps: Tensor) -> tuple[Tensor, Tensor]:
        """Return class logits; the context for segments is the mixing weights."""
        average = total[..., :-1] / total[..., -1:]
        return self.output(torch.cat([average, maps], -1)), maps

    def judge_segments(self, totals: Tensor, context: Tensor) -> Tensor:
        """Classify each segment as if it were the whole component."""
        return self.judge(totals, context[:, None].expand(-1, totals.shape[1], -1))[0]


class ThesisNet(PublishedNet):
    """The thesis's network: two branches of one length in each inception block."""

    architecture = "thesis"
    kernels = ((25, 25), (6, 6))


class CaseibNet(PublishedNet):
    """The CASEIB network: three branches of 500, 250 and 125 ms."""

    architecture = "caseib"
    kernels = ((100, 50, 25), (25, 12, 6))
