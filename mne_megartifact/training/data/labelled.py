"""Describe an MNE recording whose components people have labelled."""

import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
from mne.preprocessing import ICA
from mne.utils import warn

from ..._checks import check_components
from ..._classes import BRAIN, CLASSES, LABEL_KEYS, OTHER, class_label
from ..._types import Array, FilePath
from ...components.arrays import NO_GEOMETRY
from ...components.decomposition import Decomposition, Instance
from ...components.sensors import Sensors, lacking_positions, meg_picks
from ...components.spans import Recording
from ...components.waveforms import read_waveforms
from ...io.tables import LabelRow, read_labels_table
from ...labeling.assessment import check_length
from .dataset import UNLABELLED, LabelledRecording
from .simulated import map_variants


def labelled_recording(
    inst: Instance,
    ica: ICA,
    labels: Sequence[str | None] | FilePath | None = None,
    *,
    name: str | None = None,
    subject: str | None = None,
) -> LabelledRecording:
    """Take one recording's labelled components, for :func:`write_dataset`.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data, filtered or not. ``BAD_`` spans are left out, and what remains is
        joined end to end.
    ica : mne.preprocessing.ICA
        An ICA fitted on MEG channels.
    labels : list of str | path-like | None
        A class for each component, with None for an unlabelled one, or a components
        table. By default ``ica.labels_``, where the rest of ``ica.exclude`` is
        ``"other"``; if no component is listed as brain, all unlisted ones are.
    name : str | None
        What tables call the recording; by default its file's name.
    subject : str | None
        Who was recorded, so that nobody is both trained and tested on. By default the
        ``sub-`` part of the name, else ``his_id`` in the Info, else the name.

    Returns
    -------
    recording : LabelledRecording
        The time courses as the network reads them, with their maps and labels.

    See Also
    --------
    write_dataset, read_mat_recording, simulated_recording

    Examples
    --------
    >>> from mne_megartifact import training
    >>> labels = ["eye blink"] + ["brain"] * (ica.n_components_ - 1)
    >>> one = training.labelled_recording(raw, ica, labels, name="sub-01_rest")
    >>> one.subject
    'sub-01'
    """
    recording = Recording(inst, ica)
    fit = recording.decomposition
    name = str(name or _file_name(inst))
    if not fit.has_meg:
        raise ValueError(f"The ICA of {name} has no MEG channels to train on.")
    if labels is None:
        labels = _labels_of_ica(ica, name)
    elif isinstance(labels, str | PathLike):
        labels = _labels_of_table(labels, fit.n_components)
    if len(labels) != fit.n_components:
        raise ValueError(
            f"{name} has {fit.n_components} components and {len(labels)} labels. Give "
            "one for each, with None where there is no label."
        )
    columns = np.array([label_column(label) for label in labels])
    check_length(recording, warn_short=False)
    sources = np.hstack([w.values for w in read_waveforms(recording) if w.usable])
    deviation = sources.std(axis=1, dtype=float)
    flat = deviation <= 1e-12 * deviation.max()
    if flat.any():
        warn(
            f"Components {np.flatnonzero(flat).tolist()} of {name} are flat: left out."
        )
        columns[flat], deviation[flat] = UNLABELLED, np.inf
    sources /= deviation[:, None]
    maps = fit.mixing[meg_picks(fit.info)]
    subject = str(subject or _subject_of(inst, name))
    return LabelledRecording(
        name, subject, sources, columns, maps, *_geometry(fit, maps, name)
    )


def label_column(label: str | None) -> int:
    """Return the number under which a data set stores a class name."""
    return UNLABELLED if label is None else CLASSES.index(class_label(label))


def _file_name(inst: Instance) -> str:
    path = getattr(inst, "filenames", [getattr(inst, "filename", None)])[0]
    if path is None:
        raise ValueError("These data come from no file, so give them a name=.")
    return Path(path).name


def _subject_of(inst: Instance, name: str) -> str:
    if entity := re.search(r"(?<![A-Za-z])sub-[A-Za-z0-9]+", name):
        return entity[0]
    identifier = (inst.info["subject_info"] or {}).get("his_id")
    # Anonymising gives everyone the identifier "0".
    return name if identifier in (None, "", "0") else identifier


def _geometry(fit: Decomposition, maps: Array, name: str) -> tuple[Array, ...]:
    if NO_GEOMETRY in (fit.info["description"] or ""):
        return ()
    if lacking := lacking_positions(fit.info):
        warn(
            f"{len(lacking)} MEG channels of {name} have no position, so only its time "
            "courses are learnt from."
        )
        return ()
    sensors = Sensors.from_info(fit.info)
    features = map_variants(maps, sensors, np.random.default_rng(0))
    return sensors.locs, sensors.coil_types, features


def _labels_of_ica(ica: ICA, name: str) -> list[str | None]:
    found: dict[int, set[str]] = {}
    for key, indices in ica.labels_.items():
        # MNE's detectors add keys such as "eog/0/EOG 061" and "ref_meg".
        stem = key.partition("/")[0]
        try:
            label = OTHER if stem == "ref_meg" else class_label(stem)
            picks = check_components(indices, ica.n_components_)
        except ValueError as error:
            raise ValueError(f"In ica.labels_[{key!r}] of {name}: {error}") from None
        for pick in picks:
            found.setdefault(pick, set()).add(label)
    rest = None if ica.labels_.get(LABEL_KEYS[BRAIN]) else BRAIN
    for pick in check_components(ica.exclude, ica.n_components_):
        found[pick] = found.get(pick, set()) - {BRAIN} or {OTHER}
    if not found:
        raise ValueError(
            f"The ICA of {name} has no labels. Fill ica.labels_ or ica.exclude, or "
            "give a components table."
        )
    if torn := sorted(pick for pick, given in found.items() if len(given) > 1):
        warn(f"Components {torn} of {name} have several labels: left out.")
    return [
        None if pick in torn else next(iter(found.get(pick, [rest])))
        for pick in range(ica.n_components_)
    ]


def _labels_of_table(path: FilePath, n_components: int) -> list[str | None]:
    rows = read_labels_table(path, n_components=n_components)
    if len({row.cells.get("recording") for row in rows}) > 1:
        raise ValueError(f"{path} holds several recordings. Give this one's own table.")
    labels = {row.component: row_label(row, path) for row in rows}
    return [labels.get(component) for component in range(n_components)]


def row_label(row: LabelRow, path: FilePath) -> str | None:
    """Return the class to train on, from a row's label and status."""
    if row.label is None:
        return BRAIN if row.bad is False else None
    # In our own tables, a status that contradicts an unedited label overrules it.
    unedited = row.cells.get("written_label", "").casefold() == row.label
    if not unedited or row.bad in (None, row.label != BRAIN):
        return row.label
    if row.bad:
        return OTHER
    warn(
        f"{path}, row {row.line}: component {row.component} is {row.label} but marked "
        "good, so it is left out. Set ic_type to brain or status to bad to train on it."
    )
    return None
