"""A cleaning plan's file: HDF5, with two arrays and the decisions as JSON."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._classes import CLASSES
from .._files import create_hdf5, open_hdf5
from .._types import Array, FilePath
from .words import FORCED_WORDS, GIVEN

_KIND, _FORMAT_VERSION = "cleaning plan", 2


def write_plan(
    fname: FilePath,
    stored: dict[str, Any],
    proba: Array,
    signature: Array,
    overwrite: bool,
) -> None:
    """Write the file, whole or not at all."""
    with create_hdf5(fname, _KIND, _FORMAT_VERSION, overwrite=overwrite) as file:
        file["decisions"] = json.dumps(stored)
        file["proba"], file["signature"] = proba, signature


@contextmanager
def open_plan(fname: FilePath) -> Iterator[tuple[dict[str, Any], Array, Array]]:
    """Yield what was written, in today's form; a wrong value counts as damage."""
    with open_hdf5(fname, _KIND, _FORMAT_VERSION) as file:
        text, proba, signature = (
            file[name][()] for name in ("decisions", "proba", "signature")
        )
        try:
            stored = json.loads(text)
            if proba.shape != (len(signature), len(CLASSES)):
                raise ValueError(f"its probabilities have shape {proba.shape}")
            if file.attrs["format_version"] == 1:
                _migrate_from_1(stored)
            yield stored, proba, signature
        except (TypeError, ValueError) as error:
            # open_hdf5 reports this as damage, with the file's name.
            raise RuntimeError(error) from error


def _migrate_from_1(stored: dict[str, Any]) -> None:
    """Version 1 said in words who had decided, and had no witnesses."""
    choices = {words: choice for choice, words in FORCED_WORDS.items()}
    stored["forced"] = [(pick, *choices[words]) for pick, _, words in stored["forced"]]
    stored.update(testimony=[], references=[], cues={}, outcomes=[])
    stored["given"] = stored["model"] == GIVEN
