"""The few SVG elements that the report draws with. Text stays text."""

from base64 import b64encode
from collections.abc import Iterable
from io import BytesIO

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike


def picture(
    width: int, height: int, description: str, body: Iterable[Markup]
) -> Markup:
    """Return a whole picture."""
    return Markup(
        '<svg role="img" width="{0}" height="{1}" viewBox="0 0 {0} {1}" '
        'font-size="11" fill="#555"><title>{2}</title>{3}</svg>'
    ).format(width, height, description, Markup().join(body))


def line(x: ArrayLike, y: ArrayLike, colour: str, width: float) -> Markup:
    """Return a line through points."""
    numbers = np.column_stack([x, y]).ravel().tolist()
    points = "%.1f,%.1f " * (len(numbers) // 2) % tuple(numbers)
    return Markup(
        '<polyline fill="none" stroke="{}" stroke-width="{}" stroke-linejoin="round" '
        'points="{}"/>'
    ).format(colour, width, points)


def text(x: float, y: float, words: str, anchor: str = "start") -> Markup:
    """Return a label."""
    element = Markup('<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>')
    return element.format(x, y, anchor, words)


def data_url(png: BytesIO) -> str:
    """Return an address that holds the image itself."""
    return f"data:image/png;base64,{b64encode(png.getvalue()).decode()}"
