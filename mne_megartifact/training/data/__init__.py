"""Labelled components: where they come from, their file, and batches of them."""
