import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_megartifact.components.rows import read_rows


@pytest.mark.parametrize("preload", [False, True])
def test_the_rows_are_mne_s_and_the_data_stay(tmp_path, preload):
    data = np.random.default_rng(0).standard_normal((9, 500))
    mne.io.RawArray(data, mne.create_info(9, 100, "eeg")).save(tmp_path / "a_raw.fif")
    raw = mne.io.read_raw(tmp_path / "a_raw.fif", preload=preload)
    whole = raw.get_data().copy()
    for picks in ([1, 2, 4, 5, 7], [0, 8], [5, 3, 4], [6], range(9)):
        picks = np.array(picks)
        assert_array_equal(read_rows(raw, picks, 130, 900), whole[picks, 130:])
    assert_array_equal(raw.get_data(), whole)
