"""The conditions' averages and contrasts, before and after cleaning, as SVG."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup
from matplotlib.ticker import MaxNLocator
from mne.defaults import DEFAULTS

from ..._classes import HEART
from ..._style import CLASS_COLOURS
from ..._types import Array
from ...labeling.witnesses.events import POOLED
from ..averages import Average
from ..figures import AFTER_COLOUR, BEFORE_COLOUR
from ..measures import outline
from . import svg
from .findings import Findings
from .thumbnails import head_svg

_PANEL, _GAP, _MARGIN, _TOP, _PLOT = 215, 14, 62, 15, 100
_COLOURS = {
    "Before": BEFORE_COLOUR,
    "After": AFTER_COLOUR,
    "Before − after": CLASS_COLOURS[HEART],
}
# Of each of the average and the difference.
_STRONGEST = 10


@dataclass(frozen=True)
class Response:
    """A condition on a channel type; ``change`` is the difference's relative RMS."""

    condition: str
    n_trials: int
    sensors: str
    change: float
    traces: Markup
    field: Markup | None


def responses(findings: Findings) -> Iterator[Response]:
    """Yield each condition and contrast on each channel type, without bad channels."""
    info, maps = findings.maps.fit.info, findings.maps
    types = np.array(info.get_channel_types())
    good = ~np.isin(info["ch_names"], findings.recording.inst.info["bads"])
    good = good if good.any() else ~good
    averages = list(findings.changes.averages)
    averages += _contrasts(averages)
    peaks = np.zeros(len(types))
    for one in averages:
        panels = np.abs([one.before, one.after, one.before - one.after])
        peaks = np.maximum(peaks, panels.max(axis=(0, 2)))
    for average in averages:
        gone = average.before - average.after
        for part in findings.changes.sensor_spectra:
            kind = part.ch_type
            rows = (types == kind) & good
            before, after = average.before[rows], average.after[rows]
            peak = (gone[rows] ** 2).sum(axis=0).argmax()
            field = None
            if kind in maps.views and gone[rows].any():
                when = f"The difference at {1e3 * average.times[peak]:.0f} ms"
                field = head_svg(maps.views[kind], gone[:, peak] * rows, when)
            yield Response(
                average.name,
                average.n_trials,
                part.name,
                float(np.linalg.norm(gone[rows]) / (np.linalg.norm(before) or 1.0)),
                _butterflies(average.times, before, after, kind, peaks[rows].max()),
                field,
            )


def _contrasts(averages: list[Average]) -> list[Average]:
    """Return each condition less the first."""
    named = [one for one in averages if one.name != POOLED]
    return [
        Average(
            f"{one.name} − {first.name}",
            one.n_trials + first.n_trials,
            one.times,
            one.before - first.before,
            one.after - first.after,
        )
        for first in named[:1]
        for one in named[1:]
    ]


def _butterflies(
    times: Array, before: Array, after: Array, kind: str, reach: float
) -> Markup:
    scaling = DEFAULTS["scalings"].get(kind, 1.0)
    panels = scaling * np.array([before, after, before - after])
    peaks = np.abs(panels).max(axis=2)
    shown = np.unique(np.argsort(peaks[[0, 2]], axis=1)[:, -_STRONGEST:])
    reach, span = scaling * reach or 1.0, (times[-1] - times[0]) or 1.0
    unit = DEFAULTS["units"].get(kind, "AU")
    body = [svg.text(_MARGIN - 8, _TOP + 8, f"{float(f'{reach:.2g}'):g} {unit}", "end")]
    body.append(svg.text(_MARGIN - 8, _TOP + _PLOT / 2 + 4, "0", "end"))
    ticks = np.array(MaxNLocator(4, steps=[1, 2, 5]).tick_values(times[0], times[-1]))
    ticks = ticks[(ticks >= times[0]) & (ticks < times[0] + 0.85 * span)]
    for place, (name, colour) in enumerate(_COLOURS.items()):
        left, foot = _MARGIN + place * (_PANEL + _GAP), _TOP + _PLOT + 13
        body.append(svg.text(left, 10, name))
        body.append(svg.text(left + _PANEL, foot, "ms", "end"))
        for tick in ticks:
            x = left + _PANEL * (tick - times[0]) / span
            body.append(svg.line([x, x], [_TOP, _TOP + _PLOT], "#ddd", 1))
            body.append(svg.text(x, foot, f"{1e3 * tick:z.0f}", "middle"))
        for row in panels[place, shown]:
            samples, values = outline(row, _PANEL)
            x = left + _PANEL * (times[samples] - times[0]) / span
            body.append(
                svg.line(x, _TOP + _PLOT / 2 * (1 - values / reach), colour, 0.5)
            )
    size = _MARGIN + 3 * _PANEL + 2 * _GAP, _TOP + _PLOT + 16
    return svg.picture(*size, "The average before and after, and the difference", body)
