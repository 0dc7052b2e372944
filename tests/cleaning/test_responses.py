import mne
import numpy as np

from mne_megartifact.cleaning.responses import find_responses
from mne_megartifact.components.spans import Recording, Span
from tests.cleaning.toy import gain, toy, with_data


def test_overlapping_responses_are_found_and_noise_is_not():
    data, rng = toy(), np.random.default_rng(0)
    onsets = np.cumsum(rng.integers(100, 300, 70))
    lags = np.arange(len(data.times)) - onsets[:, None]
    wave = 4 * (
        np.exp(-(((lags - 60) / 15) ** 2)) - np.exp(-(((lags - 220) / 15) ** 2))
    )
    added = np.outer(data.mixing @ rng.normal(size=10), wave.sum(axis=0))
    raw = with_data(data.raw, data.raw.get_data() + added)
    found = find_responses(Recording(raw, data.ica), {"a": onsets})
    assert gain(added, found.fields @ found.over([Span(0, raw.n_times)])) > 12
    silent = mne.io.RawArray(0 * added, raw.info)
    assert find_responses(Recording(silent, data.ica), {"a": onsets}) is None
    assert find_responses(Recording(raw, data.ica), {}) is None
