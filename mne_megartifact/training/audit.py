"""Rank labels by how far predictions contradict them, and take corrections back."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike

import h5py
import numpy as np
from mne.utils import logger

from .._classes import CLASSES
from .._types import Array, FilePath
from ..io.spreadsheet import write_table
from ..io.tables import TABLE_VERSION, read_labels_table
from .data.batches import class_merger
from .data.dataset import ComponentDataset
from .data.labelled import label_column, row_label
from .results import TRAINED, TrainingResults


def contradiction(proba: Array, columns: Array) -> Array:
    """Return the likeliest other class's probability less the label's, from -1 to 1."""
    own = np.arange(proba.shape[1]) == columns[:, None]
    return np.where(own, 0, proba).max(axis=1) - proba[own]


def write_audit(
    results: TrainingResults, path: FilePath, *, overwrite: bool = False
) -> None:
    """Write one row per tested component, the most contradicted first."""
    proba = results.proba[TRAINED]
    columns = class_merger(results.classes).argmax(axis=1)[results.labels]
    strength = contradiction(proba, columns)
    rows = [
        {
            "rank": rank + 1,
            "recording": str(results.recordings[row]),
            "subject": str(results.subjects[row]),
            "component": results.components[row],
            "label": CLASSES[results.labels[row]],
            "predicted": results.classes[proba[row].argmax()],
            "contradiction": round(float(strength[row]), 4),
            "p_label": f"{proba[row, columns[row]]:.4f}",
            "p_predicted": f"{proba[row].max():.4f}",
            "format_version": TABLE_VERSION,
        }
        for rank, row in enumerate(np.argsort(-strength, kind="stable"))
    ]
    write_table(path, rows, overwrite=overwrite)


def name_key(name: str) -> str:
    """Reduce a recording's name to what survives a spreadsheet."""
    key = " ".join(name.split()).casefold()
    return key.lstrip("0") or "0" if key.isdecimal() else key


def as_paths(paths: FilePath | Iterable[FilePath] | None) -> list[FilePath]:
    """Return none, one or several paths as a list."""
    return [paths] if isinstance(paths, str | PathLike) else list(paths or ())


def apply_corrections(dataset: ComponentDataset, path: FilePath) -> None:
    """Take a table's labels in place of the data set's; its files stay as they are.

    Components that the table lacks keep their label, and an empty label takes a
    component out of the training.
    """
    exact = {name: number for number, name in enumerate(dataset.names)}
    alike: dict[str, list[int]] = {}
    for number, name in enumerate(dataset.names):
        alike.setdefault(name_key(name), []).append(number)
    if len(exact) == 1:
        alike[""] = [0]
    starts = np.searchsorted(dataset.recording, np.arange(len(dataset.names) + 1))
    labels = dataset.labels.copy()
    for row in read_labels_table(path):
        name = row.cells.get("recording", "")
        numbers = [exact[name]] if name in exact else alike.get(name_key(name), [])
        if len(numbers) != 1:
            raise ValueError(f"{path}, row {row.line}: {_unknown(name, dataset.names)}")
        start, stop = starts[numbers[0] : numbers[0] + 2]
        if row.component >= stop - start:
            raise ValueError(
                f"{path}, row {row.line}: there is no component {row.component}; "
                f"{dataset.names[numbers[0]]} has components 0 to {stop - start - 1}."
            )
        labels[start + row.component] = label_column(row_label(row, path))
    logger.info(f"Labels changed by {path}: {np.sum(labels != dataset.labels)}")
    dataset.labels = labels


def correct_file(path: FilePath, tables: Iterable[FilePath]) -> None:
    """Write the tables' labels into a data set that is still being made."""
    with ComponentDataset(path) as dataset:
        for table in tables:
            apply_corrections(dataset, table)
    with h5py.File(path, "r+") as file:
        for number, group in enumerate(file.values()):
            group["labels"][...] = dataset.labels[dataset.recording == number]


def _unknown(name: str, names: list[str]) -> str:
    if not name:
        return (
            "the data set has several recordings, so name one in a 'recording' column."
        )
    nearest = get_close_matches(name, names, n=1, cutoff=0)[0]
    return f"the data set has no recording {name!r}. Did you mean {nearest!r}?"
