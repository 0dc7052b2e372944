import numpy as np
import pytest
import torch

from mne_megartifact.network.model_file import read_model
from mne_megartifact.training import fitting, simulated_recording
from mne_megartifact.training.data import simulated
from mne_megartifact.training.data.scenarios import _collapsed
from mne_megartifact.training.recipes import labeller as recipe

ARGUMENTS = ["--recordings", "2", "--epochs", "2", "--steps", "2"]


def test_an_interrupted_recipe_ends_with_the_same_weights(tmp_path, monkeypatch):
    recipe.main(["--out", str(tmp_path / "whole"), *ARGUMENTS])
    validate, calls = fitting._validate, []

    def stop_in_the_second_epoch(*args):
        calls.append(args)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return validate(*args)

    monkeypatch.setattr(fitting, "_validate", stop_in_the_second_epoch)
    resumed = ["--out", str(tmp_path / "resumed"), *ARGUMENTS]
    with pytest.raises(KeyboardInterrupt):
        recipe.main(resumed)
    monkeypatch.setattr(simulated, "_simulated", None)
    recipe.main(resumed)
    assert len(calls) == 3
    first, second = (
        read_model(next((tmp_path / name).glob("megartifact*.pt")))[0].state_dict()
        for name in ("whole", "resumed")
    )
    torch.testing.assert_close(first, second, rtol=0, atol=0)


def test_a_simulated_recordings_truth_accounts_for_its_sources():
    recording = simulated_recording(1_000_003, "neuromag122")
    energy = (recording.sources**2).reshape(len(recording.labels), -1, 40).mean(axis=-1)
    total = recording.frame_power.sum(axis=1)
    assert np.corrcoef(energy.ravel(), total.ravel())[0, 1] > 0.9


def test_a_collapsed_fit_is_recognised():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(9, 9)))[0]
    assert not _collapsed(rotation)
    assert _collapsed(rotation + 5)
    assert _collapsed(rotation * np.nan)
