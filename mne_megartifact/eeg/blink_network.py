"""The JSON files of the perceptrons that judge pulses and windows."""

import json
from pathlib import Path

import numpy as np

from .._files import atomic_write, check_version
from .._perceptron import Perceptron
from .._types import FilePath

WEIGHTS = Path(__file__).parent / "weights"
_KIND = "mne-megartifact blink network"
_VERSION = 1


def write_network(
    path: FilePath, network: Perceptron, recipe: str, *, overwrite: bool = False
) -> None:
    """Write a perceptron of sigmoid units, with the command that made it."""
    layers = [np.round(layer.astype(float), 5).tolist() for layer in network.layers]
    header = {"format": _KIND, "format_version": _VERSION, "recipe": recipe}
    with atomic_write(path, overwrite=overwrite) as scratch:
        scratch.write_text(json.dumps({**header, "layers": layers}) + "\n")


def read_network(path: FilePath) -> Perceptron:
    """Read a file from :func:`write_network`."""
    try:
        stored = json.loads(Path(path).read_text())
        kind, version = stored["format"], stored["format_version"]
    except (ValueError, KeyError, TypeError):
        kind = None
    if kind != _KIND:
        raise ValueError(
            f"{path} is damaged or is not a blink network. Install mne-megartifact "
            "again, or run python -m mne_megartifact.eeg.train_blinks."
        )
    check_version(path, "blink network", version, _VERSION)
    return Perceptron([np.array(layer) for layer in stored["layers"]], "sigmoid")
