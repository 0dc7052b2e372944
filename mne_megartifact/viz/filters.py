"""The figure of a filter comparison."""

from textwrap import fill
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from mne.defaults import DEFAULTS

from .._checks import check_option
from .._classes import EYE, OTHER
from .._style import CLASS_COLOURS
from .._types import Array
from ..eeg.iir import FAMILIES, Specification, ringing_samples

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..eeg.filters import FilterComparison

_AFTER, _BEFORE = CLASS_COLOURS[EYE], CLASS_COLOURS[OTHER]


def plot_comparison(
    comparison: "FilterComparison",
    spec: Specification,
    ch_type: str | None,
    axes: Any,
    show: bool,
) -> "Figure":
    """Draw one column per family: the response, then the spectra."""
    types = comparison.before.get_channel_types(unique=True)
    ch_type = ch_type or ("eeg" if "eeg" in types else types[0])
    check_option("ch_type", ch_type, types)
    count, is_new = len(comparison.families), axes is None
    if is_new:
        import matplotlib.pyplot as plt

        size = (1 + 3 * count, 6)
        figure, axes = plt.subplots(2, count, figsize=size, layout="constrained")
        figure.suptitle(f"{str(spec)[0].upper()}{str(spec)[1:]}")
    if np.size(axes) != 2 * count:
        raise ValueError(f"axes must have shape (2, {count}), got {np.shape(axes)}.")
    axes = np.reshape(axes, (2, count))
    freqs, before = comparison.before.freqs[1:], _mean_power(comparison.before, ch_type)
    for family, (top, bottom) in zip(comparison.families, axes.T, strict=True):
        top.set_title(FAMILIES[family])
        bottom.plot(freqs, before, color=_BEFORE, lw=2, alpha=0.5, label="Before")
        if family in comparison.problems:
            text = fill(comparison.problems[family], 34)
            top.text(
                0.04, 0.5, text, va="center", size="small", transform=top.transAxes
            )
        else:
            _draw_response(top, comparison, spec, family)
            after = _mean_power(comparison.after[family], ch_type)
            bottom.plot(freqs, after, color=_AFTER, lw=1, label="After")
        top.set_ylim(-min(2 * spec.attenuation + 20, 160), 6)
        bottom.set_ylim(np.percentile(before, 5) - 50, before.max() + 6)
        bottom.set_xlabel("Frequency (Hz)")
        for ax in (top, bottom):
            _frequency_axis(ax, spec, freqs[0])
    unit = DEFAULTS["units"].get(ch_type, "AU")
    axes[0, 0].set_ylabel("Gain, both passes (dB)")
    axes[1, 0].set_ylabel(f"{ch_type.upper()} power (dB re 1 ({unit})²/Hz)")
    axes[1, 0].legend(loc="best", fontsize="small")
    if is_new:
        from mne.viz.utils import plt_show

        plt_show(show)
    return axes[0, 0].figure


def _mean_power(spectrum: mne.time_frequency.Spectrum, ch_type: str) -> Array:
    """Average the good channels of a type, or all of them if none is good."""
    of_type = np.array(spectrum.get_channel_types()) == ch_type
    good = of_type & ~np.isin(spectrum.ch_names, spectrum.info["bads"])
    power = spectrum.get_data("all", exclude=())[good if good.any() else of_type, 1:]
    scale = DEFAULTS["scalings"].get(ch_type, 1.0)
    return 10 * np.log10(np.maximum(power.mean(axis=0) * scale**2, 1e-30))


def _draw_response(
    ax: "Axes", comparison: "FilterComparison", spec: Specification, family: str
) -> None:
    everywhere = np.geomspace(spec.edges[0] / 100, spec.sfreq / 2, 3000)
    freqs = np.union1d(everywhere, np.linspace(spec.edges[0], spec.edges[-1], 201))
    ax.plot(freqs, comparison.response(family, freqs), color=_AFTER, lw=1.2)
    seconds = ringing_samples(comparison.sos[family]) / spec.sfreq
    ax.set_title(f"{FAMILIES[family]}\nrings for {seconds:.3g} s", fontsize="medium")


def _frequency_axis(ax: "Axes", spec: Specification, lowest: float) -> None:
    if spec.kind in ("highpass", "bandpass"):
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set_xlim(min(lowest, spec.edges[0] / 4), spec.sfreq / 2)
    else:
        reach = 4 if spec.kind == "lowpass" else 2
        ax.set_xlim(0, min(reach * spec.edges[-1], spec.sfreq / 2))
    for edge in spec.edges:
        ax.axvline(edge, color=_BEFORE, lw=0.6, ls=":")
    ax.grid(alpha=0.25)
