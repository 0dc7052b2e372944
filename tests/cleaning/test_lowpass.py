import numpy as np
import pytest

from mne_megartifact import plan_cleaning
from tests.cleaning.toy import toy, with_data


@pytest.mark.parametrize(("frequency", "share"), [(10, 0), (30, 0.5), (80, 1)])
def test_only_muscle_components_lose_what_lies_above_the_cutoff(frequency, share):
    data = toy("muscle artifact", "eye blink", duration=8)
    wave = np.sin(2 * np.pi * frequency * data.times)
    raw = with_data(data.raw, data.mixing @ np.tile(wave, (10, 1)))
    plan = plan_cleaning(raw, data.ica, method="lowpass", labels=data.labels)
    found = plan.estimate(raw, data.ica)
    assert found[0] @ wave / (wave @ wave) == pytest.approx(share, abs=0.01)
    assert not found[1:].any()
