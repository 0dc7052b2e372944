"""The shipped architecture, whose segments are judged against the whole recording."""

import torch
from torch import Tensor, nn

from .megartifact import N_BINS, MegArtifactNet, dense

# Lower edges in Hz, which are also the spectrogram's bins.
_BANDS = (0, 2, 3, 4, 6, 8, 11, 14, 20, 30, 42, 48, 53, 58, 63, 80)
_QUANTILES = (0.08, 0.25, 0.5, 0.85)
# How far a segment looks to either side, in frames.
_REACHES = (30, 130)
_USUAL_SPAN = 25


class InContextNet(MegArtifactNet):
    """A weak artifact looks like brain, but not like *this* component's brain.

    So each segment's band powers are set against their quantiles over the recording,
    and its features against those of the calm segments. Artifacts also last, so what
    came before and what comes after count too, each apart, which keeps onsets sharp.
    """

    architecture = "megartifact-in-context"
    hides_time = 0.04
    bands: Tensor

    def _build_segment_head(self, pooled: int) -> None:
        members = torch.bucketize(
            torch.arange(N_BINS), torch.tensor(_BANDS), right=True
        )
        bands = nn.functional.one_hot(members - 1).float()
        self.register_buffer("bands", bands, persistent=False)
        own = 2 * self.width + len(_BANDS) + 2
        contrasts = len(_BANDS) * (len(_QUANTILES) + 1)
        self.segment_own = dense(own + contrasts, 96)
        self.segment_context = nn.Linear(96 + 160, 96)
        self.segment_calm = nn.Linear(96, 1)
        self.segment_contrast = dense(own, 96)
        self.segment_summary = dense(96, 24)
        self.segment_around = nn.Linear(24 * (2 * len(_REACHES) + 1), 96)
        self.segment_output = nn.Sequential(
            dense(96, 64), nn.Linear(64, len(self.classes))
        )

    def _describe(self, totals: Tensor) -> Tensor:
        even, weighted, power, energy, count = self._split(totals)
        levels = (
            torch.cat([power @ self.bands / 7500, energy], -1) / count + 1e-4
        ).log()
        return torch.cat(
            [even / count, weighted / (energy + 1e-6), levels / 2 + 1.5], -1
        )

    def judge_segments(self, totals: Tensor, context: Tensor) -> Tensor:
        """Return logits of the artifact that is present in each segment, if any."""
        _, _, power, _, count = self._split(totals)
        described, frames = self._describe(totals), count[0, :, 0]
        length = (count / _USUAL_SPAN).log()
        contrasts = _against_quantiles(power @ self.bands, frames)
        local = self.segment_own(torch.cat([described, length, contrasts], -1))
        local = local + self.segment_context(context)[:, None]
        calm = torch.exp(3 * torch.tanh(self.segment_calm(local)))
        usual = self._describe((calm * totals).sum(1, keepdim=True))
        local = local + self.segment_contrast(
            torch.cat([described - usual, length], -1)
        )
        summary = self.segment_summary(local) * count
        sides = [(-r, 0) for r in _REACHES] + [(0, r) for r in _REACHES]
        around = [_mean_within(summary, frames, *side) for side in sides]
        around.append((summary.sum(1, True) / frames.sum()).expand_as(summary))
        return self.segment_output(local + self.segment_around(torch.cat(around, -1)))


def _mean_within(sums: Tensor, frames: Tensor, start: float, stop: float) -> Tensor:
    """Return the mean per frame over each segment and those centred in its range."""
    ends = nn.functional.pad(frames.cumsum(0), (1, 0))
    centres = ends[1:] - frames / 2
    first = torch.searchsorted(centres, centres + start - 0.01)
    last = torch.searchsorted(centres, centres + stop + 0.01)
    running = nn.functional.pad(sums.cumsum(1), (0, 0, 1, 0))
    total = running.index_select(1, last) - running.index_select(1, first)
    return total / (ends[last] - ends[first])[:, None]


def _against_quantiles(power: Tensor, frames: Tensor) -> Tensor:
    """Return the log power of the segment, and of 5 s around it, less the usual."""
    reach = _USUAL_SPAN / 2
    floor = 1e-4 * power.sum(-1, True).median(1, True)[0] / frames.median() + 1e-6
    nearby = _mean_within(power, frames, -reach, reach).clamp(min=0)
    levels = (nearby + floor).log()
    # Flat stretches, as where data are missing, say nothing about the usual level.
    total = nearby.sum(-1, True)
    present = torch.where(total >= 0.02 * total.median(1, True)[0], levels, torch.nan)
    usual = present.nanquantile(power.new_tensor(_QUANTILES), 1, keepdim=True)
    own = (power / frames[:, None] + floor).log() - usual[1]
    return 2 * torch.tanh(torch.cat([own, *(levels - usual)], -1) / 2)
