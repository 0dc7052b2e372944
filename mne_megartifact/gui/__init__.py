"""The desktop window. It turns clicks into library calls and has no public names."""
