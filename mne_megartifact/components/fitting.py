"""Fit an ICA to band-passed samples of a recording, in bounded time and memory."""

import logging
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import logger, warn
from mne.utils import verbose as with_verbose

from .._checks import check_option, check_positive, old_spellings
from .._limits import check_limit, check_size
from .._mne_compat import seed_argument, set_band
from .._progress import Progress, log_progress
from .._types import Array, Verbose
from .channels import choose_channels, recorded_band
from .decomposition import EMPTY_VARIANCE, Instance
from .principal import PrincipalSpace
from .runs import (
    as_runs,
    check_joinable,
    join_samples,
    naming_errors,
    run_names,
    shared_info,
)
from .sampling import Sampler, live_channels, mark_gaps
from .solver import extended_infomax
from .suitability import describe_distance, distant_runs

ICA_METHODS = {
    "fast": "Extended Infomax",
    "infomax": "MNE's Extended Infomax",
    "picard": "Picard",
    "fastica": "FastICA",
}
SHORTEST = 4.0
_MOST_BY_DEFAULT = 40


class OwnRuns(list[mne.io.BaseRaw]):
    """Runs that we opened ourselves, so that a fit may annotate their gaps."""


@old_spellings(seed="rng")
@with_verbose
def fit_ica(
    inst: Instance | Sequence[Instance],
    *,
    n_components: float | None = None,
    method: str = "fast",
    rng: int | np.random.Generator | None = 0,
    picks: Any = "auto",
    band: tuple[float, float] = (1.0, 100.0),
    max_iter: int = 200,
    fit_params: dict[str, Any] | None = None,
    progress: Progress = log_progress,
    verbose: Verbose = None,
) -> ICA:
    """Fit an ICA to a recording, or to one person's runs, as the commands do.

    Parameters
    ----------
    inst : mne.io.Raw | mne.Epochs | list
        The data, filtered or not. They stay as they are, and are not loaded. Runs in
        a list must have the same channels, sampling rate and compensation grade; each
        may have its own bad channels.
    n_components : int | float | None
        A count, or a share of the variance under 1. By default 40, or fewer where the
        rank or the length of the data supports no more.
    method : "fast" | "infomax" | "picard" | "fastica"
        The solver. The first three fit the Extended Infomax model; the last three
        are run by :class:`mne.preprocessing.ICA`.
    rng : int | numpy.random.Generator | None
        Seeds the solver and the choice of samples. Also accepted as ``seed``.
    picks : str | list of str | list of int
        The channels to decompose: ``"meg"``, ``"mag"``, ``"grad"``, ``"eeg"``, or
        names or indices. ``"auto"`` takes MEG where there is any, and else EEG. Bad
        and flat channels, and MEG sensors without a position, are left out.
    band : tuple of float
        The pass band of the fitted samples, in Hz.
    max_iter : int
        The bound on the solver's passes over the samples.
    fit_params : dict | None
        Further options of a solver that MNE runs.
    progress : callable
        Called with two strings: the step, and how far it is.
    verbose : bool | str | int | None
        The logging level, as in MNE.

    Returns
    -------
    ica : mne.preprocessing.ICA
        The fit, with its components in order of the variance that they explain.

    See Also
    --------
    label_components, clean_components

    Notes
    -----
    The data are filtered and decimated in blocks, and about 100,000 samples are
    drawn from outside the ``BAD_`` spans, so memory does not grow with the length.

    The fit holds every channel that is good in any run. Where it is bad, it is
    predicted from the others, and cleaning leaves it as it is. A run whose head is
    more than 2 cm from where it is in the others is named in a warning.

    ``"fast"`` maximises the likelihood of Extended Infomax [1]_ by the Picard
    algorithm [2]_, in single precision and at first on a part of the samples. Its
    ICA says ``method="picard"``, with ``ortho=False`` and ``extended=True``.

    References
    ----------
    .. [1] Lee, Girolami and Sejnowski (1999). Independent component analysis using
       an extended infomax algorithm for mixed subgaussian and supergaussian sources.
       Neural Computation 11(2), 417-441.
    .. [2] Ablin, Cardoso and Gramfort (2018). Faster independent component analysis
       by preconditioning with Hessian approximations. IEEE Transactions on Signal
       Processing 66(15), 4040-4049.

    Examples
    --------
    >>> from mne_megartifact import fit_ica
    >>> fit_ica(raw, n_components=15, verbose=False).n_components_
    15
    """
    runs = as_runs(inst)
    check_option("The ICA method", method, ICA_METHODS)
    check_positive("max_iter", max_iter)
    if fit_params and method == "fast":
        raise ValueError(
            "fit_params are options of MNE's solvers. Name the one that they are for, "
            'such as method="infomax".'
        )
    if n_components is not None:
        check_positive("n_components", n_components)
    if isinstance(n_components, Integral):
        check_limit("components", int(n_components))
    for run in runs:
        check_size(run)
    generator = np.random.default_rng(rng)
    options = picks, band, n_components, generator, progress
    samples, info, seconds = _draw(runs, *options, marks=isinstance(inst, OwnRuns))
    space = PrincipalSpace(samples, info)
    n_independent = 2 * (info["lowpass"] - info["highpass"]) * seconds
    count = _count_components(space.variances, n_components, n_independent)
    step = f"Fitting {count} components with {ICA_METHODS[method]}"
    progress(step, "")

    def on_pass(number: int) -> None:
        progress(step, f"pass {number} of at most {max_iter}")

    if method == "fast":
        white = space.whiten(samples, count)
        ica = space.to_ica(*extended_infomax(white, generator, max_iter, on_pass))
        ica.max_iter = ica.fit_params["max_iter"] = max_iter
    else:
        seed = rng if isinstance(rng, int) else int(generator.integers(2**31))
        ica = ICA(
            count,
            method=method,
            max_iter=max_iter,
            fit_params=_solver_options(method) | (fit_params or {}),
            verbose="error",
            **seed_argument(ICA, seed),
        )
        _fit_with_mne(ica, mne.io.RawArray(samples, info, verbose="error"), on_pass)
    ica.n_samples_ = samples.shape[1]
    ica.current_fit = "epochs" if isinstance(runs[0], mne.BaseEpochs) else "raw"
    return ica


