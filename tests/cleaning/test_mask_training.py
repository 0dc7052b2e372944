import numpy as np
import torch

from mne_megartifact.cleaning.stages import mask
from mne_megartifact.training.recipes import mask as mask_training


def test_a_mask_learnt_from_nothing_beats_removing_everything(tmp_path, monkeypatch):
    rows = mask_training.collect_examples(tmp_path, range(700_006, 700_007))
    mask_training.save_mask(mask_training.fit_mask(rows, 150), tmp_path / "mask.npz")
    monkeypatch.setattr(mask, "MASK_FILE", tmp_path / "mask.npz")
    features, terms = np.split(rows, [-mask_training._N_TERMS], axis=1)
    gains = mask.run_mask(mask.load_mask.__wrapped__(), list(features.T[:, None, None]))
    learnt, everything = (
        mask_training._error(torch.from_numpy(values), torch.from_numpy(terms)).mean()
        for values in (gains[:, 0, 0].T, np.tile([1.0, 1.0, 0.0], (len(rows), 1)))
    )
    assert learnt < everything
