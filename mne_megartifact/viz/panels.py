"""Panels that are built once and refilled, for the figures and the window alike."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from .._classes import BRAIN, CLASSES
from .._style import CLASS_COLOURS, SEGMENT_SHADES
from .._types import Array
from .figures import AFTER_COLOUR, BEFORE_COLOUR, TEXT_SIZE, set_heading, tidy
from .measures import outline, spectrogram
from .segments import shade_segments

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

    from ..labeling.segments import SegmentScores

Translate: TypeAlias = Callable[[str], str]
# Time courses of one length; one that is not ready yet is None.
Rows: TypeAlias = Sequence[Array | None]

_ROW_COLOURS = (BEFORE_COLOUR, AFTER_COLOUR, CLASS_COLOURS[BRAIN])
_DYNAMIC_RANGE = 50.0


def _ready(rows: Rows) -> dict[int, Array]:
    return {place: row for place, row in enumerate(rows) if row is not None}


class TracePanel:
    """Stacked traces over the whole recording, above a window on them."""

    def __init__(
        self, whole: "Axes", window: "Axes", names: Sequence[str], tr: Translate = str
    ) -> None:
        self.whole, self.window, self._tr = whole, window, tr
        self.lines = {}
        for ax, width in ((whole, 0.6), (window, 0.8)):
            tidy(ax)
            self.lines[ax] = [
                ax.plot([], [], color=colour, lw=width)[0]
                for colour in _ROW_COLOURS[: len(names)]
            ]
            ax.set_yticks(-np.arange(len(names)), [tr(name) for name in names])
            ax.set_ylim(0.47 - len(names), 0.53)
            ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            ax.tick_params(axis="y", length=0)
            ax.spines["left"].set_visible(False)
        set_heading(whole, tr("Whole recording"))
        window.set_xlabel(tr("Time (s)"), labelpad=1)
        self._frame = Rectangle(
            (0, 0), 0, 1, fill=False, lw=1.4, zorder=5, clip_on=False
        )
        self._frame.set_transform(whole.get_xaxis_transform())
        whole.add_artist(self._frame)
        self._rows: dict[int, Array] = {}
        self._sfreq = 1.0

    @property
    def changing(self) -> list["Artist"]:
        """All that differs from one component or moment to the next."""
        return [*self.whole.collections, *self.whole.lines, self._frame, self.window]

    def add_legend(self) -> None:
        """Say above the panel what the shades mean."""
        handles = [Patch(visible=False, label=self._tr("P(artifact)"))] + [
            Patch(color=colour, alpha=0.55, lw=0, label=f"> {threshold}")
            for threshold, colour in sorted(SEGMENT_SHADES.items())
        ]
        self.whole.legend(
            handles=handles,
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=len(handles),
            fontsize=TEXT_SIZE,
            frameon=False,
            borderpad=0,
            borderaxespad=0.3,
            handlelength=1,
            handletextpad=0.4,
            columnspacing=1,
        )

    def show(self, rows: Rows, sfreq: float) -> None:
        """Fill the upper axes; :meth:`scroll` fills the lower."""
        self._rows, self._sfreq = _ready(rows), sfreq
        self._fill(self.whole, 0, len(self._rows[0]), 500)

    def shade(self, scores: "SegmentScores", pick: int) -> None:
        """Shade a component's segments, in place of the last one's."""
        for ax in (self.whole, self.window):
            for shade in list(ax.collections):
                shade.remove()
            shade_segments(ax, scores, pick)

    def scroll(self, start: float, seconds: float) -> None:
        """Show ``seconds`` from ``start`` in the lower axes."""
        n_times = len(self._rows[0])
        first = int(np.clip(round(start * self._sfreq), 0, max(n_times - 2, 0)))
        last = min(first + max(round(seconds * self._sfreq), 2), n_times)
        height = self._fill(self.window, first, last, 1300)
        self._frame.set_bounds(first / self._sfreq, 0, (last - first) / self._sfreq, 1)
        heading = self._tr("Close-up (rows {height:.0f} SD apart)")
        set_heading(self.window, heading.format(height=height))

    def _fill(self, ax: "Axes", first: int, last: int, n_bins: int) -> float:
        """Draw the rows to one scale, and return the distance between them."""
        outlines = {
            k: outline(row[first:last], n_bins) for k, row in self._rows.items()
        }
        low = min(values.min() for _, values in outlines.values())
        high = max(values.max() for _, values in outlines.values())
        height = max(np.ceil(1.05 * (high - low)), 4)
        for row, line in enumerate(self.lines[ax]):
            if row in outlines:
                samples, values = outlines[row]
                heights = (values - (low + high) / 2) / height - row
                line.set_data((first + samples) / self._sfreq, heights)
            else:
                line.set_data([], [])
        ax.set_xlim(first / self._sfreq, last / self._sfreq)
        return float(height)


class SpectrogramPanel:
    """Spectrograms side by side, on one colour scale."""

    def __init__(
        self, axes: Sequence["Axes"], names: Sequence[str], tr: Translate = str
    ) -> None:
        self.images = []
        for ax, name in zip(axes, names, strict=True):
            image = ax.imshow([[np.nan]], aspect="auto", origin="lower", cmap="magma")
            image.set(interpolation="nearest", interpolation_stage="data")
            self.images.append(image)
            tidy(ax)
            set_heading(ax, tr(name))
            ax.set_xlabel(tr("Time (s)"), labelpad=1)
            ax.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
            ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        for ax in axes[1:]:
            ax.set_yticks([])
        axes[0].set_ylabel(tr("Frequency (Hz)"))
        bar_axes = axes[-1].inset_axes((1.03, 0, 0.03, 1))
        bar = axes[-1].figure.colorbar(
            self.images[0], cax=bar_axes, ticks=[-40, -20, 0]
        )
        bar.set_label(tr("dB from the peak"), size=TEXT_SIZE, labelpad=4)
        bar_axes.tick_params(labelsize=TEXT_SIZE, length=2)
        for image in self.images:
            image.set_clim(-_DYNAMIC_RANGE, 0)

    def show(self, rows: Rows, sfreq: float, fmax: float) -> None:
        """Draw one spectrogram per row."""
        ready = _ready(rows)
        powers = {place: spectrogram(row, sfreq, fmax) for place, row in ready.items()}
        peak = np.percentile(powers[0], 99.9)
        for place, image in enumerate(self.images):
            image.set_data(powers.get(place, np.full((1, 1), np.nan)) - peak)
            image.set_extent((0, len(ready[0]) / sfreq, 0, fmax))


class ProbabilityPanel:
    """One bar per class."""

    def __init__(self, ax: "Axes", tr: Translate = str) -> None:
        rows = range(0, -len(CLASSES), -1)
        self._bars = ax.barh(rows, 0, height=0.7, color=list(CLASS_COLOURS.values()))
        self._numbers = [ax.text(0, y, "", va="center", size=TEXT_SIZE) for y in rows]
        for y, label in zip(rows, CLASSES, strict=True):
            ax.text(-0.04, y, tr(label), ha="right", va="center", size=TEXT_SIZE)
        ax.set(xlim=(0, 1.35), ylim=(0.5 - len(rows), 0.5))
        ax.set_axis_off()
        self.changing: list[Artist] = [*self._bars, *self._numbers]

    def show(self, proba: Array) -> None:
        """Set the bars to one component's probabilities."""
        for bar, number, value in zip(self._bars, self._numbers, proba, strict=True):
            bar.set_width(value)
            number.set(x=value + 0.03, text=f"{value:.2f}")
