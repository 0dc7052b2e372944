"""The model file: weights, with all that is needed to rebuild the network."""

import json
import pickle
from pathlib import Path
from typing import Any

import torch

from .._checksums import check_zip
from .._files import atomic_write, check_version, reporting_damage
from .._types import FilePath
from .._version import __version__
from ..components.maps import MAP_FEATURES_VERSION
from .base import Classifier
from .in_context import InContextNet
from .megartifact import MegArtifactNet
from .merged import MergedInContextNet, MergedNet
from .published import CaseibNet, ThesisNet

_FORMAT = "mne-megartifact model"
_VERSION = 1
ARCHITECTURES: dict[str, type[Classifier]] = {
    kind.architecture: kind
    for kind in (
        MegArtifactNet,
        InContextNet,
        MergedNet,
        MergedInContextNet,
        ThesisNet,
        CaseibNet,
    )
}


def save_model(
    network: Classifier,
    path: FilePath,
    recipe: dict[str, Any],
    *,
    overwrite: bool = False,
) -> None:
    """Write a network, with the ``recipe`` that says how it was trained."""
    state = network.state_dict()
    content = {
        "format": _FORMAT,
        "format_version": _VERSION,
        "package_version": __version__,
        "map_features_version": MAP_FEATURES_VERSION,
        "architecture": network.architecture,
        "config": network.config,
        "recipe": json.dumps(recipe),
        "state": {name: value.cpu().contiguous() for name, value in state.items()},
    }
    with atomic_write(path, overwrite=overwrite) as scratch:
        torch.save(content, scratch)


def load_tensors(path: Path) -> Any:
    """Return what ``torch.save`` wrote, if its checksums match and it holds no code."""
    check_zip(path)
    try:
        return torch.load(path, map_location="cpu", weights_only=True)
    except pickle.UnpicklingError as error:
        # Torch's message advises to load the file unsafely.
        raise ValueError("it holds more than weights") from error


def read_model(path: FilePath) -> tuple[Classifier, dict[str, Any]]:
    """Return a file's network, ready for labelling, and its recipe."""
    path = Path(path)
    with reporting_damage(path, _FORMAT, "Restore it from a copy, or train it again."):
        content = load_tensors(path)
    if not isinstance(content, dict) or content.get("format") != _FORMAT:
        raise ValueError(f"{path} is not a {_FORMAT}. Pass the model.pt of a training.")
    check_version(path, "model", content["format_version"], _VERSION)
    check_version(path, "model", content["map_features_version"], MAP_FEATURES_VERSION)
    try:
        # Building draws initial weights, which must not use up the caller's seed.
        with torch.random.fork_rng(devices=[]):
            network = ARCHITECTURES[content["architecture"]](**content["config"])
        network.load_state_dict(content["state"])
    except (KeyError, TypeError, RuntimeError) as error:
        raise ValueError(
            f"{path} holds a network that this release cannot build ({error}). Upgrade "
            "mne-megartifact, or train the model again."
        ) from error
    return network.eval(), json.loads(content["recipe"])
