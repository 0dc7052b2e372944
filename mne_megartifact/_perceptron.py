"""A small perceptron in NumPy, for models that must run without loading torch."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Literal

import numpy as np
from scipy.special import expit

from ._threads import in_threads
from ._types import Array

# So many cases at a time keep the hidden units in the processor's cache.
_CASES_PER_STEP = 1024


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
        outputs = np.empty((self.layers[-1].shape[1], *full), first.dtype)

        def fill(row: int) -> None:
            values = np.ones((*full[1:-1], len(inputs) + 1, full[-1]), first.dtype)
            for place, feature in enumerate(inputs):
                values[..., place, :] = feature[row]
            for where in np.ndindex(full[1:-1]):
                weights = np.vstack([first[:-1][moving], bias[row][where]])
                self._run(weights, values[where], outputs[:, row][:, *where])

        in_threads(fill, range(full[0]))
        return outputs.reshape(len(outputs), *shape)

    def _run(self, first: Array, values: Array, outputs: Array) -> None:
        """Take ``values`` (input, case), whose last row is ones, to ``outputs``."""
        layers, count = [first, *self.layers[1:]], values.shape[1]
        step = -(-count // (count // _CASES_PER_STEP + 1)) or 1
        hidden = [np.ones((len(one), step), first.dtype) for one in layers[1:]]
        # NumPy compares with an array several times faster than with a number.
        zeros = np.zeros((max(map(len, layers)), step), first.dtype)
        for start in range(0, count, step):
            cases = slice(min(start, count - step), start + step)
            units = values[:, cases]
            for layer, after in zip(layers, hidden, strict=False):
                sums, units = np.matmul(layer.T, units, out=after[:-1]), after
                if self.activation == "relu":
                    np.maximum(sums, zeros[: len(sums)], out=sums)
                else:
                    expit(sums, out=sums)
            outputs[:, cases] = layers[-1].T @ units
        expit(outputs, out=outputs)
