"""Data sets of labelled components, and training on them."""
