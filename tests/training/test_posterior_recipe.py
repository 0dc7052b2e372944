import json

import numpy as np
import pytest

from mne_megartifact.labeling.posterior import weights
from mne_megartifact.physics.model import calibration
from mne_megartifact.training.recipes import posterior as recipe


def test_the_recipe_writes_the_weights_that_are_shipped_by_name(tmp_path):
    arguments = ["--out", str(tmp_path), "--arrays", "1", "--recordings", "1"]
    arguments += ["--planted", "1"]
    recipe.main(arguments)
    odds, joined = (
        json.loads((tmp_path / f"{name}.json").read_text())["weights"]
        for name in ("calibration", "posterior")
    )
    assert {name: len(row) for name, row in odds.items()} == {
        name: len(row) for name, row in calibration().items()
    }
    for case in ("with", "without"):
        assert list(joined[case]) == list(weights()[case])
        assert np.isfinite(list(joined[case].values())).all()
    assert joined["with"]["network: log probability"] > 0
    assert joined["without"]["network: log probability"] == 1
    for name in ("hidden", "output"):
        assert np.shape(joined[name]) == weights()[name].shape
    with pytest.raises(FileExistsError):
        recipe.main(arguments)
