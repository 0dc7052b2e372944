"""The JSON files of the perceptrons that judge pulses and windows."""

from pathlib import Path

import numpy as np

from .._files import atomic_write, open_json, to_json
from .._perceptron import Perceptron
from .._types import FilePath

WEIGHTS = Path(__file__).parent / "weights"
_KIND, _VERSION = "blink network", 2


def write_network(
    path: FilePath, network: Perceptron, recipe: str, *, overwrite: bool = False
) -> None:
    """Write a perceptron of sigmoid units, with the command that made it."""
    layers = [np.round(layer.astype(float), 5).tolist() for layer in network.layers]
    content = {"recipe": recipe, "layers": layers}
    with atomic_write(path, overwrite=overwrite) as scratch:
        scratch.write_text(to_json(_KIND, _VERSION, content, indent=None))


def read_network(path: FilePath) -> Perceptron:
    """Read a file from :func:`write_network`."""
    remedy = (
        "Install mne-megartifact again, or run python -m "
        "mne_megartifact.eeg.train_blinks."
    )
    with open_json(path, _KIND, _VERSION, remedy) as stored:
        layers = [np.array(layer, float) for layer in stored["layers"]]
        if not (layers and all(np.isfinite(layer).all() for layer in layers)):
            raise ValueError("weights are missing")
        return Perceptron(layers, "sigmoid")
