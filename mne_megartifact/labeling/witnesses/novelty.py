"""Novelty: a component whose map and time course were never seen together."""

import numpy as np

from ..._types import Array


def is_novel(proba: Array, by_time_alone: Array) -> Array:
    """Flag the artifacts whose label the time course alone rules out.

    In training a class comes with maps and time courses of its own, so either one
    points to it. Where they part, the network is guessing, however sure it is.
    """
    labels = proba.argmax(axis=1)
    return (labels > 0) & (by_time_alone[np.arange(len(proba)), labels] < 0.02)
