"""Load the libraries quickly, in a process that is ours."""

import gc
import sys
from importlib import import_module

_MODULES = ("mne_megartifact.batch.pipeline", "mne_megartifact.viz.report.page")


def load_pipeline() -> None:
    """Import all that cleaning needs, and keep the garbage collector off it.

    Torch, SciPy and Matplotlib make objects that last as long as the process. Searching
    them for garbage, while they load and again at exit, takes a second.
    """
    if _MODULES[0] in sys.modules or not gc.isenabled():
        return
    gc.disable()
    try:
        for name in _MODULES:
            import_module(name)
        gc.freeze()
    finally:
        gc.enable()
