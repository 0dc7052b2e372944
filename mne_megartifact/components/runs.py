"""One person's runs as the data of one ICA: what they must share, and their samples."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from .._mne_compat import pick_channels
from .._types import Array
from .channels import candidate_channels
from .decomposition import Instance

# Of each channel's variance: keeps a regression stable on data of low rank.
_RIDGE = 1e-4


def as_runs(inst: Instance | Sequence[Instance]) -> list[Instance]:
    """Return one recording, or a list of them, as a list whose lengths are known."""
    runs = list(inst) if isinstance(inst, list | tuple) else [inst]
    if not runs:
        raise ValueError("The list of runs is empty. Pass at least one Raw or Epochs.")
    for run in runs:
        if not isinstance(run, mne.io.BaseRaw | mne.BaseEpochs):
            raise TypeError(
                "inst must be Raw or Epochs, or a list of them, got "
                f"{type(run).__name__}."
            )
    return [
        run.copy().drop_bad(verbose="error")
        if isinstance(run, mne.BaseEpochs) and not run.preload
        else run
        for run in runs
    ]


def run_names(runs: Sequence[Instance]) -> list[str]:
    """Name each run by its place in the list, and by its file if it has one."""
    names = []
    for number, run in enumerate(runs, 1):
        file = run.filenames[0] if isinstance(run, mne.io.BaseRaw) else run.filename
        names.append(f"run {number}" + (f" ({Path(file).name})" if file else ""))
    return names


@contextmanager
def naming_errors(name: str | None) -> Iterator[None]:
    """Say in which run a refusal arose."""
    try:
        yield
    except ValueError as error:
        if name is None:
            raise
        raise type(error)(f"In {name}: {error}") from error


def check_joinable(runs: Sequence[Instance], names: Sequence[str], picks: Any) -> None:
    """Refuse runs that differ in their channels, rate or compensation grade."""
    traits = [_traits(run.info, picks) for run in runs]
    # The odd run is the one that differs from most.
    usual = Counter(traits).most_common(1)[0][0]
    for name, (channels, sfreq, grade) in zip(names, traits, strict=True):
        if channels != usual[0]:
            lacking, extra = usual[0] - channels, channels - usual[0]
            parts = [f"lacks the channels {_listed(lacking)}"] * bool(lacking)
            parts += [f"has the further channels {_listed(extra)}"] * bool(extra)
            difference = f"it {' and '.join(parts)}"
            remedy = "Keep the same channels in every run (mark bad ones as bad)"
        elif sfreq != usual[1]:
            difference = f"its sampling rate is {sfreq:g} Hz, not {usual[1]:g} Hz"
            remedy = "Resample it"
        elif grade != usual[2]:
            difference = f"its compensation grade is {grade}, not {usual[2]}"
            remedy = f"Call apply_gradient_compensation({usual[2]}) on it"
        else:
            continue
        raise ValueError(
            f"Cannot join {name} to the other runs: {difference}. {remedy}, or fit it "
            "apart."
        )


def _traits(info: mne.Info, picks: Any) -> tuple[frozenset[str], float, int]:
    if not (picks is None or isinstance(picks, str)):
        # A named channel that this run lacks is a difference to report.
        picks = [p for p in picks if not isinstance(p, str) or p in info["ch_names"]]
    names = frozenset(info["ch_names"][i] for i in candidate_channels(info, picks))
    return names, round(float(info["sfreq"]), 3), info.compensation_grade or 0


def _listed(names: frozenset[str]) -> str:
    more = f" and {len(names) - 5} more" * (len(names) > 5)
    return ", ".join(sorted(names)[:5]) + more


def shared_info(runs: Sequence[Instance], good: Sequence[Array]) -> mne.Info:
    """Describe the channels that are ``good`` in any run, in the first run's order."""
    names = {run.ch_names[i] for run, own in zip(runs, good, strict=True) for i in own}
    first = runs[0].info
    info = pick_channels(first, np.flatnonzero(np.isin(first["ch_names"], list(names))))
    info["bads"] = []
    # The ICA applies its projectors to whatever it unmixes, so all must have had them.
    info["projs"][:] = [
        projector
        for projector in info["projs"]
        if all(_has_projector(run.info, projector) for run in runs[1:])
    ]
    return info


def _has_projector(info: mne.Info, projector: mne.Projection) -> bool:
    return any(
        other["active"] == projector["active"]
        and other["data"]["col_names"] == projector["data"]["col_names"]
        and np.array_equal(other["data"]["data"], projector["data"]["data"])
        for other in info["projs"]
    )


def join_samples(
    samples: list[Array], channels: Sequence[Sequence[str]], info: mne.Info
) -> Array:
    """Lay the runs' samples end to end, over all the channels of ``info``.

    Where a run lacks a channel, it is predicted from those that every run has, by a
    regression learnt in the other runs. So the other runs keep that channel.
    """
    if len(samples) == 1:
        return samples[0]
    row = {name: index for index, name in enumerate(info["ch_names"])}
    bounds = np.cumsum([0, *(part.shape[1] for part in samples)])
    joined = np.zeros((len(row), bounds[-1]), np.float32)
    parts = np.split(joined, bounds[1:-1], axis=1)
    present = np.zeros((len(parts), len(row)), dtype=bool)
    for part, has, values, names in zip(parts, present, samples, channels, strict=True):
        rows = [row[name] for name in names]
        part[rows], has[rows] = values, True
    common = present.all(axis=0)
    if common.all():
        return joined
    if common.mean() < 0.5:
        raise ValueError(
            f"Only {common.sum()} of {len(row)} channels are good in every run, too "
            "few to stand in for the others. Fit the runs with many bad channels apart."
        )
    products = np.array([(wide := part.astype(float)) @ wide.T for part in parts])
    for channel in np.flatnonzero(~common):
        product = products[present[:, channel]].sum(axis=0)
        scale = np.sqrt(np.diag(product)[common])
        gram = product[np.ix_(common, common)] / np.outer(scale, scale)
        gram += _RIDGE * np.eye(len(gram))
        weights = np.linalg.solve(gram, product[common, channel] / scale) / scale
        for run in np.flatnonzero(~present[:, channel]):
            parts[run][channel] = weights.astype(np.float32) @ parts[run][common]
    return joined
