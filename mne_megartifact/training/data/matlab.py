"""Read an archive of labelled decompositions kept as MATLAB files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import mne
import numpy as np
from scipy.io import loadmat, whosmat

from ..._checks import check_positive, old_spellings
from ..._classes import BRAIN, EYE, HEART, LINE, OTHER, class_label
from ..._mne_compat import set_rate
from ..._types import Array, FilePath
from ...components.arrays import ica_from_arrays
from ...components.sensors import meg_picks
from .dataset import LabelledRecording
from .labelled import labelled_recording

#: What the labels 0 to 4 stand for in the thesis's archive.
PUBLISHED_CODES = (BRAIN, HEART, LINE, EYE, OTHER)


@old_spellings(path="fname")
def read_mat_recording(
    fname: FilePath,
    *,
    sfreq: float = 200.0,
    sources: str = "sources",
    mixing: str = "mixing",
    labels: str = "labels",
    codes: Sequence[str] = PUBLISHED_CODES,
    info: mne.Info | None = None,
    name: str | None = None,
    subject: str | None = None,
) -> LabelledRecording:
    """Read one person's labelled components from a v7 or v7.3 ``.mat`` file.

    Parameters
    ----------
    fname : path-like
        The file.
        Also accepted as ``path``.
    sfreq : float
        The sampling rate of the sources in Hz.
    sources, mixing, labels : str
        The variables' names; ``"comp.topo"`` is a field of a struct. Matrices may lie
        either way round, but a square mixing matrix must hold one map per column.
    codes : list of str
        The classes that the labels 0, 1, ... stand for. NaN marks no label.
    info : mne.Info | None
        The sensors, in the mixing matrix's order. Without them our network learns
        from the time courses alone.
    name, subject : str | None
        As in :func:`labelled_recording`.

    Returns
    -------
    recording : LabelledRecording
        One recording for :func:`write_dataset`.

    See Also
    --------
    labelled_recording, write_dataset

    Examples
    --------
    >>> from mne_megartifact import training
    >>> from scipy.io import savemat
    >>> sources, mixing = ica.get_sources(raw).get_data(), ica.get_components()
    >>> savemat("s1.mat", {"sources": sources, "mixing": mixing, "labels": [0] * 12})
    >>> training.read_mat_recording("s1.mat", sfreq=raw.info["sfreq"]).name
    's1.mat'
    """
    path = Path(fname).expanduser()
    sfreq = check_positive("sfreq", sfreq)
    classes = [class_label(code) for code in codes]
    waveforms, maps, numbers = _read_variables(path, [sources, mixing, labels])
    numbers = numbers.ravel()
    if info is not None:
        info = mne.pick_info(info, meg_picks(info))
        set_rate(info, sfreq)
        # It lends its sensors to everyone, and must not make them one subject.
        info["subject_info"] = None
    try:
        names = [_class_of(number, classes) for number in numbers]
        waveforms = _by_component(waveforms, len(numbers), sources)
        maps = _by_component(maps.T, len(numbers), mixing).T
        raw, ica = ica_from_arrays(maps, waveforms, sfreq, info=info)
        return labelled_recording(
            raw, ica, names, name=name or path.name, subject=subject
        )
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _class_of(number: float, classes: list[str]) -> str | None:
    if np.isnan(number):
        return None
    if number not in range(len(classes)):
        meanings = ", ".join(f"{code} {label}" for code, label in enumerate(classes))
        raise ValueError(
            f"the label {number:g} is none of {meanings}. Say what each number stands "
            "for with codes= (--codes)."
        )
    return classes[int(number)]


def _by_component(values: Array, count: int, variable: str) -> Array:
    if values.ndim != 2 or count not in values.shape:
        raise ValueError(
            f"there are {count} labels, but {variable!r} is no matrix with {count} "
            f"rows or columns: it is {' x '.join(map(str, values.shape))}."
        )
    return values if len(values) == count else values.T


def _read_variables(path: Path, names: list[str]) -> list[Array]:
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}. Check the name.")
    try:
        if h5py.is_hdf5(path):
            with h5py.File(path, "r") as file:
                present = [key for key in file if not key.startswith("#")]
                found = [_field(file, name) for name in names]
        else:
            present = [entry[0] for entry in whosmat(path)]
            tops = list({name.partition(".")[0] for name in names})
            content = loadmat(path, variable_names=tops, simplify_cells=True)
            found = [_field(content, name) for name in names]
    except (MemoryError, PermissionError):
        raise
    except Exception as error:
        raise ValueError(
            f"{path} is damaged or is not a MATLAB file ({error}). Restore it from a "
            "copy, or save it again."
        ) from error
    for name, values in zip(names, found, strict=True):
        if values is None or values.dtype.kind not in "biuf":
            raise ValueError(
                f"{path} has no numeric variable {name!r}; it holds "
                f"{', '.join(present) or 'nothing'}. Name the variables with the "
                "options sources, mixing and labels, and a struct's field as a.b."
            )
    return [np.asarray(values, dtype=float) for values in found]


def _field(node: Any, name: str) -> Array | None:
    for key in name.split("."):
        if not isinstance(node, Mapping) or key not in node:
            return None
        node = node[key]
    if isinstance(node, h5py.Dataset):
        # HDF5 holds MATLAB's arrays with their axes reversed.
        return np.asarray(node[()]).T
    return node if isinstance(node, np.ndarray) else None
