"""The released spelling of ``python -m mne_megartifact.training.recipes.mask``."""

from runpy import run_module

if __name__ == "__main__":
    run_module("mne_megartifact.training.recipes.mask", run_name="__main__")
