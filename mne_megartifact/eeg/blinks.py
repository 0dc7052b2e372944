"""Find blinks in one EEG or EOG channel, without ICA."""

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.utils import logger, warn
from scipy.special import logit

from .._checks import check_option
from .._types import Array, Verbose
from ..components.spans import runs
from .annotations import annotations_for
from .blink_network import WEIGHTS, SigmoidNetwork
from .blink_shape import find_pulses
from .blink_windows import window_statistics
from .channels import find_derivation, read_derivation

_SHORTEST = 1.0  # s
_SLOWEST = 20.0  # Hz
_PLAUSIBLE = 0.1
_COMPANY = 300.0  # s on each side


@mne.verbose
def find_blinks(
    raw: mne.io.BaseRaw,
    ch_name: str | None = None,
    *,
    method: str = "shape",
    description: str = "blink",
    verbose: Verbose = None,
) -> mne.Annotations:
    """Find the blinks in one frontal EEG or EOG channel.

    Parameters
    ----------
    raw : mne.io.BaseRaw
        The recording, filtered or not. It is not changed.
    ch_name : str | None
        A frontal or EOG channel of either polarity, or a derivation such as
        ``"Fp2-F8"``. ``None`` means Fp1-F7, however the file spells those.
    method : "shape" | "published"
        ``"shape"`` judges each pulse by its form, size and neighbours, and marks each
        blink. ``"published"`` judges 10 s windows by six statistics, and marks each
        window that holds a blink.
    description : str
        The text of the annotations. With ``"BAD_blink"`` MNE rejects those spans.
    verbose : bool | str | int | None
        How much to log, as in MNE.

    Returns
    -------
    blinks : mne.Annotations
        Ready for ``raw.set_annotations``; empty if there are none.

    See Also
    --------
    mne_megartifact.label_components : Find the eyes' components in MEG.
    mne.preprocessing.find_eog_events : A threshold that assumes there are blinks.

    Examples
    --------
    >>> from mne_megartifact.eeg import find_blinks
    >>> from mne_megartifact.simulation import simulate_eeg
    >>> eeg, _ = simulate_eeg("biosemi32", 20, artifacts=["eye blink"], seed=1)
    >>> blinks = find_blinks(eeg, "Fp1")
    >>> print(blinks.description[0])
    blink
    """
    if not isinstance(raw, mne.io.BaseRaw):
        raise TypeError(f"raw must be an mne.io.Raw, got {type(raw).__name__}.")
    if not isinstance(ch_name, str | None):
        raise TypeError(f"ch_name must be the name of one channel, got {ch_name!r}.")
    check_option("method", method, ("shape", "published"))
    channels = find_derivation(raw.info, "Fp1-F7" if ch_name is None else ch_name)
    name, sfreq = " minus ".join(channels), raw.info["sfreq"]
    _check_channels(raw.info, channels)
    values = 1e6 * read_derivation(raw, channels)
    pieces = [
        (run.start / sfreq, values[run.start : run.stop])
        for run in runs(np.isfinite(values))
        if len(run) >= _SHORTEST * sfreq
    ]
    if not pieces or sfreq < _SLOWEST:
        seconds = np.isfinite(values).sum() / sfreq
        raise ValueError(
            f"Finding blinks needs {_SHORTEST:g} s of data without NaN, sampled at "
            f"{_SLOWEST:g} Hz or more; {name} has {seconds:g} s "
            f"at {sfreq:g} Hz."
        )
    if not any(np.ptp(part) for _, part in pieces):
        warn(f"{name} is flat, so it shows no blinks. Pass another ch_name.")
    network = SigmoidNetwork.read(WEIGHTS / f"{method}.json")
    find = _blinks if method == "shape" else _windows
    starts, stops = find(pieces, sfreq, network)
    found = "blinks" if method == "shape" else "windows with blinks"
    logger.info(f"Found {len(starts)} {found} in {name}")
    return annotations_for(raw, starts, stops - starts, description)


def _check_channels(info: mne.Info, channels: list[str]) -> None:
    for name in channels:
        if info["chs"][info["ch_names"].index(name)]["unit"] in (
            FIFF.FIFF_UNIT_T,
            FIFF.FIFF_UNIT_T_M,
        ):
            raise ValueError(
                f"{name} is a MEG channel, and find_blinks reads EEG or EOG. For MEG, "
                "fit an ICA and call label_components."
            )
        if name in info["bads"]:
            warn(f"{name} is marked bad. Pass another ch_name, such as 'Fp2-F8'.")


def _blinks(
    pieces: list[tuple[float, Array]], sfreq: float, network: SigmoidNetwork
) -> tuple[Array, Array]:
    rows = []
    for onset, values in pieces:
        pulses = find_pulses(values, sfreq)
        spans = onset + np.c_[pulses.starts, pulses.stops]
        proba = np.maximum(network(pulses.features), 0.8 * pulses.habitual())
        rows.append(np.c_[spans, pulses.signs, proba])
    table = np.vstack(rows)
    table = table[table[:, 3] > _PLAUSIBLE]
    sides = [table[table[:, 2] == sign] for sign in (1, -1)]
    sides = [side[_accepted(side[:, 0], side[:, 3])] for side in sides]
    # All blinks point the same way in one channel.
    starts, stops = max(sides, key=lambda side: side[:, 3].sum())[:, :2].T
    # Two peaks of one long closure are one blink.
    first = starts >= np.r_[-np.inf, (starts + stops)[:-1] / 2]
    starts, stops = starts[first], stops[first]
    return starts, np.minimum(stops, np.r_[starts[1:], np.inf])


def _accepted(times: Array, proba: Array) -> Array:
    """Judge each pulse along with its company.

    Where a person blinks, most plausible pulses are beyond doubt, and the doubtful ones
    are blinks too. Eye movements give many doubtful pulses and a few convincing ones.
    """
    first, last = np.searchsorted(np.sort(times), [times - _COMPANY, times + _COMPANY])
    total = np.r_[0, np.cumsum(proba[np.argsort(times)])]
    company = (total[last] - total[first] + 0.25) / (last - first + 0.5)
    return logit(proba) + 2 * (logit(company) - 0.6) > 0


def _windows(
    pieces: list[tuple[float, Array]], sfreq: float, network: SigmoidNetwork
) -> tuple[Array, Array]:
    rows = []
    for onset, values in pieces:
        edges, statistics = window_statistics(values, sfreq)
        rows.append(onset + np.c_[edges[:-1], edges[1:]][network(statistics) > 0.5])
    starts, stops = np.vstack(rows).T
    return starts, stops
