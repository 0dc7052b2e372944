"""Label ICA components, with the interface of mne-icalabel."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from mne.preprocessing import ICA
from mne.utils import logger, use_log_level, warn

from .._checks import check_option
from .._classes import CLASSES, LABEL_KEYS
from .._types import Array, FilePath, Verbose
from ..components.decomposition import Decomposition, Instance
from .assessment import assess, require_meg
from .other_labellers import iclabel_proba, megnet_proba

METHODS = ("auto", "megartifact", "iclabel", "megnet")


def label_components(
    inst: Instance,
    ica: ICA,
    method: str = "auto",
    *,
    model: FilePath | None = None,
    device: str = "cpu",
    verbose: Verbose = None,
) -> dict[str, Any]:
    """Label each component as brain or as one of six kinds of artifact.

    A drop-in for :func:`mne_icalabel.label_components`. It fills ``ica.labels_`` and
    leaves ``ica.exclude`` alone.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data that the ICA was fitted on, at any sampling rate: at least 4 s, and
        better 30 s or more. ``BAD_`` spans are left out.
    ica : mne.preprocessing.ICA
        The fitted ICA.
    method : "auto" | "megartifact" | "iclabel" | "megnet"
        ``"auto"`` takes this package's model if the ICA has MEG channels, and ICLabel
        if it has EEG alone. ``"iclabel"`` on an ICA without EEG takes this package's
        model, with a warning.
    model : path-like | None
        A trained model's file, or the name of a shipped one.
    device : str
        Where torch runs the network: ``"cpu"``, ``"cuda"``, ``"mps"``, or ``"auto"``
        for a GPU where there is one.
    verbose : bool | str | int | None
        MNE's logging level for this call.

    Returns
    -------
    result : dict
        ``"labels"``, a list with one of :data:`CLASSES` per component, and
        ``"y_pred_proba"``, an array with the probability of each of those labels.
    """
    check_option("method", method, METHODS)
    fit = Decomposition.from_ica(ica)
    with use_log_level(verbose):
        if method == "iclabel" and fit.has_meg and not fit.has_eeg:
            warn(
                "ICLabel needs EEG and this ICA has none, so the megartifact model "
                'labels it. Pass method="megartifact" to silence this warning.'
            )
            method = "megartifact"
        if method == "auto":
            method = "iclabel" if fit.has_eeg and not fit.has_meg else "megartifact"
        if method != "megartifact" and model is not None:
            raise ValueError(
                f"model= holds weights for the megartifact method, but {method} labels "
                "this ICA. Leave model= out, or pass an ICA fitted on MEG channels."
            )
        if method == "iclabel" and fit.has_eeg:
            proba = iclabel_proba(inst, ica)
        else:
            require_meg(fit)
            if method == "megnet":
                proba = megnet_proba(inst, ica)
            else:
                proba = assess(inst, ica, model=model, device=device).proba
        labels = likeliest(proba)
        write_labels(ica, labels, proba)
        logger.info(f"Labelled {len(labels)} components: {count_labels(labels)}")
    return {"y_pred_proba": proba.max(axis=1), "labels": labels}


def megartifact_label_components(
    inst: Instance,
    ica: ICA,
    inplace: bool = True,
    *,
    model: FilePath | None = None,
    device: str = "cpu",
) -> Array:
    """Return each component's probability of each class.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs
        The data that the ICA was fitted on.
    ica : mne.preprocessing.ICA
        An ICA fitted on MEG channels.
    inplace : bool
        Whether to fill ``ica.labels_`` and ``ica.labels_scores_``.
    model : path-like | None
        A trained model's file, or the name of a shipped one.
    device : str
        Where torch runs the network, as in :func:`label_components`.

    Returns
    -------
    proba : array, shape (n_components, 7)
        Columns follow :data:`CLASSES`, which is ICLabel's order.
    """
    require_meg(Decomposition.from_ica(ica))
    proba = assess(inst, ica, model=model, device=device).proba
    if inplace:
        write_labels(ica, likeliest(proba), proba)
    return proba


def register_with_icalabel() -> None:
    """Make ``mne_icalabel.label_components(inst, ica, "megartifact")`` work."""
    from mne_icalabel import config

    config.ICALABEL_METHODS["megartifact"] = megartifact_label_components
    config.ICALABEL_METHODS_NUMERICAL_TO_STRING["megartifact"] = dict(
        enumerate(CLASSES)
    )


def likeliest(proba: Array) -> list[str]:
    """Return the most probable label of each row."""
    return [CLASSES[column] for column in proba.argmax(axis=1)]


def count_labels(labels: Sequence[str]) -> str:
    """Return, for a log line, how many components have each label."""
    return ", ".join(f"{labels.count(label)} {label}" for label in CLASSES)


def write_labels(ica: ICA, labels: Sequence[str], proba: Array | None = None) -> None:
    """Replace the seven classes' entries in ``ica.labels_``.

    Other keys, such as those of ``find_bads_ecg``, stay, less any index that a refit
    left out of range.
    """
    for key, indices in ica.labels_.items():
        ica.labels_[key] = [int(index) for index in indices if index < len(labels)]
    for label, key in LABEL_KEYS.items():
        ica.labels_[key] = [
            index for index, given in enumerate(labels) if given == label
        ]
    if proba is not None:
        ica.labels_scores_ = np.array(proba)
