"""The report's small pictures as HTML: a matplotlib figure each takes too long."""

from functools import cache
from io import BytesIO

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.image import imsave

from ..._types import Array
from ...audit.result import Audit
from ..audit import SIZE, draw_audit
from ..figures import AFTER_COLOUR, BEFORE_COLOUR
from ..measures import decibels, outline
from ..scalp import VIEW_NAMES, ScalpMaps, View, head_outline
from ..spectra import draw_spectra
from . import svg
from .findings import Findings

_HEIGHT, _PLOT_HEIGHT, _MARGIN = 116, 100, 44


def spectra_img(findings: Findings) -> Markup:
    """Return the sensors' spectra as an image that needs no other file."""
    draw_spectra(figure := Figure(), findings.changes.sensor_spectra)
    return _img(figure, "Spectra before and after")


def audit_img(audit: Audit) -> Markup:
    """Return the audit's figure in the same way."""
    figure = Figure(SIZE)
    figure.set_layout_engine("none")
    draw_audit(figure, audit)
    return _img(figure, "The brain signal that stays, and the artifacts that are left")


def _img(figure: Figure, description: str) -> Markup:
    figure.savefig(png := BytesIO(), format="png", dpi=120)
    element = Markup('<img class="img-fluid" width="{:.0f}" alt="{}" src="{}">')
    return element.format(96 * figure.get_figwidth(), description, svg.data_url(png))


def map_svg(maps: ScalpMaps, pick: int) -> Markup:
    """Return a component's map."""
    name = maps.view_of(pick)
    description = f"Topography: {VIEW_NAMES[name]}"
    return head_svg(maps.views[name], maps.weights[:, pick], description)


def head_svg(view: View, weights: Array, description: str) -> Markup:
    """Return the map of one value per channel of the fit."""
    png = BytesIO()
    imsave(png, view.pixels(weights), format="png")
    is_head = view.points is not None
    style = "clip-path:circle(50%)" if is_head else "image-rendering:pixelated"
    image = Markup(
        '<image x="10" y="10" width="80" height="80" style="{}" href="{}"/>'
    ).format(style, svg.data_url(png))
    return svg.picture(100, 94, description, [image, *(_head() if is_head else ())])


@cache
def _head() -> list[Markup]:
    lines = (line.T for line in head_outline())
    return [svg.line(50 + 40 * x, 50 - 40 * y, "#262626", 1) for x, y in lines]


def excerpt_svg(findings: Findings, pick: int) -> Markup:
    """Return the ten seconds in which most was removed, before above after."""
    width, sfreq = 480, findings.recording.sfreq
    first, rows = findings.changes.excerpts.read(pick, findings.highpass)
    top, bottom = rows.max(), rows.min()
    gain = 0.47 * _PLOT_HEIGHT / ((top - bottom) or 1.0)
    body = []
    styles = (("Before", BEFORE_COLOUR, 0.25), ("After", AFTER_COLOUR, 0.75))
    for row, (name, colour, place) in zip(rows, styles, strict=True):
        samples, values = outline(row, width)
        x = _MARGIN + (width - _MARGIN) * samples / len(row)
        y = place * _PLOT_HEIGHT - gain * (values - (top + bottom) / 2)
        body += [
            svg.line(x, y, colour, 0.8),
            svg.text(0, place * _PLOT_HEIGHT + 4, name),
        ]
    start, stop = (f"{round(n / sfreq, 1):g} s" for n in (first, first + rows.shape[1]))
    body.append(svg.text(_MARGIN, _HEIGHT - 3, start))
    body.append(svg.text(width, _HEIGHT - 3, stop, "end"))
    return svg.picture(width, _HEIGHT, "Time course before and after cleaning", body)


def spectrum_svg(findings: Findings, pick: int) -> Markup:
    """Return the component's spectrum before and after, over 50 dB."""
    width, fmax, freqs = 190, findings.fmax, findings.changes.freqs
    shown = (freqs >= min(findings.highpass or 0, freqs[-1])) & (freqs <= fmax)
    levels = decibels(findings.changes.component_spectra(pick)[:, shown])
    depths = np.clip((levels[0].max(initial=-np.inf) - levels) / 50, 0, 1)
    x = 4 + (width - 8) * freqs[shown] / fmax
    body = [
        svg.line(x, 2 + (_PLOT_HEIGHT - 3) * depth, colour, 1.1)
        for depth, colour in zip(depths, (BEFORE_COLOUR, AFTER_COLOUR), strict=True)
    ]
    body.append(svg.line([4, width - 4], [_PLOT_HEIGHT] * 2, "#999", 1))
    for tick in range(0, int(0.85 * fmax), 50 if fmax > 110 else 20):
        at = 4 + (width - 8) * tick / fmax
        body.append(svg.text(at, _HEIGHT - 3, str(tick), "middle"))
    body.append(svg.text(width, _HEIGHT - 3, "Hz", "end"))
    return svg.picture(width, _HEIGHT, "Spectrum before and after cleaning", body)
