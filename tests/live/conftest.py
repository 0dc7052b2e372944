from types import SimpleNamespace

import mne
import numpy as np
import pytest

from mne_megartifact import OnlineCleaner, plan_cleaning
from tests.cleaning.toy import toy

SFREQ, SPLIT = 200, 6000


@pytest.fixture(scope="session")
def run():
    """Half a minute to calibrate on, with a trigger channel, and 15 s to clean."""
    made = toy("eye blink", "heart beat", "line noise", duration=45, sfreq=SFREQ)
    pulses = 5.0 * (np.arange(made.raw.n_times) % 130 == 7)
    info = mne.create_info(["STI"], SFREQ, "stim")
    trigger = mne.io.RawArray(pulses[None], info, verbose=False)
    raw = made.raw.copy().add_channels([trigger], force_update_info=True)
    first = raw.copy().crop(0, SPLIT / SFREQ, include_tmax=False)
    plan = plan_cleaning(first, made.ica, labels=made.labels, verbose=False)
    live = OnlineCleaner(first, made.ica, plan=plan, verbose=False)
    data = raw.get_data(start=SPLIT)
    data.flags.writeable = False
    return SimpleNamespace(
        first=first,
        ica=made.ica,
        plan=plan,
        live=live,
        data=data,
        cleaned=live.process(data),
        mixing=made.mixing,
        artifact=made.mixing @ made.artifact[:, SPLIT:],
    )


@pytest.fixture
def live(run):
    run.live.reset()
    return run.live
