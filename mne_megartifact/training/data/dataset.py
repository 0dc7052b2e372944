"""Labelled components on disk: versioned HDF5, one group per recording."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, fields
from math import prod
from os import PathLike
from types import TracebackType
from typing import BinaryIO, NamedTuple
from zlib import crc32

import h5py
import numpy as np

from ..._checks import old_spellings
from ..._classes import CLASSES
from ..._files import check_version, create_hdf5, open_hdf5, reporting_damage
from ..._types import Array, FilePath
from ...components.maps import MAP_FEATURES_VERSION
from ...components.waveforms import NETWORK_RATE

#: The label of a component that nobody has labelled. Training leaves it out.
UNLABELLED = -1

_KIND = "component data set"
_VERSION = 2
_HALF_PRECISION = ("sources", "frame_power", "map_features")


@dataclass(frozen=True)
class LabelledRecording:
    """One recording's components. Fields that a source cannot give are None.

    See Also
    --------
    labelled_recording, write_dataset

    Examples
    --------
    >>> from mne_megartifact import training
    >>> labels = ["eye blink"] + ["brain"] * (ica.n_components_ - 1)
    >>> one = training.labelled_recording(raw, ica, labels, name="sub-01_rest")
    >>> one.labels[:3].tolist()
    [2, 0, 0]
    """

    name: str
    subject: str
    #: (component, time) at the network's rate, each with a variance of one.
    sources: Array
    #: (component,) indices into ``CLASSES``, or ``UNLABELLED``.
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


@old_spellings(path="fname")
def write_dataset(
    fname: FilePath, recordings: Iterable[LabelledRecording], *, overwrite: bool = False
) -> None:
    """Write a component data set, one recording at a time.

    Parameters
    ----------
    fname : path-like
        The ``.h5`` file.
        Also accepted as ``path``.
    recordings : iterable
        What :func:`labelled_recording`, :func:`read_mat_recording` and
        :func:`simulated_recording` return, each with a name of its own. With a
        generator, memory does not grow with their number.
    overwrite : bool
        Whether to replace an existing file.

    See Also
    --------
    labelled_recording, train_model

    Examples
    --------
    >>> from mne_megartifact import training
    >>> labels = ["eye blink"] + ["brain"] * (ica.n_components_ - 1)
    >>> one = training.labelled_recording(raw, ica, labels, name="sub-01_rest")
    >>> training.write_dataset("lab.h5", [one])
    """
    names = set()
    with create_hdf5(
        fname, _KIND, _VERSION, overwrite=overwrite, editable=True
    ) as file:
        file.attrs.update(
            sfreq=NETWORK_RATE, classes=CLASSES, map_features=MAP_FEATURES_VERSION
        )
        for index, recording in enumerate(recordings):
            if recording.name in names:
                raise ValueError(
                    f"Two recordings are named {recording.name!r}. Leave one out, or "
                    "rename it."
                )
            names.add(recording.name)
            group = file.create_group(f"{index:06d}")
            _write_recording(group, recording)
        if not names:
            raise ValueError(f"There are no recordings to write to {fname}.")


def _write_recording(group: h5py.Group, recording: LabelledRecording) -> None:
    for field in fields(recording):
        value = getattr(recording, field.name)
        if isinstance(value, str):
            group.attrs[field.name] = value
        elif field.name == "labels":
            # People may edit the labels. HDF5 renews these checks when they do, and
            # gives the fill value, which is no label, where it has lost the data.
            checks = {"compression": "gzip", "fletcher32": True, "fillvalue": -2}
            group.create_dataset("labels", data=np.asarray(value, np.int64), **checks)
        elif value is not None:
            half = field.name in _HALF_PRECISION
            value = np.ascontiguousarray(value, np.float16 if half else None)
            group[field.name] = value
            group[field.name].attrs["crc32"] = crc32(value.data)
    group.attrs["crc32"] = _names_checksum(group)


def _names_checksum(group: h5py.Group) -> int:
    return crc32(f"{group.attrs['name']}\0{group.attrs['subject']}".encode())


def _read_array(group: h5py.Group, key: str) -> Array:
    values = group[key][()]
    if key != "labels" and group[key].attrs["crc32"] != crc32(values):
        raise ValueError(f"wrong checksum of the {key} of {group.attrs['name']}")
    return values


class _Layout(NamedTuple):
    """Where an array lies in its file; no offset if it is chunked or compressed."""

    stream: BinaryIO
    offset: int | None
    shape: tuple[int, ...]
    dtype: np.dtype


def _read_labels(group: h5py.Group) -> Array:
    labels = group["labels"][()]
    known = np.isin(labels, np.arange(UNLABELLED, len(CLASSES)))
    if labels.shape != group["sources"].shape[:1] or not known.all():
        raise ValueError(
            f"{group.file.filename} is damaged: {group.attrs['name']} needs one label "
            f"from {UNLABELLED} to {len(CLASSES) - 1} per component. Write it again."
        )
    return labels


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
        self._layouts: list[dict[str, _Layout]] = []
        labels = []
        with ExitStack() as stack:
            for path in self.paths:
                opened = open_hdf5(path, _KIND, _VERSION, editable=True)
                file = stack.enter_context(opened)
                stream = stack.enter_context(open(file.filename, "rb", buffering=0))
                made_with = file.attrs["map_features"]
                check_version(path, _KIND, made_with, MAP_FEATURES_VERSION)
                for key in file:
                    group = file[key]
                    has_sum = file.attrs["format_version"] > 1
                    if has_sum and group.attrs["crc32"] != _names_checksum(group):
                        raise ValueError(f"wrong checksum of the names in group {key}")
                    self._layouts.append(
                        {
                            name: _Layout(stream, a.id.get_offset(), a.shape, a.dtype)
                            for name, a in ((name, group[name]) for name in group)
                        }
                    )
                    self.groups.append(group)
                    self.names.append(group.attrs["name"])
                    self.subjects.append(group.attrs["subject"])
                    labels.append(_read_labels(group))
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

    def verify(self) -> int:
        """Read every array, refuse a damaged one, and return a checksum of them all."""
        sums = []
        for group in self.groups:
            with reporting_damage(group.file.filename, _KIND):
                sums += [crc32(_read_array(group, key).data) for key in group]
        return crc32(np.array(sums, "<u4").tobytes())

    def shape(self, recording: int, name: str) -> tuple[int, ...]:
        """Return the shape of a recording's array, or () if it has none."""
        layout = self._layouts[recording].get(name)
        return () if layout is None else layout.shape

    def row(self, recording: int, name: str, *index: int) -> Array:
        """Read ``array[index]`` as single precision, without h5py's cost per call."""
        stream, offset, shape, dtype = self._layouts[recording][name]
        if offset is None:
            return self.groups[recording][name][index].astype(np.float32)
        inner = shape[len(index) :]
        size = prod(inner) * dtype.itemsize
        stream.seek(
            offset + size * int(np.ravel_multi_index(index, shape[: len(index)]))
        )
        return np.frombuffer(stream.read(size), dtype).reshape(inner).astype(np.float32)

    def read(self, recording: int) -> LabelledRecording:
        """Load one recording whole, with its labels as they stand in ``labels``."""
        group = self.groups[recording]
        with reporting_damage(group.file.filename, _KIND):
            arrays = {key: _read_array(group, key) for key in group}
            for key in arrays.keys() & _HALF_PRECISION:
                arrays[key] = arrays[key].astype(np.float32)
            arrays["labels"] = self.labels[self.recording == recording]
            return LabelledRecording(
                self.names[recording], self.subjects[recording], **arrays
            )

    def recordings(self) -> Iterator[LabelledRecording]:
        """Load the recordings one after another."""
        return map(self.read, range(len(self.groups)))
