"""Colours that every figure shares, from the colour-blind-safe Okabe-Ito palette."""

from ._classes import CLASSES

_PALETTE = ("#009E73", "#E69F00", "#0072B2", "#D55E00", "#CC79A7", "#56B4E9", "#555555")
CLASS_COLOURS = dict(zip(CLASSES, _PALETTE, strict=True))

# The published thresholds, highest first. The shades differ in lightness too.
SEGMENT_SHADES = {0.9: "#E0523A", 0.75: "#F5A742", 0.5: "#FBF08A"}
