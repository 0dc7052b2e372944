import numpy as np
import pytest

from mne_megartifact import plan_cleaning
from mne_megartifact._classes import BRAIN
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.simulation import simulate_recording
from tests.cleaning.toy import gain, jumps, with_data


@pytest.mark.parametrize("kind", ["noise", "jumps"])
def test_a_faulty_sensor_goes_from_components_labelled_brain(case, kind):
    brain, rng = case.truth[BRAIN], np.random.default_rng(0)
    times = case.raw.times
    wave = 6 * rng.normal(size=len(times)) if kind == "noise" else 2 * jumps(times, rng)
    fault = np.outer(np.arange(len(brain)) == 40, wave) * brain.std()
    raw = with_data(case.raw, brain + fault)
    plan = plan_cleaning(raw, case.ica, labels=[BRAIN] * 20)
    in_sources = Decomposition.from_ica(case.ica).unmixing @ fault
    assert gain(in_sources, plan.estimate(raw, case.ica)) > 10
    assert not plan.leave("channel noise").estimate(raw, case.ica).any()


def test_focal_spikes_are_no_fault(case):
    options = {"artifacts": (), "brain": "spikes", "seed": 1_000_001}
    raw, _ = simulate_recording(case.raw.info, 20, **options)
    plan = plan_cleaning(raw, case.ica, labels=[BRAIN] * 20)
    assert not plan.estimate(raw, case.ica).any()
