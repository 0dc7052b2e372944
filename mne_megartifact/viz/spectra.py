"""Sensor spectra before and after cleaning."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from matplotlib.ticker import LogLocator
from mne.defaults import DEFAULTS

from .._types import Array
from ..components.decomposition import Instance
from .figures import (
    AFTER_COLOUR,
    BEFORE_COLOUR,
    TEXT_SIZE,
    finish,
    new_figure,
    set_heading,
    tidy,
)
from .measures import decibels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TYPE_NAMES = {"mag": "MEG", "grad": "Planar gradiometers", "eeg": "EEG"}
_LOWEST = 1.0


@dataclass(frozen=True)
class SensorSpectra:
    """The mean power density of one channel type, before and after."""

    ch_type: str
    name: str
    freqs: Array
    before: Array
    after: Array

    @property
    def removed(self) -> float:
        """The share of the power from 1 Hz up that is gone."""
        band = self.freqs >= _LOWEST
        total = self.before[band].sum()
        return float(1 - self.after[band].sum() / total) if total > 0 else 0.0


def plot_spectra(
    before: Instance, after: Instance, *, picks: Any = None, show: bool = True
) -> "Figure":
    """Plot the mean spectrum of each sensor type before and after cleaning.

    Bad channels and ``BAD_`` spans are left out.

    Parameters
    ----------
    before, after : mne.io.BaseRaw | mne.BaseEpochs
        The same recording, as it came and cleaned.
    picks : str | array-like | slice | None
        The channels of ``before`` to average, as in MNE. ``None`` means MEG and EEG.
    show : bool
        Whether to show the figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        One column per sensor type: the spectra, and their difference below.
    """
    spectra = measure_spectra(before, after, picks)
    figure = new_figure()
    draw_spectra(figure, spectra)
    return finish(figure, show)


def measure_spectra(
    before: Instance, after: Instance, picks: Any
) -> list[SensorSpectra]:
    """Return Welch spectra from 2 s windows, per channel type."""
    for name, inst in (("before", before), ("after", after)):
        if not isinstance(inst, Instance):
            raise TypeError(f"{name} must be Raw or Epochs, got {type(inst).__name__}.")
    if before.info["sfreq"] != after.info["sfreq"]:
        raise ValueError(
            f"before is sampled at {before.info['sfreq']:g} Hz and after at "
            f"{after.info['sfreq']:g} Hz. Pass one recording, uncleaned and cleaned."
        )
    if picks is None:
        picks = mne.pick_types(before.info, meg=True, eeg=True, ref_meg=False)
    length = min(round(2 * before.info["sfreq"]), len(before.times), len(after.times))
    first = _welch(before, picks, length)
    names = [name for name in first.ch_names if name not in first.info["bads"]]
    names = names or first.ch_names
    if missing := [name for name in names if name not in after.ch_names]:
        raise ValueError(
            f"after lacks channels of before: {', '.join(missing)}. Leave them out "
            "with picks."
        )
    second = _welch(after, names, length)
    types = np.array(first.get_channel_types(names))
    powers = [part.get_data(names, exclude=()) for part in (first, second)]
    powers = [power.mean(axis=0) if power.ndim == 3 else power for power in powers]
    titles = _TYPE_NAMES | ({"mag": "Magnetometers"} if "grad" in types else {})
    return [
        SensorSpectra(
            kind,
            titles.get(kind, kind),
            first.freqs[1:-1],
            *(power[types == kind, 1:-1].mean(axis=0) for power in powers),
        )
        for kind in dict.fromkeys(types.tolist())
    ]


def _welch(inst: Instance, picks: Any, length: int) -> Any:
    with warnings.catch_warnings():
        # SciPy shortens the window for a brief stretch between BAD_ spans.
        warnings.filterwarnings("ignore", "nperseg")
        return inst.compute_psd(
            "welch", picks=picks, n_fft=length, window="hann", verbose="error"
        )


def draw_spectra(figure: "Figure", spectra: list[SensorSpectra]) -> None:
    """Fill an empty figure with one column per channel type."""
    figure.set_layout_engine("none")
    figure.set_size_inches(max(5.6 * len(spectra), 9), 4.6)
    grid = figure.subplots(
        2, len(spectra), sharex=True, squeeze=False, height_ratios=(3, 1)
    )
    margin = 0.75 / figure.get_figwidth()
    figure.subplots_adjust(margin, 0.1, 0.985, 0.93, wspace=0.22, hspace=0.1)
    for (top, bottom), part in zip(grid.T, spectra, strict=True):
        gain = DEFAULTS["scalings"].get(part.ch_type, 1.0) ** 2
        before, after = decibels(gain * part.before), decibels(gain * part.after)
        top.plot(part.freqs, before, color=BEFORE_COLOUR, lw=1, ls="--", label="Before")
        top.plot(part.freqs, after, color=AFTER_COLOUR, lw=1.4, label="After")
        bottom.fill_between(part.freqs, after - before, color=AFTER_COLOUR, lw=0.8)
        # A filter's stop band would squeeze everything else into a line.
        top.set_ylim(bottom=max(top.get_ylim()[0], before.max() - 80))
        bottom.set_ylim(bottom=min(bottom.get_ylim()[0], -1))
        unit = DEFAULTS["units"].get(part.ch_type, "AU")
        unit = f"({unit})" if "/" in unit else unit
        top.set_ylabel(f"Power (dB re 1 {unit}²/Hz)")
        bottom.set(xlabel="Frequency (Hz)", ylabel="Change (dB)", xscale="log")
        bottom.set_xlim(part.freqs[0], part.freqs[-1])
        bottom.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        bottom.xaxis.set_major_formatter("{x:g}")
        bottom.minorticks_off()
        set_heading(top, f"{part.name}: {part.removed:z.0%} less power from 1 Hz up")
        for ax in (top, bottom):
            tidy(ax)
            ax.grid(alpha=0.25)
    grid[0, 0].legend(fontsize=TEXT_SIZE, frameon=False, loc="lower left")
