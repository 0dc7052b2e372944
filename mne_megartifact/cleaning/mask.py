"""A small learnt mask: how much of a band, at one moment, is artifact."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import expit

from .._files import check_version
from .._types import Array

MASK_FILE = Path(__file__).with_name("mask.npz")
FORMAT_VERSION = 1
_ROWS_PER_STEP = 4096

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
    features = [np.broadcast_to(feature, shape) for feature in features]
    gains = np.empty((layers[-1].shape[1], *shape), np.float32)
    step = max(_ROWS_PER_STEP // shape[1], 1)
    for row in range(shape[0]):
        for start in range(0, shape[2], step):
            where = (row, slice(None), slice(start, start + step))
            values = np.array([feature[where] for feature in features], np.float32)
            values = values.reshape(len(features), -1)
            for layer in layers:
                values = layer[:-1].T @ values
                values += layer[-1][:, None]
                if layer is not layers[-1]:
                    np.maximum(values, 0, out=values)
            gains[:, *where] = values.reshape(len(gains), shape[1], -1)
    # Stretched, so that "none of it" and "all of it" can be said exactly.
    return np.clip(1.1 * expit(gains) - 0.05, 0, 1)
