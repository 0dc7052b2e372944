"""Torch modules, the model file and the registry of weights."""
