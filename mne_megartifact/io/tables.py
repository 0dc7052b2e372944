"""The components table, as mne-icalabel and mne-bids-pipeline lay it out."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from .._checks import check_option
from .._classes import BRAIN, CLASSES, LABEL_KEYS, OTHER, class_label, is_doubtful
from .._files import check_version
from .._types import Array, FilePath
from .spreadsheet import read_table, write_table

TABLE_VERSION = 2

COLUMN_DESCRIPTIONS = {
    "component": "The component's index in the ICA, counted from 0.",
    "status": "bad if the component is treated as an artifact, else good. Editable.",
    "status_description": "What was found, and what was done to the component.",
    "annotate_method": "mne-megartifact, or manual where a person chose the label.",
    "annotate_author": "The model that labelled the components.",
    "ic_type": f"The label: one of {', '.join(CLASSES)}. Editable.",
    "probability": "The model's probability of the label as written.",
    "doubtful": "yes if labelled brain with a probability under 0.9.",
    "review": "yes if a person should look at the component.",
    "review_reason": "Why a person should look at it.",
    "written_label": "The label as written, by which a later edit is recognised.",
    "format_version": "The version of this table's layout.",
} | {
    f"p_{key}": f"The model's probability of {label}."
    for label, key in LABEL_KEYS.items()
}

_INDEX_COLUMNS = ("component", "component_index", "ic", "index")
_LABEL_COLUMNS = ("ic_type", "label", "labels", "class")


@dataclass(frozen=True)
class LabelRow:
    """What a table says of one component.

    ``label`` is None for an unlabelled component, and ``bad`` where there is no status.
    ``stale_status`` marks a row whose label was edited while its status was not;
    ``bad`` then follows the new label. ``cells`` holds every column as text.
    """

    component: int
    label: str | None
    bad: bool | None
    stale_status: bool
    line: int
    cells: dict[str, str]


def write_components_table(
    path: FilePath,
    labels: Sequence[str],
    proba: Array | None = None,
    *,
    bad: Sequence[bool] | None = None,
    descriptions: Sequence[str] | None = None,
    review: Sequence[str] | None = None,
    model: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write one row per component.

    Parameters
    ----------
    path : path-like
        The ``.tsv`` file.
    labels : list of str
        Each component's class.
    proba : array, shape (n_components, 7) | None
        The model's class probabilities.
    bad : list of bool | None
        Which components count as artifacts; by default all that are not brain.
    descriptions : list of str | None
        What was found and done, for the ``status_description`` column.
    review : list of str | None
        Why each component is up for review; empty where it is not.
    model : str | None
        The model's name.
    overwrite : bool
        Whether to replace an existing file.
    """
    labels = [class_label(label) for label in labels]
    bad = [label != BRAIN for label in labels] if bad is None else bad
    descriptions = labels if descriptions is None else descriptions
    rows = []
    for index, (label, is_bad, description) in enumerate(
        zip(labels, bad, descriptions, strict=True)
    ):
        by_model = proba is not None and CLASSES[proba[index].argmax()] == label
        row: dict[str, object] = {
            "component": index,
            "type": "ica",
            "description": "Independent Component",
            "status": "bad" if is_bad else "good",
            "status_description": description,
            "annotate_method": "mne-megartifact" if by_model else "manual",
            "annotate_author": model if by_model else None,
            "ic_type": label,
        }
        if review is not None:
            row["review"] = "yes" if review[index] else "no"
            row["review_reason"] = review[index]
        if proba is not None:
            shares = [f"{share:.4f}" for share in proba[index]]
            row["probability"] = shares[CLASSES.index(label)]
            row["doubtful"] = "yes" if is_doubtful([label], proba[[index]])[0] else "no"
            for key, share in zip(LABEL_KEYS.values(), shares, strict=True):
                row[f"p_{key}"] = share
        rows.append(row | {"written_label": label, "format_version": TABLE_VERSION})
    write_table(path, rows, overwrite=overwrite)


def read_labels_table(
    path: FilePath, *, n_components: int | None = None
) -> list[LabelRow]:
    """Read a components table, however a spreadsheet saved it.

    Parameters
    ----------
    path : path-like
        A table from this package, mne-icalabel or mne-bids-pipeline, or any table with
        a ``component`` column and an ``ic_type``, ``label`` or ``status`` column. With
        a ``recording`` column it may hold several recordings.
    n_components : int | None
        The size of the ICA, to refuse the table of a larger one.

    Returns
    -------
    rows : list of LabelRow
        Ordered by recording and component.
    """
    expected = "a 'component' column and an 'ic_type', 'label' or 'status' column"
    rows: dict[tuple[str, int], LabelRow] = {}
    for line, cells in read_table(path, _is_header, expected):
        if version := re.match(r"\d+", cells.get("format_version", "")):
            check_version(path, "components table", version[0], TABLE_VERSION)
        try:
            row = _parse_row(line, cells, n_components)
        except ValueError as error:
            raise ValueError(f"{path}, row {line}: {error}") from None
        first = rows.setdefault((cells.get("recording", ""), row.component), row)
        if (first.label, first.bad) != (row.label, row.bad):
            raise ValueError(
                f"{path}, rows {first.line} and {line} disagree about component "
                f"{row.component}. Delete one of them."
            )
    if not rows:
        raise ValueError(f"{path} has a header but no components. Is it cut short?")
    return [rows[key] for key in sorted(rows)]


def _is_header(names: list[str]) -> bool:
    columns = set(names)
    return bool(columns & {*_INDEX_COLUMNS} and columns & {*_LABEL_COLUMNS, "status"})


def _first_of(cells: dict[str, str], columns: Sequence[str]) -> str | None:
    return next((cells[column] for column in columns if column in cells), None)


def _parse_row(line: int, cells: dict[str, str], n_components: int | None) -> LabelRow:
    component = _parse_index(_first_of(cells, _INDEX_COLUMNS) or "", n_components)
    bad = None
    if status := cells.get("status", "").casefold():
        check_option("status", status, ("good", "bad"))
        bad = status == "bad"
    name = _first_of(cells, _LABEL_COLUMNS)
    label = class_label(name) if name else None
    if label is None and bad:
        label = _label_in(cells.get("status_description", ""))
    elif name is None and bad is not None:
        label = BRAIN
    stale = False
    if label is not None and (written := cells.get("written_label")):
        was_artifact = written.casefold() != BRAIN
        stale = bad == was_artifact and was_artifact != (label != BRAIN)
    return LabelRow(component, label, not bad if stale else bad, stale, line, cells)


def _parse_index(text: str, n_components: int | None) -> int:
    match = re.fullmatch(r"(?:ICA?)?\s*\+?(\d+)(?:[.,]0+)?", text, flags=re.IGNORECASE)
    if match is None:
        raise ValueError(
            f"the component must be a whole number from 0 up, got {text!r}. Correct "
            "or delete the row."
        )
    index = int(match[1])
    if n_components is not None and index >= n_components:
        raise ValueError(
            f"there is no component {index}: this ICA has components 0 to "
            f"{n_components - 1}. Is it counted from 1, or another ICA's table?"
        )
    return index


def _label_in(description: str) -> str:
    """Find the class in text such as "Auto-detected ECG artifact (MNE)"."""
    for word in re.findall(r"\w+", description):
        try:
            label = class_label(word)
        except ValueError:
            continue
        if label != BRAIN:
            return label
    return OTHER
