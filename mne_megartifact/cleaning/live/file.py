"""An online cleaner's file: HDF5, with a group of arrays for each part of its chain."""

import json
from dataclasses import asdict
from typing import Any

import h5py
import numpy as np

from ..._files import create_hdf5, open_hdf5
from ..._types import FilePath
from .causal import CausalFilter
from .chain import Chain
from .channels import Channels
from .migration import from_version_1
from .monitor import ChannelMonitor

KIND, _FORMAT_VERSION = "live cleaner", 2


def write_cleaner(
    fname: FilePath, channels: Channels, chain: Chain, overwrite: bool
) -> None:
    """Write what was learnt, whole or not at all."""
    with create_hdf5(fname, KIND, _FORMAT_VERSION, overwrite=overwrite) as file:
        file["channels"] = json.dumps(vars(channels))
        _write(file.create_group("chain"), asdict(chain))


def read_cleaner(fname: FilePath) -> tuple[Channels, Chain]:
    """Read what was learnt; parts that do not fit together count as damage."""
    with open_hdf5(fname, KIND, _FORMAT_VERSION) as file:
        channels = Channels(**json.loads(file["channels"][()]))
        parts = _read(file["chain"])
        if file.attrs["format_version"] == 1:
            parts = from_version_1(parts, channels.sfreq)
        parts["watch"] = ChannelMonitor(**parts["watch"])
        parts["causal"] = CausalFilter(**parts["causal"])
        chain = Chain(**parts)
        chain.reset()
        trial = np.linspace(
            0, chain.watch.limits.min(), len(channels.names) * chain.hop
        )
        chain.step(trial.reshape(-1, chain.hop)[channels.picks])
    return channels, chain


def _write(group: h5py.Group, values: dict[str, Any]) -> None:
    for name, value in values.items():
        if isinstance(value, dict):
            _write(group.create_group(name), value)
        elif isinstance(value, np.ndarray):
            group[name] = value
        else:
            group.attrs[name] = value


def _read(group: h5py.Group) -> dict[str, Any]:
    values = {name: value.item() for name, value in group.attrs.items()}
    for name, item in group.items():
        values[name] = _read(item) if isinstance(item, h5py.Group) else item[()]
    return values
