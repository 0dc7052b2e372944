"""The shipped architecture with fewer classes, starting from a seven-class model."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from .._classes import CLASSES, OTHER
from .in_context import InContextNet
from .megartifact import MegArtifactNet


class MergedNet(MegArtifactNet):
    """Keeps the ``inner`` outputs, and adds those not in ``classes`` to ``other``.

    Before any training it answers as the model whose weights it took, which a new
    output layer would not.
    """

    architecture = "megartifact-merged"

    def __init__(
        self,
        classes: Sequence[str] = CLASSES,
        inner: Sequence[str] = CLASSES,
        **config: Any,
    ) -> None:
        super().__init__(inner, **config)
        self.classes = tuple(classes)
        self.config |= {"classes": list(classes), "inner": list(inner)}
        owners = [label if label in classes else OTHER for label in inner]
        self._members = [
            [column for column, owner in enumerate(owners) if owner == label]
            for label in classes
        ]

    def _merge(self, logits: Tensor, temperature: Tensor | float = 1.0) -> Tensor:
        sums = [(logits[..., own] / temperature).logsumexp(-1) for own in self._members]
        return torch.stack(sums, -1) * temperature

    def judge(self, total: Tensor, maps: Tensor) -> tuple[Tensor, Tensor]:
        """Return the merged classes' logits, and the context for segments."""
        logits, context = super().judge(total, maps)
        return self._merge(logits, self.temperature), context

    def judge_segments(self, totals: Tensor, context: Tensor) -> Tensor:
        """Return the merged classes' logits for each segment."""
        return self._merge(super().judge_segments(totals, context))


class MergedInContextNet(MergedNet, InContextNet):
    """The same, with the segment head of ``InContextNet``."""

    architecture = "megartifact-in-context-merged"
