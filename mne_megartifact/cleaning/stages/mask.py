"""A small learnt mask: how much of a band, at one moment, is artifact.

From the features f of one component, band and frame it gives three gains,
``g = clip(1.1 sigmoid(W3 relu(W2 relu(W1 f))) - 0.05, 0, 1)``. The stretch lets it say
"none of it" and "all of it" exactly.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from ..._files import check_version
from ..._perceptron import Perceptron
from ..._types import Array

MASK_FILE = Path(__file__).with_name("mask.npz")
FORMAT_VERSION = 1


@cache
def load_mask() -> Perceptron:
    """Return the shipped mask."""
    with np.load(MASK_FILE) as file:
        check_version(
            MASK_FILE, "cleaning mask", file["format_version"], FORMAT_VERSION
        )
        layers = [file[name] for name in sorted(file) if name.startswith("layer")]
    return Perceptron(layers, "relu")


def run_mask(mask: Perceptron, features: Mapping[str, Array]) -> Array:
    """Return (gain, component, band, frame), each between zero and one."""
    return np.clip(1.1 * mask(list(features.values())) - 0.05, 0, 1)
