"""Train and cross-validate a model on a lab's labelled components."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np
from matplotlib.figure import Figure
from mne.utils import logger, warn

from .._checks import check_option, check_positive, old_spellings
from .._files import atomic_write
from .._mne_compat import log_level
from .._types import FilePath, Seed, Verbose
from .._version import __version__
from ..network.base import Classifier
from ..network.inference import load_model
from ..network.model_file import save_model
from ..network.registry import model_path
from .audit import apply_corrections, as_paths, write_audit
from .cross_validation import cross_validate
from .data.dataset import UNLABELLED, ComponentDataset
from .data.simulated import whole_seed
from .data.splits import select_first, subjects_of
from .fitting import Schedule
from .rehearsal import Rehearsal, rehearsal_files
from .results import SUMMARY_SIZE, TrainingResults
from .results_file import write_results
from .starting import (
    CLASS_SETS,
    FRESH,
    check_channels,
    fresh_learning_rate,
    fresh_network,
    with_classes,
)
from .trainer import Trainer
from .workspace import OUTPUTS, check_outputs, workspace

_CROPS_PER_STEP = 64
_FEWEST_STEPS = 20


@old_spellings(seed="rng")
def train_model(
    datasets: FilePath | Iterable[FilePath],
    out: FilePath,
    *,
    labels: FilePath | Iterable[FilePath] | None = None,
    model: FilePath | None = None,
    afresh: bool = False,
    architecture: str = "megartifact",
    classes: int | None = None,
    epochs: int | None = None,
    folds: int | None = None,
    patience: int = 10,
    steps: int | None = None,
    learning_rate: float | None = None,
    balance: float = 0.5,
    first: int | None = None,
    prune: int = 0,
    rehearsal: int = 50,
    rng: Seed = 0,
    overwrite: bool = False,
    verbose: Verbose = None,
) -> TrainingResults:
    """Train a model, test it on unseen subjects, and audit the labels.

    Writes ``model.pt``, ``results.h5``, ``summary.txt``, ``summary.png`` and
    ``audit.tsv``. After an interruption, the same call carries on to the same result.

    Parameters
    ----------
    datasets : path-like | list of path-like
        Files from :func:`write_dataset`.
    out : path-like
        The folder for the results.
    labels : path-like | list of path-like | None
        Corrected audits or consensus tables, which overrule the data sets' labels.
    model : path-like | None
        The model to fine-tune; by default the shipped one.
    afresh : bool
        Whether to start from random weights instead.
    architecture : "megartifact" | "thesis" | "caseib"
        Our network, or a published one. Those start afresh unless ``model`` is one.
    classes : 2 | 5 | 7 | None
        Brain and other; the published five; or all. Classes that are left out count
        as ``"other"``. By default the starting model's, or seven.
    epochs : int | None
        The most epochs: by default 10 to fine-tune and 100 afresh.
    folds : int | None
        Folds of subjects: by default five, or one per subject if they are fewer. With
        1, only the final model is trained, and scored on its validation subjects.
    patience : int
        Stop after so many epochs with no better validation loss, and go back to the
        best. It has no effect unless ``epochs`` is larger.
    steps : int | None
        Batches per epoch; by default one pass over the components, and at least 20.
    learning_rate : float | None
        The peak rate: by default 0.0007 to fine-tune, 0.003 for our network afresh,
        and 0.01 for a published one.
    balance : float
        A class's weight is its rarity to this power: 0 for no weights, and 1 for all
        classes to count alike, which calls more brain artifact.
    first : int | None
        Train on each recording's first so many components, and its later artifacts.
    prune : int
        The most rounds of dropping doubtful brain components and training again.
    rehearsal : int
        How many simulated recordings keep fine-tuning from forgetting.
    rng : int | numpy.random.Generator | None
        Decides the folds, the first weights and the batches.
        Also accepted as ``seed``.
    overwrite : bool
        Whether to replace an earlier training in ``out``.
    verbose : bool | str | int | None
        MNE's logging level for this call.

    Returns
    -------
    results : TrainingResults
        What ``results.h5`` holds.

    See Also
    --------
    write_dataset, read_training_results, compare_raters

    Examples
    --------
    >>> from mne_megartifact import training
    >>> labels = ["eye blink"] + ["brain"] * (ica.n_components_ - 1)
    >>> people = [training.labelled_recording(raw, ica, labels, name=n) for n in "ab"]
    >>> training.write_dataset("lab.h5", people)
    >>> brief = dict(epochs=1, steps=1, folds=1, rehearsal=0)
    >>> results = training.train_model("lab.h5", "out", **brief)
    >>> results
    <TrainingResults | 12 tested, accuracy ...>
    """
    seed = whole_seed(rng)
    paths, tables, folder = as_paths(datasets), as_paths(labels), Path(out).expanduser()
    teacher, start_name = _starting_model(model, afresh, architecture)
    if classes is not None:
        check_option("classes", classes, CLASS_SETS)
    if isinstance(prune, bool):
        raise TypeError("prune is the most rounds to prune: give a number, such as 10.")
    if not 0 <= balance <= 1:
        raise ValueError(f"balance must be from 0 to 1, got {balance!r}.")
    if learning_rate is None:
        learning_rate = 7e-4 if teacher else fresh_learning_rate(architecture)
    options: dict[str, Any] = {
        "start": start_name,
        "learning_rate": check_positive("learning_rate", learning_rate),
        "balance": float(balance),
        **_counts(1, epochs=epochs, folds=folds, steps=steps, first=first),
        **_counts(1, patience=patience),
        **_counts(0, prune=prune, rehearsal=rehearsal, seed=seed),
    }
    options["epochs"] = options["epochs"] or (10 if teacher else 100)
    options["rehearsal"] *= teacher is not None and not teacher.reads_mixing
    inputs = [*paths, *tables, *([model_path(model)] if teacher else [])]
    check_outputs(folder, inputs, overwrite)
    with log_level(verbose):
        with ComponentDataset(paths) as own:
            for table in tables:
                apply_corrections(own, table)
            if teacher is None:
                start = fresh_network(architecture, CLASS_SETS[classes or 7], own, seed)
            else:
                wanted = CLASS_SETS[classes] if classes else teacher.classes
                start = with_classes(teacher, wanted)
            check_channels(start, own)
            options |= _describe(own, options)
        options |= {"architecture": start.architecture, "classes": len(start.classes)}
        with workspace(folder, options, overwrite) as checkpoints:
            paths += rehearsal_files(options["rehearsal"], checkpoints)
            with ComponentDataset(paths) as dataset:
                dataset.labels[: len(own)] = own.labels
                trainer = _trainer(dataset, start, checkpoints, options)
                if teacher and len(dataset) > len(own):
                    extra = np.arange(len(own), len(dataset))
                    trainer = replace(trainer, rehearsal=Rehearsal(teacher, extra))
                labelled = np.flatnonzero(own.labels != UNLABELLED)
                network, results = cross_validate(trainer, labelled, options)
            _write_outputs(folder, network, results)
        logger.info(f"Wrote {folder / 'model.pt'} and its results")
    return results


def _starting_model(
    model: FilePath | None, afresh: bool, architecture: str
) -> tuple[Classifier | None, str | None]:
    check_option("architecture", architecture, FRESH)
    if afresh and model is not None:
        raise ValueError("Give a model to fine-tune or start afresh, but not both.")
    if afresh or (model is None and architecture != FRESH[0]):
        return None, None
    network, name = load_model(model)
    if architecture not in (FRESH[0], network.architecture):
        raise ValueError(
            f"{name} is a {network.architecture} network, not {architecture}. Leave "
            "out the model or the architecture."
        )
    return network, name


def _counts(lowest: int, **values: int | None) -> dict[str, int | None]:
    for name, value in values.items():
        is_whole = isinstance(value, int | np.integer)
        if value is not None and not (is_whole and value >= lowest):
            raise ValueError(
                f"{name} must be a whole number from {lowest} up, got {value!r}."
            )
    return {name: value and int(value) for name, value in values.items()}


def _describe(dataset: ComponentDataset, options: dict[str, Any]) -> dict[str, Any]:
    """Check that the data suit training; return the options that they decide."""
    files = ", ".join(map(str, dataset.paths))
    names, repeats = np.unique(dataset.names, return_counts=True)
    if repeats.max() > 1:
        raise ValueError(
            f"The recording {names[repeats.argmax()]} is in {files} more than once. "
            "Give each once; simulated sets need different seeds."
        )
    labelled = np.flatnonzero(dataset.labels != UNLABELLED)
    n_brain = np.sum(dataset.labels == 0)
    if not 0 < n_brain < len(labelled):
        raise ValueError(
            f"Training needs both brain and artifacts, but there are {n_brain} and "
            f"{len(labelled) - n_brain} in {files}. Label more components."
        )
    n_subjects = len(set(subjects_of(dataset, labelled)))
    folds = options["folds"] or min(5, n_subjects)
    if folds > n_subjects:
        raise ValueError(
            f"{folds} folds need as many subjects, and there are {n_subjects} in "
            f"{files}. Ask for fewer folds."
        )
    if n_subjects == 1:
        warn(
            "All components are one subject's, so the scores say nothing about other "
            "people. Add recordings, or check the subjects' names."
        )
    crops = len(select_first(dataset, labelled, options["first"]))
    crops *= 2 if options["rehearsal"] else 1
    identity = repr([dataset.names, dataset.subjects, dataset.verify()])
    return {
        "data": f"{crc32(identity.encode()):08x}",
        "labels": f"{crc32(dataset.labels.data):08x}",
        "subjects": n_subjects,
        "components": len(labelled),
        "folds": folds,
        "steps": options["steps"] or max(crops // _CROPS_PER_STEP, _FEWEST_STEPS),
        "release": __version__,
    }


def _trainer(
    dataset: ComponentDataset,
    start: Classifier,
    checkpoints: Path,
    options: dict[str, Any],
) -> Trainer:
    epochs, patience = options["epochs"], options["patience"]
    schedule = Schedule(
        epochs,
        options["steps"],
        options["learning_rate"],
        patience if patience < epochs else None,
        options["seed"],
    )
    return Trainer(
        dataset,
        start,
        schedule,
        checkpoints,
        balance=options["balance"],
        prune=options["prune"],
        pretrained=options["start"] is not None,
    )


def _write_outputs(folder: Path, network: Classifier, results: TrainingResults) -> None:
    data, text, picture, audit, model = (folder / name for name in OUTPUTS)
    write_results(results, data, overwrite=True)
    with atomic_write(text, overwrite=True) as scratch:
        scratch.write_text(str(results), encoding="utf-8")
    with atomic_write(picture, overwrite=True) as scratch:
        axes = Figure(SUMMARY_SIZE, layout="constrained").subplots(1, 3)
        results.plot(axes=axes, show=False).savefig(scratch, dpi=110)
    write_audit(results, audit, overwrite=True)
    save_model(network, model, results.options, overwrite=True)
