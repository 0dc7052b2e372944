"""What a training measured, as numbers and as text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from sklearn.metrics import confusion_matrix

from .._checks import check_option
from .._classes import LABEL_KEYS
from .._types import Array
from .data.batches import class_merger
from .metrics import class_scores, scores, text_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SCORES = ("accuracy", "sensitivity", "specificity", "kappa", "macro-F1")
CURVES = ("training_loss", "validation_loss", "validation_accuracy")
SUMMARY_SIZE = (13, 4.6)
STARTING, UNPRUNED, TRAINED = "starting model", "before pruning", "trained"


@dataclass(frozen=True, eq=False, repr=False)
class TrainingResults:
    """Predictions for subjects that were not trained on, and how training went.

    ``print(results)`` gives the summary. :func:`train_model` and
    :func:`read_training_results` return this object: there is no need to build one.

    Attributes
    ----------
    classes : tuple of str
        The model's classes.
    recordings, subjects, components, folds : array, shape (n_components,)
        Where each tested component is from, and its fold, counted from 0.
    labels : array, shape (n_components,)
        The given labels, as indices into :data:`mne_megartifact.CLASSES`.
    proba : dict of array, shape (n_components, n_classes)
        Probabilities by stage: ``"trained"``, and where they apply
        ``"starting model"`` and ``"before pruning"``.
    fits : list of dict
        For each network that was trained: its fold, pruning round and curves.
    options : dict
        The data and options of the training, as in the model file.

    See Also
    --------
    train_model, read_training_results

    Examples
    --------
    >>> from mne_megartifact import training
    >>> labels = ["eye blink"] + ["brain"] * (ica.n_components_ - 1)
    >>> people = [training.labelled_recording(raw, ica, labels, name=n) for n in "ab"]
    >>> training.write_dataset("lab.h5", people)
    >>> brief = dict(epochs=1, steps=1, folds=1, rehearsal=0)
    >>> results = training.train_model("lab.h5", "out", **brief)
    >>> results.confusion().shape
    (7, 7)
    """

    classes: tuple[str, ...]
    recordings: Array
    subjects: Array
    components: Array
    labels: Array
    folds: Array
    proba: dict[str, Array]
    fits: list[dict[str, Any]]
    options: dict[str, Any]

    def __repr__(self) -> str:
        accuracy = self.scores()["accuracy"]
        return f"<TrainingResults | {len(self.labels)} tested, accuracy {accuracy:.3f}>"

    def __str__(self) -> str:
        return _summary_text(self)

    def _columns(
        self, stage: str = TRAINED, fold: int | None = None
    ) -> tuple[Array, Array]:
        """Return the given and the predicted classes, as indices into ``classes``."""
        check_option("stage", stage, self.proba)
        check_option("fold", fold, [None, *np.unique(self.folds).tolist()])
        rows = slice(None) if fold is None else self.folds == fold
        truth = class_merger(self.classes).argmax(axis=1)[self.labels[rows]]
        return truth, self.proba[stage][rows].argmax(axis=1)

    def confusion(self, stage: str = TRAINED, *, fold: int | None = None) -> Array:
        """Count the components by given and by predicted class.

        Parameters
        ----------
        stage : str
            A key of ``proba``.
        fold : int | None
            One fold, or None for all.

        Returns
        -------
        matrix : array, shape (n_classes, n_classes)
            Rows are the given labels, and columns the predictions.
        """
        columns = range(len(self.classes))
        return confusion_matrix(*self._columns(stage, fold), labels=columns)

    def scores(
        self, stage: str = TRAINED, *, fold: int | None = None
    ) -> dict[str, float]:
        """Score the predictions.

        Parameters
        ----------
        stage : str
            A key of ``proba``.
        fold : int | None
            One fold, or None for all.

        Returns
        -------
        scores : dict
            ``accuracy``, ``kappa``, ``macro_f1``, and the ``sensitivity`` and
            ``specificity`` of telling any artifact from brain.
        """
        return scores(*self._columns(stage, fold))

    def plot(
        self, *, axes: "Sequence[Axes] | None" = None, show: bool = True
    ) -> "Figure":
        """Draw the confusion matrix and the learning curves.

        Parameters
        ----------
        axes : list of matplotlib.axes.Axes | None
            Three, for the confusion matrix, the losses and the accuracy.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ..viz.training import plot_training

        return plot_training(self, axes, show)


def headline(results: TrainingResults) -> str:
    """Say what was trained and how it was tested, with the main scores."""
    options = results.options
    n_subjects, n_folds = len(set(results.subjects)), options["folds"]
    start = options["start"]
    origin = f"fine-tuned from {start}" if start else "trained afresh"
    if n_folds > 1:
        test = f"each by a network that never saw the subject ({n_folds} folds)"
    else:
        test = "the validation set, which also steers the training: scores are hopeful"
    rows = [[stage, *results.scores(stage).values()] for stage in results.proba]
    return "\n".join(
        [
            f"Network: {options['architecture']}, {origin}",
            f"Classes: {', '.join(results.classes)}",
            f"Tested:  {len(results.labels)} components of {n_subjects} "
            f"subject{'s' * (n_subjects > 1)}, {test}",
            "",
            text_table([["", *SCORES], *rows]),
            "",
            "Sensitivity is the share of artifacts found; specificity, of brain kept.",
        ]
    )


def _summary_text(results: TrainingResults) -> str:
    """Return the scores, the confusion matrices and the learning curves."""
    classes, (truth, predicted) = results.classes, results._columns()
    by_class = [
        [
            label,
            sum(truth == row),
            *class_scores(truth == row, predicted == row).values(),
        ]
        for row, label in enumerate(classes)
    ]
    sections: dict[str, list[list[object]]] = {
        "By class, each against the rest": [
            ["", "components", "sensitivity", "specificity", "precision"],
            *by_class,
        ]
    }
    if results.options["folds"] > 1:
        sections["By fold"] = [
            ["", *SCORES],
            *(
                [f"fold {fold + 1}", *results.scores(fold=fold).values()]
                for fold in np.unique(results.folds)
            ),
        ]
    for stage in reversed(results.proba):
        sections[f"Confusion matrix, {stage} (rows: labels; columns: predictions)"] = [
            ["", *(LABEL_KEYS[label] for label in classes)],
            *([c, *r] for c, r in zip(classes, results.confusion(stage), strict=True)),
        ]
    sections["Networks"] = [
        ["", "pruning round", "components", "epochs", "validation sensitivity", "used"]
    ]
    for fit in results.fits:
        sections["Networks"].append(
            [fit["name"], fit["round"], fit["components"], len(fit["curves"])]
            + [fit.get("sensitivity", np.nan), "yes" if fit["used"] else "no"]
        )
    curves = pd.concat(pd.DataFrame(f["curves"]) for f in results.fits if f["used"])
    means = curves.groupby(level=0).mean()[list(CURVES)]
    sections["Learning curves, averaged over the networks used"] = [
        ["epoch", *(name.replace("_", " ") for name in CURVES)],
        *([epoch + 1, *row] for epoch, row in enumerate(means.to_numpy())),
    ]
    parts = [f"{title}\n{text_table(rows)}" for title, rows in sections.items()]
    return "\n\n".join([headline(results), *parts]) + "\n"
