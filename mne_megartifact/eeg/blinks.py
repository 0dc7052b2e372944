"""Find blinks in one EEG or EOG channel, without ICA."""

import mne
import numpy as np
from mne.io.constants import FIFF
from mne.utils import logger, warn

from .._checks import check_option
from .._types import Array, Verbose
from ..components.spans import runs
from .annotations import annotations_for
from .blink_company import accepted, company_features
from .blink_network import WEIGHTS, read_network
from .blink_shape import Pulses, find_pulses
from .blink_windows import window_statistics
from .channels import find_derivation, read_derivation

_SHORTEST = 1.0  # s
_SLOWEST = 20.0  # Hz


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
        ``"shape"`` judges each pulse by its form and beside the person's other blinks,
        and marks each blink, and each closure of up to 2 s. ``"published"`` judges 10 s
        windows by six statistics, and marks each window that holds a blink.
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
    find = _blinks if method == "shape" else _windows
    starts, stops = find(pieces, sfreq)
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


def _blinks(pieces: list[tuple[float, Array]], sfreq: float) -> tuple[Array, Array]:
    pulses = Pulses.joined([find_pulses(values, sfreq, at) for at, values in pieces])
    alone = read_network(WEIGHTS / "shape.json")(pulses.features.T)[0]
    pulses, features = company_features(pulses, alone)
    proba = read_network(WEIGHTS / "company.json")(features.T)[0]
    # All blinks point the same way in one channel.
    sides = [accepted(pulses, proba * (pulses.signs == s)) for s in (1, -1)]
    blinks = pulses.subset(max(sides, key=lambda side: proba[side].sum()))
    spans: list[list[float]] = []
    for start, stop in sorted(zip(blinks.starts, blinks.stops, strict=True)):
        overlap = spans[-1][1] - start if spans else 0.0
        if overlap > 0 and 2 * overlap > min(stop - start, spans[-1][1] - spans[-1][0]):
            # The peaks of one closure are one blink.
            spans[-1][1] = max(stop, spans[-1][1])
        else:
            spans.append([start + max(overlap, 0), stop])
    starts, stops = np.array(spans).reshape(-1, 2).T
    return starts, stops


def _windows(pieces: list[tuple[float, Array]], sfreq: float) -> tuple[Array, Array]:
    network, rows = read_network(WEIGHTS / "published.json"), []
    for onset, values in pieces:
        edges, statistics = window_statistics(values, sfreq)
        rows.append(
            onset + np.c_[edges[:-1], edges[1:]][network(statistics.T)[0] > 0.5]
        )
    starts, stops = np.vstack(rows).T
    return starts, stops
