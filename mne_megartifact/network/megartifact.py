"""The first shipped architecture: EEG-Inception over time, joined with the map."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from .._classes import CLASSES
from ..components.maps import N_MAP_FEATURES
from ..components.waveforms import FRAME_SAMPLES, NETWORK_RATE
from .base import Classifier

_WINDOW = int(NETWORK_RATE)
N_BINS = _WINDOW // 2 + 1
# Spectra are cut off this far below their mean, so stop bands all look alike.
_SPECTRAL_FLOOR = 3e-4


def _convolution(
    inputs: int, outputs: int, kernel: int, stride: int = 1, dilation: int = 1
) -> nn.Conv2d:
    # Images one row high: CPUs run these much faster than 1-D convolutions.
    padding = (0, dilation * (kernel - 1) // 2)
    return nn.Conv2d(
        inputs, outputs, (1, kernel), (1, stride), padding, (1, dilation), bias=False
    )


class _Inception(nn.Module):
    """Parallel convolutions at several time scales, joined."""

    def __init__(self, inputs: int, kernels: dict[int, int], stride: int) -> None:
        super().__init__()
        self.stride, self.longest = stride, max(kernels)
        self.branches = nn.ModuleList(
            _convolution(inputs, outputs, kernel) for kernel, outputs in kernels.items()
        )
        self.norm = nn.BatchNorm2d(sum(kernels.values()))

    def forward(self, values: Tensor) -> Tensor:
        # One wide convolution with padded kernels is faster than several narrow ones.
        weights = []
        for weight in self.branches.parameters():
            margin = (self.longest - weight.shape[-1]) // 2
            weights.append(nn.functional.pad(weight, (margin, margin)))
        stride, padding = (1, self.stride), (0, self.longest // 2)
        if values.shape[1] == 1:
            padded = nn.functional.pad(values[:, 0], (padding[1], padding[1]))
            windows = padded.unfold(-1, self.longest, self.stride)
            joined = (windows @ torch.cat(weights).flatten(1).T).permute(0, 3, 1, 2)
        else:
            joined = nn.functional.conv2d(
                values, torch.cat(weights), None, stride, padding
            )
        return self.norm(joined).relu_()


def _unit(*layers: nn.Conv2d) -> nn.Sequential:
    return nn.Sequential(
        *layers, nn.BatchNorm2d(layers[-1].out_channels), nn.ReLU(True)
    )


def dense(inputs: int, outputs: int, dropout: float = 0.0) -> nn.Sequential:
    """Return a normalised, fully connected layer."""
    return nn.Sequential(
        nn.Linear(inputs, outputs),
        nn.LayerNorm(outputs),
        nn.GELU(),
        nn.Dropout(dropout),
    )


def _log_spectrum(power: Tensor) -> Tensor:
    relative = power / (power.mean(-1, keepdim=True) + 1e-12)
    return torch.log(relative + _SPECTRAL_FLOOR) / 3 + 1


class MegArtifactNet(Classifier):
    """Inception blocks and a spectrogram give five frames a second.

    Dilated convolutions let each frame see about three seconds to either side, which
    takes in several heartbeats. Frames are pooled twice: evenly, and weighted by their
    energy, so that one blink in a minute counts for the variance it holds.
    """

    architecture = "megartifact"
    #: The share of training crops that are judged by their map alone.
    hides_time = 0.0
    window: Tensor

    def __init__(self, classes: Sequence[str] = CLASSES, width: int = 64) -> None:
        super().__init__(classes, width=width)
        self.width = width
        self.trunk = nn.Sequential(
            _Inception(1, {47: 12, 23: 10, 11: 10}, stride=4),
            _Inception(32, {7: 24, 3: 24}, stride=2),
            _unit(_convolution(48, width, 7, stride=5)),
        )
        self.register_buffer("window", torch.hann_window(_WINDOW), persistent=False)
        self.spectral = _unit(_convolution(N_BINS + 1, width, 1))
        self.context = nn.ModuleList(
            _unit(_convolution(width, width, 3, dilation=step)) for step in (1, 2, 4, 7)
        )
        pooled = 2 * width + N_BINS + 1
        self.time_head = dense(pooled, 160, 0.05)
        self.map_head = nn.Sequential(
            nn.Dropout(0.05), dense(N_MAP_FEATURES, 192, 0.1), dense(192, 96, 0.05)
        )
        self.joint = nn.Sequential(dense(256, 160, 0.05), dense(160, 96))
        self.output = nn.Linear(96, len(classes))
        self._build_segment_head(pooled)

    def _build_segment_head(self, pooled: int) -> None:
        self.segment_head = dense(pooled, 96)
        self.segment_context = nn.Linear(96 + 160, 96)
        self.segment_calm = nn.Linear(96, 1)
        self.segment_contrast = dense(pooled, 96)
        self.segment_output = nn.Sequential(
            dense(96, 64), nn.Linear(64, len(self.classes))
        )

    def evidence(self, waveforms: Tensor) -> Tensor:
        """Return per frame: features, the same times energy, spectrum, energy, one."""
        margin = (_WINDOW - FRAME_SAMPLES) // 2
        padded = nn.functional.pad(waveforms, (margin, margin))
        spectrum = torch.fft.rfft(
            padded.unfold(1, _WINDOW, FRAME_SAMPLES) * self.window
        )
        power = spectrum.real.square() + spectrum.imag.square()
        energy = waveforms.unflatten(1, (-1, FRAME_SAMPLES)).square().mean(-1, True)
        levels = torch.cat([power / _WINDOW + _SPECTRAL_FLOOR, energy + 0.01], -1).log()
        compressed = waveforms / (1 + waveforms.abs() / 4).sqrt()
        frames = self.trunk(compressed[:, None, None])
        frames = frames + self.spectral(levels[:, None].permute(0, 3, 1, 2) / 3 + 1)
        for layer in self.context:
            frames = frames + layer(frames)
        frames = frames[:, :, 0].transpose(1, 2).float()
        ones = torch.ones_like(energy)
        return torch.cat([frames, frames * energy, power, energy, ones], -1)

    def _split(self, total: Tensor) -> Sequence[Tensor]:
        return total.split([self.width, self.width, N_BINS, 1, 1], -1)

    def _pool(self, total: Tensor) -> Tensor:
        even, weighted, power, energy, count = self._split(total)
        level = torch.log(energy / count + 0.01)
        pooled = [even / count, weighted / (energy + 1e-6), _log_spectrum(power), level]
        return torch.cat(pooled, -1)

    def judge(self, total: Tensor, maps: Tensor) -> tuple[Tensor, Tensor]:
        """Return class logits, and what the segment head should know of the whole."""
        time = self.time_head(self._pool(total))
        shown = time
        if self.training and self.hides_time:
            hidden = torch.rand_like(time[:, :1]) < self.hides_time
            shown = time * ~(hidden & maps.any(-1, keepdim=True))
        joint = self.joint(torch.cat([shown, self.map_head(maps)], -1))
        return self.output(joint), torch.cat([joint, time], -1)

    def judge_segments(self, totals: Tensor, context: Tensor) -> Tensor:
        """Return logits of the artifact that is present in each segment, if any."""
        pooled = self._pool(totals)
        local = self.segment_head(pooled) + self.segment_context(context)[:, None]
        # The calmer segments show what this component's brain signal looks like.
        calm = torch.exp(1.5 * torch.tanh(self.segment_calm(local) - pooled[..., -1:]))
        usual = self._pool((calm * totals).sum(1, keepdim=True))
        return self.segment_output(local + self.segment_contrast(pooled - usual))
