"""Sheets that show misjudged components, for whoever improves the simulator."""

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from mne_megartifact._classes import CLASSES
from mne_megartifact._style import CLASS_COLOURS
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.viz.scalp import ScalpMaps

ROWS_PER_SHEET = 10


def _draw_row(axes, case, pick, title, proba):
    map_ax, whole_ax, near_ax, spectrum_ax, bars_ax = axes
    ScalpMaps(Decomposition.from_ica(case.ica)).draw(map_ax, pick)
    source = case.ica.get_sources(case.filtered).get_data([pick])[0]
    times, sfreq = case.filtered.times, case.filtered.info["sfreq"]
    whole_ax.plot(times, source, lw=0.4)
    low, high = case.filtered.info["highpass"], case.filtered.info["lowpass"]
    whole_ax.set_title(
        f"{case.name} #{pick}, {case.array}, {low:g}–{high:g} Hz: {title}",
        loc="left",
        fontsize=10,
    )
    near = np.abs(times - np.clip(times[np.abs(source).argmax()], 3, times[-1] - 3)) < 3
    near_ax.plot(times[near], source[near], lw=0.6)
    freqs, power = signal.welch(source, sfreq, nperseg=int(2 * sfreq))
    spectrum_ax.semilogy(freqs[freqs <= high], power[freqs <= high])
    spectrum_ax.minorticks_off()
    columns = np.arange(len(CLASSES))
    bars_ax.bar(columns, case.shares[pick], color=[CLASS_COLOURS[c] for c in CLASSES])
    if proba is not None:
        bars_ax.plot(columns, proba, "ko")
    bars_ax.set_xticks(columns, [label[:4] for label in CLASSES], fontsize=8)
    bars_ax.set_ylim(0, 1.05)


def draw_sheets(folder, name, items):
    """Draw (case, component, title, probabilities or None) items, ten to a sheet."""
    folder.mkdir(parents=True, exist_ok=True)
    for stale in folder.glob(f"{name}-[0-9][0-9].png"):
        stale.unlink()
    for sheet, start in enumerate(range(0, len(items), ROWS_PER_SHEET)):
        rows = items[start : start + ROWS_PER_SHEET]
        height = 1.6 * len(rows) + 0.6
        figure = Figure(figsize=(18, height))
        grid = figure.subplots(
            len(rows), 5, squeeze=False, width_ratios=[1, 4, 3, 2, 1.8]
        )
        figure.subplots_adjust(0.01, 0.3 / height, 0.99, 1 - 0.4 / height, 0.16, 0.5)
        for axes, item in zip(grid, rows, strict=True):
            _draw_row(axes, *item)
        grid[0, -1].set_title("Shares (bars), probabilities (dots)", fontsize=9)
        figure.savefig(folder / f"{name}-{sheet:02d}.png", dpi=85)
