"""A small perceptron in NumPy, for models that must run without loading torch."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from math import prod
from typing import Literal

import numpy as np
from scipy.special import expit

from ._threads import in_threads
from ._types import Array

# So many cases at a time keep the hidden units in the processor's cache.
_CASES_PER_STEP = 2048


@dataclass(frozen=True)
class Perceptron:
    """Dense ``layers``, each a matrix (input + 1, output) whose last row is the bias.

    The hidden units have the given ``activation``, and the outputs are sigmoid.
    """

    layers: list[Array]
    activation: Literal["relu", "sigmoid"]

    def __call__(self, features: Sequence[Array] | Array) -> Array:
        """Return (output, *shape) from one array per input, in the layers' precision.

        The inputs broadcast to ``shape``. One that does not change along the last axis
        costs almost nothing: it enters once, as part of the first bias.
        """
        first = self.layers[0]
        if len(features) != len(first) - 1:
            raise ValueError(
                f"This perceptron reads {len(first) - 1} features, got {len(features)}."
            )
        shape = np.broadcast_shapes(*map(np.shape, features))
        full = (1, 1, *shape)[-max(len(shape), 3) :]
        moving = np.array([np.shape(feature)[-1] != 1 for feature in features])
        bias = np.zeros((*full[:-1], first.shape[1]), first.dtype) + first[-1]
        for index in np.flatnonzero(~moving).tolist():
            bias += features[index] * first[index]
        inputs = [np.broadcast_to(one, full) for one in compress(features, moving)]
        weights = first[:-1][moving].T
        outputs = np.empty((self.layers[-1].shape[1], *full), first.dtype)
        step = max(_CASES_PER_STEP // max(prod(full[1:-1]), 1), 1)

        def fill(row: int) -> None:
            row_bias = np.moveaxis(bias[row], -1, 0)[..., None]
            for start in range(0, full[-1], step):
                where = (row, ..., slice(start, start + step))
                values = np.empty((len(inputs), *outputs[0][where].shape), first.dtype)
                for place, feature in enumerate(inputs):
                    values[place] = feature[where]
                sums = np.tensordot(weights, values, 1)
                sums += row_bias
                outputs[:, *where] = self._finish(sums)
            expit(outputs[:, row], out=outputs[:, row])

        in_threads(fill, range(full[0]))
        return outputs.reshape(len(outputs), *shape)

    def _finish(self, sums: Array) -> Array:
        """Take the first layer's sums, (unit, ...), through the other layers."""
        values = sums.reshape(len(sums), -1)
        for layer in self.layers[1:]:
            if self.activation == "relu":
                np.maximum(values, 0, out=values)
            else:
                expit(values, out=values)
            values = layer[:-1].T @ values
            values += layer[-1][:, None]
        return values.reshape(-1, *sums.shape[1:])
