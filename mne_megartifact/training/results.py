"""What a training measured, in memory and as a versioned HDF5 file."""

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._files import create_hdf5, open_hdf5
from .._types import Array, FilePath
from . import metrics
from .data.batches import class_merger

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KIND = "training results file"
_VERSION = 1
_TEXTS = ("recordings", "subjects")
_NUMBERS = ("components", "labels", "folds")
_RECORDS = ("fits", "options")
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
        from .summary import summary_text

        return summary_text(self)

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
        rows = slice(None) if fold is None else self.folds == fold
        truth = class_merger(self.classes).argmax(axis=1)[self.labels[rows]]
        predicted = self.proba[stage][rows].argmax(axis=1)
        return metrics.confusion(truth, predicted, len(self.classes))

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
        return metrics.scores(self.confusion(stage, fold=fold))

    def plot(self, *, show: bool = True) -> "Figure":
        """Draw the confusion matrix and the learning curves.

        Parameters
        ----------
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from matplotlib import pyplot
        from mne.viz.utils import plt_show

        from .summary import draw_summary

        figure = draw_summary(self, pyplot.figure())
        plt_show(show)
        return figure


def write_results(
    results: TrainingResults, path: FilePath, *, overwrite: bool = False
) -> None:
    """Write the results, with the scores beside them for readers in other languages."""
    with create_hdf5(path, _KIND, _VERSION, overwrite=overwrite) as file:
        file.attrs.update(classes=results.classes, **results.scores())
        arrays = {name: getattr(results, name) for name in _NUMBERS}
        arrays |= {f"proba/{stage}": proba for stage, proba in results.proba.items()}
        arrays["confusion"] = results.confusion()
        texts = {name: list(getattr(results, name)) for name in _TEXTS}
        texts |= {name: [json.dumps(getattr(results, name))] for name in _RECORDS}
        # Text of fixed length is covered by the checksum; HDF5's usual kind is not.
        arrays |= {name: np.char.encode(text, "utf-8") for name, text in texts.items()}
        for name, values in arrays.items():
            file.create_dataset(name, data=values, compression="gzip", fletcher32=True)


def read_training_results(path: FilePath) -> TrainingResults:
    """Read the ``results.h5`` of a training.

    Parameters
    ----------
    path : path-like
        The file.

    Returns
    -------
    results : TrainingResults
        The predictions, learning curves and options.
    """
    with open_hdf5(path, _KIND, _VERSION) as file:
        stages = [s for s in (STARTING, UNPRUNED) if s in file["proba"]] + [TRAINED]
        fields: dict[str, Any] = {name: file[name][()] for name in _NUMBERS}
        fields |= {name: np.char.decode(file[name][()], "utf-8") for name in _TEXTS}
        fields |= {name: json.loads(file[name][0]) for name in _RECORDS}
        proba = {stage: file["proba"][stage][()] for stage in stages}
        return TrainingResults(tuple(file.attrs["classes"]), proba=proba, **fields)
