"""A cleaning plan's file: HDF5, with two arrays and the decisions as JSON."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._classes import CLASSES
from .._files import create_hdf5, open_hdf5
from .._types import Array, FilePath
from .words import FORCED_WORDS, GIVEN

_KIND, _FORMAT_VERSION = "cleaning plan", 3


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
        stored = json.loads(text)
        if file.attrs["format_version"] < 3:
            _check_arrays(proba, signature)
        if file.attrs["format_version"] == 1:
            _migrate_from_1(stored)
        yield stored, proba, signature


def _check_arrays(proba: Array, signature: Array) -> None:
    """Without a checksum, only the values can show damage."""
    if proba.shape != (len(signature), len(CLASSES)):
        raise ValueError(f"its probabilities have shape {proba.shape}")
    in_range = np.all((proba >= 0) & (proba <= 1 + 1e-3))
    if not (in_range and np.allclose(proba.sum(axis=1), 1, atol=1e-3)):
        raise ValueError("its probabilities do not add up to 1")
    if not (signature.all() and np.isfinite(signature).all()):
        raise ValueError("the signature of its ICA is lost")


def _migrate_from_1(stored: dict[str, Any]) -> None:
    """Version 1 said in words who had decided, and held no evidence."""
    choices = {words: choice for choice, words in FORCED_WORDS.items()}
    stored["forced"] = [(pick, *choices[words]) for pick, _, words in stored["forced"]]
    stored.update(testimony=[], references=[], cues={}, outcomes=[])
    stored["given"] = stored["model"] == GIVEN
