"""A training's results as a versioned HDF5 file."""

import json
from typing import Any

import numpy as np

from .._checks import old_spellings
from .._files import create_hdf5, open_hdf5
from .._types import FilePath
from .results import STARTING, TRAINED, UNPRUNED, TrainingResults

_KIND = "training results file"
_VERSION = 2
_TEXTS = ("recordings", "subjects")
_NUMBERS = ("components", "labels", "folds")
_RECORDS = ("fits", "options")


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


@old_spellings(path="fname")
def read_training_results(fname: FilePath) -> TrainingResults:
    """Read the ``results.h5`` of a training.

    Parameters
    ----------
    fname : path-like
        The file.
        Also accepted as ``path``.

    Returns
    -------
    results : TrainingResults
        The predictions, learning curves and options.

    See Also
    --------
    train_model, TrainingResults

    Examples
    --------
    >>> from mne_megartifact import training
    >>> labels = ["eye blink"] + ["brain"] * (ica.n_components_ - 1)
    >>> people = [training.labelled_recording(raw, ica, labels, name=n) for n in "ab"]
    >>> training.write_dataset("lab.h5", people)
    >>> brief = dict(epochs=1, steps=1, folds=1, rehearsal=0)
    >>> results = training.train_model("lab.h5", "out", **brief)
    >>> training.read_training_results("out/results.h5").options["epochs"]
    1
    """
    with open_hdf5(fname, _KIND, _VERSION) as file:
        stages = [s for s in (STARTING, UNPRUNED) if s in file["proba"]] + [TRAINED]
        fields: dict[str, Any] = {name: file[name][()] for name in _NUMBERS}
        fields |= {name: np.char.decode(file[name][()], "utf-8") for name in _TEXTS}
        fields |= {name: json.loads(file[name][0]) for name in _RECORDS}
        proba = {stage: file["proba"][stage][()] for stage in stages}
        return TrainingResults(tuple(file.attrs["classes"]), proba=proba, **fields)
