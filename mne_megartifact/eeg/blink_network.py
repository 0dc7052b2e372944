"""The small networks that judge pulses and windows, and their JSON files."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.special import expit

from .._files import atomic_write, check_version
from .._types import Array, FilePath

WEIGHTS = Path(__file__).parent / "weights"
_KIND = "mne-megartifact blink network"
_VERSION = 1


@dataclass(frozen=True)
class SigmoidNetwork:
    """Layers of sigmoid units. The last row of each matrix is the bias."""

    layers: list[Array]

    def __call__(self, features: Array) -> Array:
        """Return the probability of a blink for each row."""
        for layer in self.layers:
            features = expit(features @ layer[:-1] + layer[-1])
        return features[:, 0]

    def save(self, path: FilePath, recipe: str, *, overwrite: bool = False) -> None:
        """Write the weights, with the command that made them."""
        layers = [np.round(layer, 5).tolist() for layer in self.layers]
        header = {"format": _KIND, "format_version": _VERSION, "recipe": recipe}
        with atomic_write(path, overwrite=overwrite) as scratch:
            scratch.write_text(json.dumps({**header, "layers": layers}) + "\n")

    @classmethod
    def read(cls, path: FilePath) -> "SigmoidNetwork":
        """Read a file from :meth:`save`."""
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
        return cls([np.array(layer) for layer in stored["layers"]])
