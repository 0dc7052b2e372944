"""An explanation as a figure."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mne.viz.utils import plt_show
from scipy.spatial.distance import cdist

from ..components.sensors import Sensors, lacking_positions, unit
from .figures import check_axes

if TYPE_CHECKING:
    from ..training.explanation import Explanation

_COLOURS = "RdBu_r"
_SAME_SITE = 0.005
_N_NAMED = 8
_ROUNDING = 1e-5
_PANELS: list[Any] = [["trace", "map"], ["stretches", "sensors"]]


def plot_explanation(
    explanation: "Explanation", show: bool, axes: Any = None
) -> Figure:
    """Draw the stretches on the left and the sensors on the right."""
    if axes is not None:
        given = check_axes(axes, (4,))
        _fill(dict(zip(sum(_PANELS, []), given, strict=True)), explanation)
        return given[0].figure
    figure, panels = pyplot.subplot_mosaic(
        _PANELS,
        figsize=(12, 5.5),
        width_ratios=[2.8, 1],
        height_ratios=[1.5, 1],
        layout="constrained",
    )
    figure.suptitle(
        f"ICA{explanation.component:03d}: {explanation.label} (probability "
        f"{explanation.probability:.2f}). Red speaks for this label, blue against."
    )
    _fill(panels, explanation)
    plt_show(show)
    return figure


def _fill(axes: dict[Any, Axes], explanation: "Explanation") -> None:
    _draw_time(axes["trace"], axes["stretches"], explanation)
    axes["map"].set_axis_off()
    if np.abs(explanation.sensor_importance).max() > _ROUNDING:
        _name_sensors(axes["sensors"], explanation)
        if not lacking_positions(explanation.info):
            _draw_sensors(axes["map"], explanation)
    else:
        axes["sensors"].set_axis_off()
        axes["map"].text(0.5, 0.2, "The topography plays no part", ha="center")
    for ax in axes.values():
        ax.spines[["top", "right"]].set_visible(False)


def _shades(importance: np.ndarray) -> np.ndarray:
    scaled = importance / (np.abs(importance).max() or 1.0)
    return pyplot.get_cmap(_COLOURS)(0.5 + 0.4 * scaled)


def _draw_time(trace: Axes, bars: Axes, explanation: "Explanation") -> None:
    times, importance = explanation.times, explanation.time_importance
    # No line is drawn across a BAD_ span.
    gaps = np.flatnonzero(np.diff(times) > 2.5 * np.median(np.diff(times))) + 1
    line = (np.insert(values, gaps, np.nan) for values in (times, explanation.waveform))
    trace.plot(*line, color="0.1", lw=0.5)
    trace.broken_barh(
        list(zip(explanation.onsets, explanation.durations, strict=True)),
        (0, 1),
        facecolors=_shades(importance),
        alpha=0.75,
        lw=0,
        transform=trace.get_xaxis_transform(),
    )
    trace.set(xlim=(times[0], times[-1]), yticks=[], ylabel="Time course")
    bars.sharex(trace)
    bars.bar(
        explanation.onsets,
        importance,
        explanation.durations,
        align="edge",
        color=_shades(np.sign(importance)),
    )
    bars.axhline(0, color="0.3", lw=0.6)
    bars.set(xlabel="Time (s)", ylabel="Fall in log-odds\nwhen blanked")


def _name_sensors(ax: Axes, explanation: "Explanation") -> None:
    importance = explanation.sensor_importance
    strongest = np.argsort(-np.abs(importance))[:_N_NAMED]
    rows, values = np.arange(len(strongest)), importance[strongest]
    ax.barh(rows, values, color=_shades(np.sign(values)))
    names = [explanation.info["ch_names"][pick] for pick in strongest]
    ax.set_yticks(rows, names, fontsize="small", parse_math=False)
    ax.invert_yaxis()
    ax.set_xlabel("Fall in log-odds when blanked")


def _draw_sensors(ax: Axes, explanation: "Explanation") -> None:
    """Draw the helmet from above; the channels of one site add up."""
    sensors = Sensors.from_info(explanation.info)
    positions = sensors.moved(*sensors.helmet_frame()[:2]).positions
    leaders = (cdist(positions, positions) < _SAME_SITE).argmax(axis=1)
    sites = np.unique(leaders)
    importance = np.bincount(leaders, explanation.sensor_importance)[sites]
    arcs = np.arccos(np.clip(unit(positions[sites])[:, 2:], -1, 1))
    points = unit(positions[sites, :2]) * arcs / max(arcs.max(), np.pi / 2)
    size = min(9000 / len(sites), 120)
    x, y = points.T
    ax.scatter(x, y, size, _shades(importance), edgecolors="0.5", linewidths=0.4)
    ax.set(aspect="equal", xlim=(-1.1, 1.1), ylim=(-1.1, 1.1))
    ax.set_title("Sensors from above, nose up", fontsize="medium")
