"""The network that a training starts from: a trained model, or random weights."""

import numpy as np
import torch

from .._classes import BRAIN, CLASSES, EYE, HEART, LINE, OTHER
from ..components.maps import N_MAP_FEATURES
from ..network.base import Classifier
from ..network.in_context import InContextNet
from ..network.megartifact import MegArtifactNet
from ..network.merged import MergedInContextNet, MergedNet
from ..network.model_file import ARCHITECTURES
from .data.dataset import ComponentDataset

CLASS_SETS = {2: (BRAIN, OTHER), 5: (BRAIN, EYE, HEART, LINE, OTHER), 7: CLASSES}
#: Those that can start from random weights.
FRESH = ("megartifact", "thesis", "caseib")


def fresh_network(
    architecture: str, classes: tuple[str, ...], dataset: ComponentDataset, seed: int
) -> Classifier:
    """Return an untrained network that suits the data set."""
    kind = ARCHITECTURES[architecture]
    config = {"n_channels": dataset.shape(0, "maps")[0]} if kind.reads_mixing else {}
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = kind(classes, **config)
    recordings = range(len(dataset.names))
    if not any(dataset.shape(n, "map_features") for n in recordings):
        _ignore_maps(network)
    return network


def fresh_learning_rate(architecture: str) -> float:
    """Return the default peak rate; the small published networks want a higher one."""
    return 1e-2 if ARCHITECTURES[architecture].reads_mixing else 3e-3


def _ignore_maps(network: Classifier) -> None:
    """Weights that never see a map would stay random, and spoil the labels of one."""
    for module in network.modules():
        is_linear = isinstance(module, torch.nn.Linear)
        if is_linear and module.in_features == N_MAP_FEATURES:
            torch.nn.init.zeros_(module.get_parameter("weight"))


def with_classes(model: Classifier, classes: tuple[str, ...]) -> Classifier:
    """Return a trainable copy of ``model``, in which other classes count as "other"."""
    config = dict(model.config)
    inner = config.setdefault("inner", model.classes)
    with torch.random.fork_rng(devices=[]):
        if classes == model.classes:
            network = type(model)(**model.config)
        elif isinstance(model, MegArtifactNet) and set(classes) <= set(inner):
            kind = MergedInContextNet if isinstance(model, InContextNet) else MergedNet
            network = kind(**config | {"classes": classes})
        else:
            raise ValueError(
                f"The starting model has {len(model.classes)} classes and cannot be "
                f"fine-tuned to {len(classes)}. Keep its classes, or start afresh."
            )
    network.load_state_dict(model.state_dict())
    return network


def check_channels(network: Classifier, dataset: ComponentDataset) -> None:
    """Refuse recordings of another size than a published network's dense layer."""
    if not network.reads_mixing:
        return
    counts = np.array([dataset.shape(n, "maps")[0] for n in range(len(dataset.names))])
    expected = network.config["n_channels"]
    if (odd := np.flatnonzero(counts != expected)).size:
        raise ValueError(
            f"The {network.architecture} network needs the same {expected} channels in "
            f"every recording, but {dataset.names[odd[0]]} has {counts[odd[0]]}. Keep "
            "to one array (to simulate one: --system kit160), or train the megartifact "
            "architecture, which takes any."
        )
