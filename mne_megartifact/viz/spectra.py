"""Sensor spectra before and after cleaning."""

import warnings
from typing import TYPE_CHECKING, Any

import mne
from matplotlib.ticker import LogLocator
from mne.defaults import DEFAULTS

from .._types import Array
from ..components.decomposition import Instance
from .figures import (
    AFTER_COLOUR,
    BEFORE_COLOUR,
    TEXT_SIZE,
    check_axes,
    finish,
    new_figure,
    set_heading,
    tidy,
)
from .measures import decibels
from .power import WINDOW_SECONDS, SensorSpectra, spectra_by_type

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_spectra(
    before: Instance,
    after: Instance,
    *,
    picks: Any = None,
    axes: Any = None,
    show: bool = True,
) -> "Figure":
    """Plot the mean spectrum of each sensor type before and after cleaning.

    Bad channels and ``BAD_`` spans are left out.

    Parameters
    ----------
    before, after : mne.io.BaseRaw | mne.BaseEpochs
        The same recording, as it came and cleaned.
    picks : str | array-like | slice | None
        The channels of ``before`` to average, as in MNE. ``None`` means MEG and EEG.
    axes : array of matplotlib.axes.Axes, shape (2, n_types) | None
        Where to draw. ``None`` makes a new figure.
    show : bool
        Whether to show a new figure.

    Returns
    -------
    fig : matplotlib.figure.Figure
        One column per sensor type: the spectra, and their difference below.

    See Also
    --------
    make_report : These spectra, with the change in each band.
    mne.io.Raw.compute_psd : Any other spectrum.

    Examples
    --------
    >>> from mne_megartifact.viz import plot_spectra
    >>> cleaned = ica.apply(raw.copy(), exclude=[0])
    >>> fig = plot_spectra(raw, cleaned, show=False)
    """
    spectra = measure_spectra(before, after, picks)
    if axes is not None:
        grid = check_axes(axes, (2, len(spectra)))
        _fill(grid, spectra)
        return grid[0, 0].figure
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
    length = round(WINDOW_SECONDS * before.info["sfreq"])
    length = min(length, len(before.times), len(after.times))
    first = _welch(before, picks, length)
    names = [name for name in first.ch_names if name not in first.info["bads"]]
    names = names or first.ch_names
    if missing := [name for name in names if name not in after.ch_names]:
        raise ValueError(
            f"after lacks channels of before: {', '.join(missing)}. Leave them out "
            "with picks."
        )
    second = _welch(after, names, length)
    powers = [part.get_data(names, exclude=()) for part in (first, second)]
    powers = [power.mean(axis=0) if power.ndim == 3 else power for power in powers]
    return spectra_by_type(first.get_channel_types(names), first.freqs, *powers)


def _welch(inst: Instance, picks: Any, length: int) -> Any:
    with warnings.catch_warnings():
        # SciPy shortens the window for a brief stretch between BAD_ spans.
        warnings.filterwarnings("ignore", "nperseg")
        return inst.compute_psd(
            "welch",
            picks=picks,
            n_fft=length,
            n_overlap=length - round(length / 3),
            window="hann",
            verbose="error",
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
    _fill(grid, spectra)


def _fill(grid: Array, spectra: list[SensorSpectra]) -> None:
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
        bottom.set(xlabel="Frequency (Hz)", ylabel="Change (dB)")
        set_heading(top, f"{part.name}: {part.removed:z.0%} less power at 1–100 Hz")
        for ax in (top, bottom):
            ax.set(xscale="log", xlim=(part.freqs[0], part.freqs[-1]))
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            ax.xaxis.set_major_formatter("{x:g}")
            ax.minorticks_off()
            tidy(ax)
            ax.grid(alpha=0.25)
    grid[0, 0].legend(fontsize=TEXT_SIZE, frameon=False, loc="lower left")
