"""One file per cleaning method; ``METHODS`` holds all that this folder defines."""

from importlib import import_module
from pkgutil import iter_modules

from .base import REGISTERED

for _module in iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")

METHODS = dict(sorted(REGISTERED.items(), key=lambda item: item[1].rank))
