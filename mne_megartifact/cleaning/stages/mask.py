"""A small learnt mask: how much of a band, at one moment, is artifact."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit

from ..._files import check_version
from ..._types import Array

MASK_FILE = Path(__file__).with_name("mask.npz")
FORMAT_VERSION = 1
_ROWS_PER_STEP = 2048

# A perceptron's layers, each a matrix (input + 1, output) whose last row is the bias.
Layers = list[Array]


@cache
def load_mask() -> Layers:
    """Return the shipped mask."""
    with np.load(MASK_FILE) as file:
        check_version(
            MASK_FILE, "cleaning mask", file["format_version"], FORMAT_VERSION
        )
        return [file[name] for name in sorted(file) if name.startswith("layer")]


def run_mask(layers: Layers, features: list[Array]) -> Array:
    """Return (output, component, band, frame), each between zero and one."""
    shape = np.broadcast_shapes(*(feature.shape for feature in features))
    moving = np.array([feature.shape[-1] > 1 for feature in features])
    # What does not change over time enters once, as part of the first bias.
    bias = np.zeros((layers[0].shape[1], *shape[:2], 1), np.float32)
    bias += layers[0][-1][:, None, None, None]
    for index in np.flatnonzero(~moving):
        bias += layers[0][index][:, None, None, None] * features[index]
    inputs = [
        np.broadcast_to(features[index], shape) for index in np.flatnonzero(moving)
    ]
    first = layers[0][:-1][moving].T
    gains = np.empty((layers[-1].shape[1], *shape), np.float32)
    step = max(_ROWS_PER_STEP // shape[1], 1)
    for row in range(shape[0]):
        for start in range(0, shape[2], step):
            where = (row, slice(None), slice(start, start + step))
            values = np.empty((len(inputs), *gains[0][where].shape), np.float32)
            for place, feature in enumerate(inputs):
                values[place] = feature[where]
            values = np.tensordot(first, values, 1) + bias[:, row]
            for layer in layers[1:]:
                values = np.tensordot(
                    layer[:-1].T, np.maximum(values, 0, out=values), 1
                )
                values += layer[-1][:, None, None]
            gains[:, *where] = values
    # Stretched, so that "none of it" and "all of it" can be said exactly.
    return np.clip(1.1 * expit(gains) - 0.05, 0, 1)
