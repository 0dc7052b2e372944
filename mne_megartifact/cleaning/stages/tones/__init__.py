"""Narrow tones from outside the brain: the mains, stimulators, machines."""

from .stage import Tones

__all__ = ["Tones"]