def _draw(
    runs: list[Instance],
    picks: Any,
    band: tuple[float, float],
    n_components: float | None,
    rng: np.random.Generator,
    progress: Progress,
    *,
    marks: bool = False,
) -> tuple[Array, mne.Info, float]:
    """Return band-passed samples of all runs, their Info, and the usable seconds.

    With ``marks``, gaps are annotated, and the samples drawn as if they had been.
    """
    names, state = run_names(runs), rng.bit_generator.state
    if len(runs) > 1:
        check_joinable(runs, names, picks)
    samplers, edges = [], []
    for run, name in zip(runs, names, strict=True):
        with naming_errors(name if len(runs) > 1 else None):
            channels = choose_channels(run.info, picks)
            edges.append(fitted_band(run, channels, band))
            samplers.append(Sampler(run, channels, band))
            check_length(samplers[-1].seconds)
    progress("Filtering a copy", "")
    for sampler, name in zip(samplers, names, strict=True):
        with naming_errors(name if len(runs) > 1 else None):
            sampler.channels = live_channels(sampler.inst, sampler.channels)
    info = shared_info(runs, [sampler.channels for sampler in samplers])
    low, high = min(edge[0] for edge in edges), max(edge[1] for edge in edges)
    set_band(info, low, high)
    seconds = sum(sampler.seconds for sampler in samplers)
    # More samples than this slow the fit and no longer improve it.
    most = max(100_000, 25 * min(n_components or 0, info["nchan"], 80) ** 2)
    most = min(most, max(2.5 * (high - low) * seconds, 10_000))
    drawn = []
    for sampler, name in zip(samplers, names, strict=True):
        with naming_errors(name if len(runs) > 1 else None):
            drawn.append(sampler.draw(int(most * (sampler.seconds / seconds)), rng))
    if marks and (gapped := [one for one in samplers if one.has_gaps]):
        for sampler in gapped:
            mark_gaps(sampler.inst, sampler.channels)
        del drawn
        rng.bit_generator.state = state
        return _draw(runs, picks, band, n_components, rng, progress)
    before, seconds = seconds, sum(sampler.seconds for sampler in samplers)
    if lost := before - seconds:
        warn(f"{lost:.3g} s hold NaN or infinite values, and stay out of the fit.")
    check_length(seconds)
    good = [[one.inst.ch_names[index] for index in one.channels] for one in samplers]
    for index, metres in distant_runs(runs, set(good[0]).intersection(*good)).items():
        warn(
            f"One ICA may not suit {names[index]}: {describe_distance(metres)}. "
            "Fit that run apart."
        )
    return join_samples(drawn, good, info), info, seconds


