"""Label ICA components, with the interface of mne-icalabel."""

from collections.abc import Sequence
from typing import Any

from mne import Forward
from mne.preprocessing import ICA
from mne.utils import logger, warn

from .._checks import check_option
from .._classes import CLASSES
from .._mne_compat import log_level
from .._types import Array, FilePath, Verbose
from ..components.decomposition import Decomposition, Instance
from .assessment import assess, require_meg
from .ica_labels import write_labels
from .other_labellers import iclabel_proba, megnet_proba
from .result import Labels, likeliest
from .witnesses.events import Events
from .witnesses.references import References

METHODS = ("auto", "megartifact", "iclabel", "megnet")


def label_components(
    inst: Instance,
    ica: ICA,
    method: str = "auto",
    *,
    model: FilePath | None = None,
    device: str = "cpu",
    events: Events = "auto",
    references: References = "auto",
    forward: Forward | None = None,
    verbose: Verbose = None,
) -> dict[str, Any]:
    """Label each component as brain or as one of six kinds of artifact.

    A drop-in for :func:`mne_icalabel.label_components`. It adds to ``ica.labels_``,
    in place of an earlier call's labels, and leaves ``ica.exclude`` alone. The labels
    join the network with :doc:`all other evidence </witnesses>`.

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
    events : array, shape (n_events, 3) | str | list of str | None
        The stimuli: an MNE events array, or names of annotations. ``"auto"`` takes the
        stimulus channel, or else the annotations. Epochs bring their own.
    references : str | list of str | None
        The names of ECG, EOG or EMG channels that check the labels. ``"auto"`` takes
        the good channels of those types, and ``None`` ignores them.
    forward : mne.Forward | None
        The person's forward solution, for the MEG channels of the ICA. Without it the
        brain is a sphere, placed by ``info["dev_head_t"]`` or else by the helmet.
    verbose : bool | str | int | None
        MNE's logging level for this call.

    Returns
    -------
    result : dict
        ``"labels"``, a list with one of :data:`CLASSES` per component, and
        ``"y_pred_proba"``, an array with the probability of each of those labels.
        Its attributes hold more: ``proba`` for all seven classes, the ``model``'s name,
        and ``review_reasons``, which says why a component needs a look, or is empty.

    See Also
    --------
    megartifact_label_components : The probabilities of all classes.
    clean_components : Remove the artifacts, and keep the brain signal among them.

    Notes
    -----
    ICLabel's and MEGnet's labels are passed on as they are, with no other evidence.

    References
    ----------
    Pion-Tonachini, Kreutz-Delgado and Makeig (2019). ICLabel: an automated
    electroencephalographic independent component classifier, dataset, and website.
    *NeuroImage* 198, 181-197.

    Examples
    --------
    >>> from mne_megartifact import label_components
    >>> result = label_components(raw, ica)
    >>> len(result["labels"]) == ica.n_components_
    True
    >>> ica.exclude = ica.labels_["ecg"] + ica.labels_["eog"]
    """
    check_option("method", method, METHODS)
    fit = Decomposition.from_ica(ica)
    with log_level(verbose):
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
            result = Labels(iclabel_proba(inst, ica), "ICLabel")
        elif method == "megnet":
            require_meg(fit)
            result = Labels(megnet_proba(inst, ica), "MEGnet")
        else:
            require_meg(fit)
            seen = assess(
                inst,
                ica,
                model=model,
                device=device,
                events=events,
                references=references,
                forward=forward,
            )
            result = Labels(seen.proba, seen.model, seen.grounds, seen.references)
            result.options = {"model": model, "device": device}
        labels = result["labels"]
        write_labels(ica, labels, result.proba)
        logger.info(f"Labelled {len(labels)} components: {count_labels(labels)}")
        for pick, reason in enumerate(result.review_reasons):
            if reason:
                logger.info(f"    Review component {pick}: {reason}.")
    return result


def megartifact_label_components(
    inst: Instance,
    ica: ICA,
    inplace: bool = True,
    backend: str | None = None,
    *,
    model: FilePath | None = None,
    device: str = "cpu",
    events: Events = "auto",
    references: References = "auto",
    forward: Forward | None = None,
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
    backend : None | "torch" | "onnx"
        Accepted as in ``iclabel_label_components``. The network always runs in torch.
    model : path-like | None
        A trained model's file, or the name of a shipped one.
    device : str
        Where torch runs the network, as in :func:`label_components`.
    events : array, shape (n_events, 3) | str | list of str | None
        The stimuli, as in :func:`label_components`.
    references : str | list of str | None
        The ECG, EOG and EMG channels, as in :func:`label_components`.
    forward : mne.Forward | None
        The person's forward solution, as in :func:`label_components`.

    Returns
    -------
    proba : array, shape (n_components, 7)
        Columns follow :data:`CLASSES`, which is ICLabel's order. The odds of brain are
        doubled, since to remove brain is the worse error.

    See Also
    --------
    label_components : The likeliest class of each component.

    Examples
    --------
    >>> from mne_megartifact import megartifact_label_components
    >>> megartifact_label_components(raw, ica, inplace=False).shape[1]
    7
    """
    check_option("backend", backend, (None, "torch", "onnx"))
    require_meg(Decomposition.from_ica(ica))
    proba = assess(
        inst,
        ica,
        model=model,
        device=device,
        events=events,
        references=references,
        forward=forward,
    ).proba
    if inplace:
        write_labels(ica, likeliest(proba), proba)
    return proba


def register_with_icalabel() -> None:
    """Make ``mne_icalabel.label_components(inst, ica, "megartifact")`` work.

    See Also
    --------
    label_components : The same labels, with all options.

    Examples
    --------
    >>> import mne_icalabel
    >>> from mne_megartifact import register_with_icalabel
    >>> register_with_icalabel()
    >>> sorted(mne_icalabel.label_components(raw, ica, "megartifact"))
    ['labels', 'y_pred_proba']
    """
    from mne_icalabel import config

    config.ICALABEL_METHODS["megartifact"] = megartifact_label_components
    config.ICALABEL_METHODS_NUMERICAL_TO_STRING["megartifact"] = dict(
        enumerate(CLASSES)
    )


def count_labels(labels: Sequence[str]) -> str:
    """Return, for a log line, how many components have each label."""
    return ", ".join(f"{labels.count(label)} {label}" for label in CLASSES)
