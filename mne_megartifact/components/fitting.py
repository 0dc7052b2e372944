"""Filter a copy of a recording and fit an ICA to it, in bounded time."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import mne
import numpy as np
from mne.preprocessing import ICA
from mne.utils import logger, warn

from .._checks import check_option
from .._mne_compat import loaded_data, seed_argument
from .._progress import Progress, log_progress
from .._types import Array
from .arrays import type_scales
from .sensors import Sensors
from .spans import runs

ICA_METHODS = {"infomax": "Extended Infomax", "picard": "Picard", "fastica": "FastICA"}
SHORTEST = 4.0
_MOST_BY_DEFAULT = 40


def fit_ica(
    raw: mne.io.BaseRaw,
    *,
    method: str = "infomax",
    n_components: float | None = None,
    seed: int = 0,
    picks: str = "auto",
    band: tuple[float, float] = (1.0, 100.0),
    max_iter: int = 200,
    fit_params: dict[str, Any] | None = None,
    progress: Progress = log_progress,
) -> tuple[mne.io.BaseRaw, ICA]:
    """Fit an ICA as the commands do.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording, which stays as it is.
    method : "infomax" | "picard" | "fastica"
        The solver. The first two fit the Extended Infomax model.
    n_components : int | float | None
        A count, or a share of the variance under 1. By default 40, or fewer where the
        rank or the length of the data supports no more.
    seed : int
        Seeds the solver and the choice of samples.
    picks : "auto" | "meg" | "eeg"
        The channels to decompose. ``"auto"`` takes MEG where there is any.
    band : tuple of float
        The pass band of the copy, in Hz.
    max_iter : int
        The bound on the solver's iterations.
    fit_params : dict | None
        Further options of the solver.
    progress : callable
        Called with the step and how far it is.

    Returns
    -------
    filtered : mne.io.Raw
        The filtered copy.
    ica : mne.preprocessing.ICA
        The fit.
    """
    check_option("The ICA method", method, ICA_METHODS)
    channels = choose_channels(raw.info, picks)
    check_length(raw.n_times / raw.info["sfreq"])
    progress("Filtering a copy", "")
    filtered = raw.copy().load_data(verbose="error")
    channels = _drop_dead(filtered, channels)
    usable = _filter(filtered, channels, band)
    seconds = len(usable) / raw.info["sfreq"]
    check_length(seconds)

    # More samples than this slow the fit and no longer improve it.
    most = int(max(100_000, 25 * (n_components or 0) ** 2))
    width = filtered.info["lowpass"] - filtered.info["highpass"]
    most = min(most, max(int(2.5 * width * seconds), 10_000))
    if len(usable) > most:
        usable = np.sort(
            np.random.default_rng(seed).choice(usable, most, replace=False)
        )
    info = mne.pick_info(filtered.info, channels, verbose="error")
    samples = loaded_data(filtered)[np.ix_(channels, usable)]
    count = _count_components(samples, info, n_components, 2 * width * seconds)

    ica = ICA(
        count,
        method=method,
        max_iter=max_iter,
        fit_params=_solver_options(method) | (fit_params or {}),
        verbose="error",
        **seed_argument(ICA, seed),
    )
    step = f"Fitting {count} components with {ICA_METHODS[method]}"
    progress(step, "")
    with (
        _counting_passes(step, max_iter, progress) as passes,
        warnings.catch_warnings(),
    ):
        # Components that are nearly Gaussian never settle; n_iter_ records the bound.
        warnings.filterwarnings("ignore", ".*did not converge")
        ica.fit(mne.io.RawArray(samples, info, verbose="error"), verbose="error")
    ica.fit_params.pop("verbose", None)
    # Infomax reports its bound as the count whenever it converges.
    ica.n_iter_ = len(passes) or ica.n_iter_
    return filtered, ica


def choose_channels(info: mne.Info, picks: str = "auto") -> Array:
    """Return the good channels to decompose, if they can be labelled."""
    check_option("picks", picks, ("auto", "meg", "eeg"))
    meg = mne.pick_types(info, meg=True, ref_meg=False)
    eeg = mne.pick_types(info, eeg=True)
    if len(meg) and picks != "eeg":
        Sensors.from_info(mne.pick_info(info, meg, verbose="error"))
        return meg
    if picks == "meg" or not len(eeg):
        wanted = {"auto": "MEG channels and no EEG", "meg": "MEG", "eeg": "EEG"}[picks]
        types = ", ".join(sorted(set(info.get_channel_types())))
        raise ValueError(
            f"The recording has no {wanted} channels that are not marked bad; its "
            f"channel types are: {types}. Check the file and its channel types."
        )
    positions = np.array([info["chs"][pick]["loc"][:3] for pick in eeg])
    placed = np.isfinite(positions).all(axis=1) & positions.any(axis=1)
    if not placed.all():
        raise ValueError(
            f"{'' if len(meg) else 'The recording has no MEG channels, and '}"
            f"{np.sum(~placed)} of its {len(eeg)} EEG channels have no sensor "
            "position. Give a montage, such as --montage standard_1005, or its file."
        )
    return eeg


def check_length(seconds: float) -> None:
    """Refuse data that are too short to label."""
    if seconds < SHORTEST - 0.01:
        raise ValueError(
            f"The recording has {seconds:.3g} s of usable data, and labelling needs at "
            f"least {SHORTEST:g} s outside BAD_ annotations. Use a longer recording."
        )


def mark_gaps(raw: mne.io.BaseRaw, channels: Array) -> None:
    """Annotate in place, as ``BAD_NAN``, where one of these channels has no value."""
    finite = np.ones(raw.n_times, dtype=bool)
    for channel in channels:
        finite &= np.isfinite(loaded_data(raw)[channel])
    sfreq = raw.info["sfreq"]
    for gap in runs(~finite):
        onset = raw.first_time + gap.start / sfreq
        raw.annotations.append(onset, len(gap) / sfreq, "BAD_NAN")
    if not finite.all():
        warn(
            f"{np.sum(~finite) / sfreq:.3g} s hold NaN or infinite values. They are "
            "marked BAD_NAN and left as they are."
        )


def _drop_dead(raw: mne.io.BaseRaw, channels: Array) -> Array:
    data = loaded_data(raw)
    alive = np.array(
        [np.fmax.reduce(data[i]) > np.fmin.reduce(data[i]) for i in channels]
    )
    if alive.sum() < 2:
        raise ValueError(
            "The channels are flat or empty, so there is nothing to unmix."
        )
    if dead := [raw.ch_names[index] for index in channels[~alive]]:
        warn(f"Flat or empty channels are left out of the ICA: {', '.join(dead)}.")
    return channels[alive]


def _filter(raw: mne.io.BaseRaw, channels: Array, band: tuple[float, float]) -> Array:
    """Filter in place, and return the indices of the samples to fit."""
    sfreq = raw.info["sfreq"]
    low, high = band
    if not 0 < low < min(high, raw.info["lowpass"], sfreq / 2):
        raise ValueError(
            f"The band must run from above 0 Hz upwards, and start under the data's "
            f"{min(raw.info['lowpass'], sfreq / 2):g} Hz; got {low:g} to {high:g} Hz."
        )
    mark_gaps(raw, channels)
    # MNE records the band in the Info only if every data channel is filtered.
    raw.filter(
        low if low > raw.info["highpass"] else None,
        high if high < min(raw.info["lowpass"], 0.49 * sfreq) else None,
        skip_by_annotation=("edge", "bad_acq_skip", "bad_nan"),
        verbose="error",
    )
    marked = raw.get_data(channels[:1], reject_by_annotation="NaN", verbose="error")
    return np.flatnonzero(np.isfinite(marked[0]))


def _count_components(
    samples: Array, info: mne.Info, wanted: float | None, n_independent: float
) -> int:
    variances = np.linalg.eigvalsh(np.cov(samples / type_scales(samples, info)))[::-1]
    rank = int(np.sum(variances > 1e-10 * variances[0]))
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


@contextmanager
def _counting_passes(step: str, bound: int, progress: Progress) -> Iterator[list[int]]:
    """Report Infomax's passes, which it makes known only through the log."""
    passes: list[int] = []
    thread = threading.get_ident()

    def intercept(record: logging.LogRecord) -> bool:
        if record.thread != thread or record.levelno >= logging.WARNING:
            return True
        if str(record.msg).startswith("step "):
            passes.append(len(passes) + 1)
            progress(step, f"pass {passes[-1]} of at most {bound}")
        return False

    logger.addFilter(intercept)
    try:
        yield passes
    finally:
        logger.removeFilter(intercept)
