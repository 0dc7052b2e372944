"""The report's small pictures as HTML: a matplotlib figure each takes too long."""

from base64 import b64encode
from html import escape
from io import BytesIO
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.image import imsave

from ..._types import Array
from ..figures import AFTER_COLOUR, BEFORE_COLOUR
from ..measures import decibels, outline, spectrum
from ..scalp import VIEW_NAMES, ScalpMaps, head_outline
from ..traces import Traces

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEIGHT, _PLOT_HEIGHT, _MARGIN = 116, 100, 44
_SECONDS = 10.0


def figure_html(figure: "Figure", description: str) -> str:
    """Return a figure as an image that needs no other file."""
    png = BytesIO()
    figure.savefig(png, format="png", dpi=120)
    return (
        f'<img class="img-fluid" width="{96 * figure.get_figwidth():.0f}" '
        f'alt="{escape(description)}" src="{_data_url(png)}">'
    )


def map_svg(maps: ScalpMaps, pick: int) -> str:
    """Return a component's map."""
    png = BytesIO()
    imsave(png, maps.pixels(pick), format="png")
    is_head = maps.is_head(pick)
    style = "clip-path:circle(50%)" if is_head else "image-rendering:pixelated"
    body = (
        f'<image x="10" y="10" width="80" height="80" style="{style}" '
        f'href="{_data_url(png)}"/>'
    )
    for line in head_outline() if is_head else ():
        body += _line(50 + 40 * line[:, 0], 50 - 40 * line[:, 1], "#262626", 1)
    return _svg(100, 94, f"Map: {VIEW_NAMES[maps.view_of(pick)]}", body)


def excerpt_svg(before: Traces, after: Traces, pick: int) -> str:
    """Return the ten seconds in which most was removed, before above after."""
    width, sfreq = 480, before.sfreq
    first = round(before.busiest_start(after, pick, _SECONDS) * sfreq)
    rows = [
        t.values[pick, first : first + round(_SECONDS * sfreq)] for t in (before, after)
    ]
    top, bottom = np.max(rows), np.min(rows)
    gain = 0.47 * _PLOT_HEIGHT / max(top - bottom, 4)
    body = ""
    styles = (("Before", BEFORE_COLOUR, 0.25), ("After", AFTER_COLOUR, 0.75))
    for row, (name, colour, place) in zip(rows, styles, strict=True):
        samples, values = outline(row, width)
        x = _MARGIN + (width - _MARGIN) * samples / len(row)
        y = place * _PLOT_HEIGHT - gain * (values - (top + bottom) / 2)
        body += _line(x, y, colour, 0.8) + _text(0, place * _PLOT_HEIGHT + 4, name)
    body += _text(_MARGIN, _HEIGHT - 3, f"{first / sfreq:.4g} s")
    body += _text(width, _HEIGHT - 3, f"{(first + len(rows[0])) / sfreq:.4g} s", "end")
    return _svg(width, _HEIGHT, "Time course before and after cleaning", body)


def spectrum_svg(before: Traces, after: Traces, pick: int) -> str:
    """Return the component's spectrum before and after, over 50 dB."""
    width, body, peak = 190, "", None
    for traces, colour in ((before, BEFORE_COLOUR), (after, AFTER_COLOUR)):
        freqs, power = spectrum(traces.values[pick, traces.usable], traces.sfreq)
        shown = freqs <= before.fmax
        level = decibels(power[shown])
        peak = level.max() if peak is None else peak
        y = 2 + (_PLOT_HEIGHT - 3) * np.clip((peak - level) / 50, 0, 1)
        body += _line(4 + (width - 8) * freqs[shown] / before.fmax, y, colour, 1.1)
    body += _line(np.array([4, width - 4]), np.full(2, _PLOT_HEIGHT), "#999", 1)
    step = 50 if before.fmax > 110 else 20
    for tick in range(0, int(0.85 * before.fmax), step):
        x = 4 + (width - 8) * tick / before.fmax
        body += _text(x, _HEIGHT - 3, str(tick), "middle")
    body += _text(width, _HEIGHT - 3, "Hz", "end")
    return _svg(width, _HEIGHT, "Spectrum before and after cleaning", body)


def _data_url(png: BytesIO) -> str:
    return f"data:image/png;base64,{b64encode(png.getvalue()).decode()}"


def _svg(width: int, height: int, description: str, body: str) -> str:
    return (
        f'<svg role="img" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-size="11" fill="#555">'
        f"<title>{escape(description)}</title>{body}</svg>"
    )


def _line(x: Array, y: Array, colour: str, width: float) -> str:
    points = " ".join(map("{:.1f},{:.1f}".format, x.tolist(), y.tolist()))
    return (
        f'<polyline fill="none" stroke="{colour}" stroke-width="{width}" '
        f'stroke-linejoin="round" points="{points}"/>'
    )


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'
