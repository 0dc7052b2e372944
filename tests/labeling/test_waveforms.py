import mne
import numpy as np
import pytest
from scipy import signal

from mne_megartifact._mne_compat import set_band
from mne_megartifact.components.waveforms import (
    band_filters,
    resampling_ratio,
    to_network_rate,
)


@pytest.mark.parametrize("sfreq", [64, 90, 128, 250, 600.615, 1000, 1017.25, 5000])
@pytest.mark.parametrize("length", [2, 150, 2001])
def test_resampling_is_scipys(sfreq, length):
    values = np.random.default_rng(0).normal(size=(3, length))
    values -= values.mean(axis=1, keepdims=True)
    ratio = resampling_ratio(sfreq)
    ours = to_network_rate(values, sfreq)
    theirs = signal.resample_poly(
        values,
        *ratio.as_integer_ratio(),
        axis=1,
        padtype="edge" if length < 3 else "antireflect",
    )
    assert ours.dtype == np.float32
    np.testing.assert_allclose(ours, theirs, atol=1e-4)
    np.testing.assert_allclose(to_network_rate(values[0], sfreq), ours[0], atol=1e-4)


@pytest.mark.parametrize(("stated", "count"), [(0, 1), (1, 0), (10, 1)])
def test_a_high_pass_stated_above_the_fits_is_not_trusted(stated, count):
    given, fitted = mne.create_info(1, 200), mne.create_info(1, 200)
    set_band(given, stated, 100)
    set_band(fitted, 1, 100)
    assert len(band_filters(given, fitted)) == count
