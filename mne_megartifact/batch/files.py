"""The ``batch`` command, from Python."""

from collections.abc import Iterable
from inspect import signature
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from mne.utils import logger, warn
from mne.utils import verbose as with_verbose

from .._checks import check_option
from .._progress import log_progress
from .._types import FilePath, Verbose
from ..cleaning.methods import METHODS
from ..components.fitting import ICA_METHODS
from .cohort import clean_cohort
from .outcome import Outcome
from .settings import make_settings
from .summary import summary_rows


@with_verbose
def clean_files(
    paths: FilePath | Iterable[FilePath],
    out: FilePath,
    *,
    n_jobs: int | None = 1,
    scheduler: str | None = None,
    overwrite: bool = False,
    verbose: Verbose = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit, label and clean recordings, as ``mne-megartifact batch`` does.

    Parameters
    ----------
    paths : path-like | list of path-like
        A BIDS data set, a folder or a recording, or a list of recordings and folders.
    out : path-like
        The folder for the results, which mirror the folders of the inputs.
    n_jobs : int | None
        How many recordings to clean at a time, on one core each; -1 for all cores.
    scheduler : str | None
        The address of a Dask scheduler, whose workers then do the cleaning.
    overwrite : bool
        Whether to redo results that are up to date, and to replace others' files. A
        components table that a person has edited is followed, and never replaced.
    verbose : bool | str | int | None
        The logging level, as in MNE.
    **options
        ``montage`` and ``cnt_format``, as in the command. ``n_components``, ``picks``,
        ``band``, ``max_iter``, ``fit_params``, ``rng`` (an integer) and ``ica_method``
        (its ``method``) for :func:`fit_ica`. ``method``, ``model``, ``leave``,
        ``events``, ``references``, ``duration``, ``smoothing`` and ``cutoff`` for
        :func:`plan_cleaning`. ``formats`` adds ``"edf"``, ``"mat"`` or ``"bids"`` to
        FIF. ``ica_per="session"`` gives a person's runs one ICA. ``find_bads=False``
        seeks no bad channels. ``empty_room`` is a file, None, or ``"auto"`` for the
        one that BIDS assigns. ``audit=False`` leaves out :func:`audit_cleaning`.

    Returns
    -------
    summary : pandas.DataFrame
        A row per recording, as in the ``summary.tsv`` that is written. One that
        failed has ``status`` ``"failed"`` and its ``error``, and gives a warning.

    See Also
    --------
    fit_ica, clean_components

    Notes
    -----
    A second call does only what is missing or outdated. See :doc:`/cohorts`.

    Examples
    --------
    >>> from mne_megartifact import clean_files
    >>> _ = raw.save("rest_raw.fif")
    >>> summary = clean_files(["rest_raw.fif"], "results", n_components=5)
    >>> summary[["recording", "status", "n_components"]].values.tolist()
    [['rest_raw.fif', 'ok', 5]]
    """
    n_jobs = 1 if n_jobs is None else n_jobs
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or not n_jobs:
        raise ValueError(
            f"n_jobs must be a count, or -1 for all cores; got {n_jobs!r}."
        )
    if "seed" in options:
        options["rng"] = options.pop("seed")
    known = signature(make_settings).parameters.keys() - {"ica", "ignore_exclude"}
    for name in options:
        check_option("An option of clean_files", name, sorted(known))
    check_option("method", options.get("method", "subtract"), METHODS)
    check_option("ica_method", options.get("ica_method") or "fast", ICA_METHODS)
    listed = [paths] if isinstance(paths, str | PathLike) else list(paths)
    outcomes = clean_cohort(
        [Path(path).expanduser().absolute() for path in listed],
        Path(out).expanduser().absolute(),
        make_settings(overwrite=overwrite, **options),
        n_jobs=int(n_jobs),
        scheduler=scheduler,
        progress=log_progress,
        on_outcome=_log,
    )
    for outcome in outcomes:
        if outcome.error:
            warn(f"{outcome.job.name} failed: {outcome.error}")
    return pd.DataFrame(summary_rows(outcomes))


def _log(outcome: Outcome, done: int, total: int) -> None:
    logger.info(f"[{done}/{total}] {outcome.job.name}: {outcome.state}")