def fitted_band(
    inst: Instance, channels: Array, band: tuple[float, float]
) -> tuple[float, float]:
    """Return the band that these channels have after the fit's filter."""
    (low, high), (bottom, top) = band, recorded_band(inst, channels)
    if not 0 < low < min(high, top) or high <= bottom:
        raise ValueError(
            f"The band must run from above 0 Hz upwards, and overlap the data's "
            f"{bottom:g} to {top:g} Hz; got {low:g} to {high:g} Hz."
        )
    cuts = high < min(top, 0.49 * inst.info["sfreq"])
    return max(low, bottom), high if cuts else top


def check_length(seconds: float) -> None:
    """Refuse data that are too short to label."""
    if seconds < SHORTEST - 0.01:
        raise ValueError(
            f"The recording has {seconds:.3g} s of usable data, and labelling needs at "
            f"least {SHORTEST:g} s outside BAD_ annotations. Use a longer recording."
        )


def _count_components(
    variances: Array, wanted: float | None, n_independent: float
) -> int:
    rank = int(np.sum(variances > EMPTY_VARIANCE * variances[0]))
    if wanted is None:
        # Rounding noise can pass for rank; MNE calls a ratio over 1e6 unstable.
        stable = np.sum(variances > 2e-6 * variances[0])
        supported = np.sqrt(n_independent / 3)
        wanted = max(int(min(_MOST_BY_DEFAULT, stable, supported)), 2)
    elif 0 < wanted < 1:
        shares = np.cumsum(variances) / variances.sum()
        wanted = max(min(int(np.searchsorted(shares, wanted)) + 1, rank), 2)
    if not (2 <= wanted <= rank and wanted == int(wanted)):
        raise ValueError(
            f"Cannot fit {wanted:g} components: the data have rank {rank}. Ask for a "
            "whole number from 2 up to the rank, or a share of the variance under 1."
        )
    return int(wanted)


def _solver_options(method: str) -> dict[str, Any]:
    if method == "infomax":
        # Estimating the kurtosis after every block is what makes Infomax run so long.
        return {"extended": True, "ext_blocks": 20, "verbose": True}
    if method == "picard":
        return {"extended": True, "ortho": False, "tol": 1e-5}
    return {}


def _fit_with_mne(
    ica: ICA, samples: mne.io.BaseRaw, on_pass: Callable[[int], None]
) -> None:
    with _counting_passes(on_pass) as passes, warnings.catch_warnings():
        # Components that are nearly Gaussian never settle; n_iter_ records the bound.
        warnings.filterwarnings("ignore", ".*did not converge")
        ica.fit(samples, verbose="error")
    ica.fit_params.pop("verbose", None)
    # Infomax reports its bound as the count whenever it converges.
    ica.n_iter_ = len(passes) or ica.n_iter_


@contextmanager
def _counting_passes(on_pass: Callable[[int], None]) -> Iterator[list[int]]:
    """Report Infomax's passes, which it makes known only through the log."""
    passes: list[int] = []
    thread = threading.get_ident()

    def intercept(record: logging.LogRecord) -> bool:
        if record.thread != thread or record.levelno >= logging.WARNING:
            return True
        if str(record.msg).startswith("step "):
            passes.append(len(passes) + 1)
            on_pass(len(passes))
        return False

    logger.addFilter(intercept)
    try:
        yield passes
    finally:
        logger.removeFilter(intercept)
