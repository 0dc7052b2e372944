import re
from pathlib import Path

import mne
import numpy as np
import pytest

from mne_megartifact._limits import LIMITS, check_size
from mne_megartifact.components.sampling import check_samples
from mne_megartifact.io.reading import read_recording
from mne_megartifact.labeling.witnesses.events import find_conditions


def noise(n_channels=4, n_times=2000, sfreq=100):
    data = np.random.default_rng(0).normal(0, 1e-13, (n_channels, n_times))
    return mne.io.RawArray(data, mne.create_info(n_channels, sfreq, "mag"))


def test_the_manual_gives_each_limit():
    manual = (Path(__file__).parents[1] / "doc/limits.rst").read_text()
    for what, (limit, _) in LIMITS.items():
        assert re.search(rf"^{what} +{limit:,}$", manual, re.I | re.M)


@pytest.mark.parametrize(
    ("within", "beyond", "message"),
    [
        ((2000, 2), (2001, 2), "2,001 channels"),
        ((1, 3600, 0.01), (1, 3601, 0.01), "101 hours"),
    ],
)
def test_a_file_is_refused_just_beyond_a_limit(tmp_path, within, beyond, message):
    check_size(noise(*within))
    noise(*beyond).save(tmp_path / "a_raw.fif", buffer_size_sec=1e4)
    with pytest.raises(ValueError, match=f"There are {message}, and .* up to"):
        read_recording(tmp_path / "a_raw.fif")


def test_conditions_are_pooled_up_to_their_limit():
    raw, count = noise(1, 100_001), np.arange(100_001)
    events = np.c_[count, 0 * count, count]
    assert len(find_conditions(raw, events[1:])["other events"]) == 100_000
    with pytest.raises(ValueError, match="100,001 conditions"):
        find_conditions(raw, events)


@pytest.mark.parametrize("value", [1e-6, -1.0, 3e38])
def test_a_huge_sample_is_named_unless_it_is_marked(value):
    raw, channels = noise(), np.arange(1, 4)
    raw[2, 1000], raw[1, 300:400] = value, np.nan
    with pytest.raises(ValueError, match="Channel 2 .* in epoch 5"):
        check_samples(mne.make_fixed_length_epochs(raw, 2, preload=True), channels)
    raw.set_annotations(mne.Annotations(9.8, 0.2, "BAD_glitch"))
    with pytest.raises(ValueError, match="Channel 2 .* at 10.000 s"):
        check_samples(raw, channels)
    check_samples(
        raw.set_annotations(mne.Annotations(10, 0.01, "BAD_glitch")), channels
    )


def test_offsets_jumps_gaps_and_padding_are_no_huge_samples():
    raw = noise()
    data = raw.get_data() + 1e-7
    data[0, 1500:] += 1e-9
    data[1], data[2, 5] = 0, np.inf
    check_samples(mne.io.RawArray(data, raw.info), np.arange(4))
    data[:, 300:] = 0
    check_samples(mne.io.RawArray(data, raw.info), np.arange(4))
