"""Labelled components on disk: versioned HDF5, one group per recording."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, fields
from os import PathLike
from types import TracebackType

import h5py
import numpy as np

from .._classes import CLASSES
from .._files import create_hdf5, open_hdf5
from .._types import Array, FilePath
from ..components.maps import MAP_FEATURES_VERSION
from ..components.waveforms import NETWORK_RATE

_KIND = "component data set"
_VERSION = 1
_HALF_PRECISION = ("sources", "frame_power", "map_features")


@dataclass(frozen=True)
class LabelledRecording:
    """One recording's components. Fields that a source cannot give are None."""

    name: str
    subject: str
    #: (component, time) at the network's rate, each with a variance of one.
    sources: Array
    #: (component,) indices into ``CLASSES``.
    labels: Array
    #: (channel, component) in physical units.
    maps: Array
    #: (channel, 12) and (channel,), as in ``Sensors``.
    locs: Array | None = None
    coil_types: Array | None = None
    #: (variant, component, feature); the first variant is the unaltered map's.
    map_features: Array | None = None
    #: (component, class, frame): each class's true power, from the simulator.
    frame_power: Array | None = None


def write_dataset(
    path: FilePath, recordings: Iterable[LabelledRecording], *, overwrite: bool = False
) -> None:
    """Write recordings one at a time, so that memory does not grow with their number."""
    with create_hdf5(path, _KIND, _VERSION, overwrite=overwrite) as file:
        file.attrs.update(
            sfreq=NETWORK_RATE, classes=CLASSES, map_features=MAP_FEATURES_VERSION
        )
        for index, recording in enumerate(recordings):
            group = file.create_group(f"{index:06d}")
            for field in fields(recording):
                value = getattr(recording, field.name)
                if isinstance(value, str):
                    group.attrs[field.name] = value
                elif value is not None:
                    half = field.name in _HALF_PRECISION
                    group[field.name] = value.astype(np.float16) if half else value


class ComponentDataset:
    """One or more data set files, read lazily.

    Components are numbered through all recordings. Only the small index arrays
    ``labels``, ``recording`` and ``component`` are held in memory.
    """

    def __init__(self, paths: FilePath | Iterable[FilePath]) -> None:
        self.paths = [paths] if isinstance(paths, str | PathLike) else list(paths)
        self.groups: list[h5py.Group] = []
        self.names: list[str] = []
        self.subjects: list[str] = []
        labels = []
        with ExitStack() as stack:
            for path in self.paths:
                file = stack.enter_context(open_hdf5(path, _KIND, _VERSION))
                for group in file.values():
                    self.groups.append(group)
                    self.names.append(group.attrs["name"])
                    self.subjects.append(group.attrs["subject"])
                    labels.append(group["labels"][()])
            if not labels:
                raise ValueError(f"There are no recordings in {self.paths}.")
            self._files = stack.pop_all()
        self.labels = np.concatenate(labels).astype(int)
        self.recording = np.repeat(np.arange(len(labels)), list(map(len, labels)))
        self.component = np.concatenate([np.arange(len(part)) for part in labels])

    def __len__(self) -> int:
        return len(self.labels)

    def __enter__(self) -> "ComponentDataset":
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()

    def close(self) -> None:
        """Close the files."""
        self._files.close()

    def read(self, recording: int) -> LabelledRecording:
        """Load one recording whole."""
        group = self.groups[recording]
        arrays = {
            name: values[()].astype(np.float32)
            if name in _HALF_PRECISION
            else values[()]
            for name, values in group.items()
        }
        return LabelledRecording(**group.attrs, **arrays)

    def recordings(self) -> Iterator[LabelledRecording]:
        """Load the recordings one after another."""
        return map(self.read, range(len(self.groups)))
