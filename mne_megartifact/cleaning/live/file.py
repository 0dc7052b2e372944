"""An online cleaner's file: HDF5, with a group of arrays for each follower."""

import json
from dataclasses import fields, is_dataclass
from typing import Any

import h5py
import numpy as np

from ..._files import create_hdf5, open_hdf5
from ..._types import FilePath
from .chain import Chain
from .channels import Channels
from .gate import Gate
from .reader import Reader
from .tones import ToneFollower
from .watch import Watch

KIND, _FORMAT_VERSION = "live cleaner", 1
_FOLLOWERS = {"watch": Watch, "tones": ToneFollower, "reader": Reader, "gate": Gate}


def write_cleaner(
    fname: FilePath, channels: Channels, chain: Chain, overwrite: bool
) -> None:
    """Write what was learnt, whole or not at all."""
    with create_hdf5(fname, KIND, _FORMAT_VERSION, overwrite=overwrite) as file:
        file["channels"] = json.dumps(vars(channels))
        _write(file.create_group("chain"), chain)


def read_cleaner(fname: FilePath) -> tuple[Channels, Chain]:
    """Read what was learnt; parts that do not fit together count as damage."""
    with open_hdf5(fname, KIND, _FORMAT_VERSION) as file:
        try:
            channels = Channels(**json.loads(file["channels"][()]))
            chain = _read(file["chain"], Chain)
            chain.reset()
            trial = (
                np.arange(len(channels.names) * chain.hop) * chain.watch.limits.min()
            )
            trial = trial.reshape(-1, chain.hop) / trial.size
            chain.step(trial[channels.picks])
        except (TypeError, ValueError, IndexError) as error:
            # open_hdf5 reports this as damage, with the file's name.
            raise RuntimeError(error) from error
    return channels, chain


def _write(group: h5py.Group, learnt: Any) -> None:
    for field in fields(learnt):
        value = getattr(learnt, field.name)
        if is_dataclass(value):
            _write(group.create_group(field.name), value)
        elif isinstance(value, np.ndarray):
            group.create_dataset(field.name, data=value, fletcher32=bool(value.size))
        elif value is not None:
            group.attrs[field.name] = value


def _read(group: h5py.Group, kind: type) -> Any:
    values = {name: value.item() for name, value in group.attrs.items()}
    for name, item in group.items():
        is_group = isinstance(item, h5py.Group)
        values[name] = _read(item, _FOLLOWERS[name]) if is_group else item[()]
    return kind(**values)
