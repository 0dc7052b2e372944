"""Find the weights of a named model, and check them against their SHA-256."""

import ftplib
import json
import os
import re
from importlib.resources import files
from pathlib import Path
from urllib.parse import quote, urlsplit

import pooch

from .._checks import check_option
from .._types import FilePath

DEFAULT_MODEL = "megartifact-2"
WEIGHTS = Path(str(files("mne_megartifact.network"))) / "weights"


def registry() -> dict[str, str]:
    """Return the SHA-256 of each shipped model."""
    return json.loads((WEIGHTS / "registry.json").read_text())


def fetch_model(
    name: str = DEFAULT_MODEL, *, url: str | None = None, sha256: str | None = None
) -> Path:
    """Return the path of a model's weights, checked against their SHA-256.

    Shipped models come from inside the package, with no network. If ``url`` or the
    environment variable ``MNE_MEGARTIFACT_URL`` is set, they are downloaded instead,
    once, into pooch's cache (or into ``MNE_MEGARTIFACT_CACHE``).

    Parameters
    ----------
    name : str
        A shipped model, or a lab's own name together with ``url`` and ``sha256``.
    url : str | None
        The address of the file, or of the folder that holds ``<name>.pt``. A query
        string, such as a signed link's, is sent as given.
    sha256 : str | None
        The checksum of a lab's own model.

    Returns
    -------
    path : pathlib.Path
        A file to pass as ``model=``.

    See Also
    --------
    label_components

    Examples
    --------
    >>> from mne_megartifact import fetch_model
    >>> fetch_model("megartifact-1").name
    'megartifact-1.pt'
    """
    url = url or os.environ.get("MNE_MEGARTIFACT_URL")
    if sha256 is None:
        check_option("Without sha256=, the model name", name, registry())
        sha256 = registry()[name]
        if not url:
            return _bundled(name, sha256)
    if not url:
        raise ValueError(f"Give the url from which to fetch the model {name!r}.")
    if Path(name).name != name:
        raise ValueError(f"A model's name cannot hold folders, got {name!r}.")
    digest = sha256.strip().lower().removeprefix("sha256:")
    if not re.fullmatch("[0-9a-f]{64}", digest):
        raise ValueError(f"sha256 must be 64 hexadecimal digits, got {sha256!r}.")
    errors: list[Exception] = []
    for address in _addresses(url.strip(), name):
        try:
            fname = f"{name}-{digest[:12]}.pt"
            return Path(pooch.retrieve(address, digest, fname, cache_folder()))
        except PermissionError as error:
            raise PermissionError(
                f"{error} Set MNE_MEGARTIFACT_CACHE to a folder that you can write."
            ) from error
        # A failure of requests is an OSError; pooch indexes into a malformed DOI.
        except (OSError, EOFError, ftplib.Error, ValueError, IndexError) as error:
            errors.append(error)
    raise OSError(
        f"The model {name!r} could not be fetched whole from {url}: {errors[0]} Check "
        "the address and try again. Without url= and MNE_MEGARTIFACT_URL, shipped "
        "models need no network."
    ) from errors[0]


def _addresses(url: str, name: str) -> list[str]:
    """Return what to ask for. Without ".pt", a link may be a folder's or a file's."""
    parts = urlsplit(url)
    if url.endswith(".pt") or parts.path.lower().endswith(".pt"):
        return [url]
    inside = parts._replace(path=f"{parts.path.rstrip('/')}/{quote(name)}.pt").geturl()
    return [inside] if parts.path[-1:] in "/" and not parts.query else [inside, url]


def model_path(model: FilePath | None) -> Path:
    """Return the file that a ``model=`` argument stands for."""
    if model is None or str(model) in registry():
        return fetch_model(str(model or DEFAULT_MODEL))
    path = Path(model).expanduser()
    if not path.is_file():
        raise FileNotFoundError(
            f"model={str(model)!r} is neither a file nor a shipped model "
            f"({', '.join(registry())})."
        )
    return path


def cache_folder() -> Path:
    """Return where downloads and simulated training sets are kept."""
    return Path(
        os.environ.get("MNE_MEGARTIFACT_CACHE") or pooch.os_cache("mne-megartifact")
    ).expanduser()


def _bundled(name: str, sha256: str) -> Path:
    # Read in place: a cache would need a writable home.
    path = WEIGHTS / f"{name}.pt"
    if not path.is_file() or pooch.file_hash(str(path)) != sha256:
        raise OSError(
            f"{path} is missing or fails its checksum. Reinstall mne-megartifact."
        )
    return path
