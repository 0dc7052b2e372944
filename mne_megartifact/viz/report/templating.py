"""The Jinja environment of every page. It escapes all that is not marked safe."""

from collections.abc import Iterable

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..._style import CLASS_COLOURS


def count(number: int, noun: str) -> str:
    """Write a number and a noun that agrees with it."""
    return f"{number} {noun}{'s' * (number != 1)}"


def listed(words: Iterable[str]) -> str:
    """Join words with commas and a last "and"."""
    items = list(words)
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=StrictUndefined,
)
TEMPLATES.filters.update(counted=count, listed=listed, shown=format)
TEMPLATES.globals.update(colours=CLASS_COLOURS)
