"""The note that cleaned data carry about how they were cleaned."""

import mne

from .._version import __version__


def record_cleaning(info: mne.Info, method: str, model: str) -> None:
    """Add the package version, method and model to ``info["description"]``."""
    note = (
        f"Cleaned by mne-megartifact {__version__} (method: {method}; model: {model})"
    )
    info["description"] = "\n".join(filter(None, [info["description"], note]))
