import mne
import numpy as np
import pytest

from mne_megartifact.cleaning.live.channels import Channels, unit_exponent


@pytest.mark.parametrize(
    ("exponent", "units"),
    [
        (0, ["V", "volts", "T", "Tesla", "T/m", "0"]),
        (-3, ["mV", "millivolts"]),
        (-6, ["uV", "\u00b5V", "\u03bcV", "micro volts", "MicroVolt", "-6", "-6.0"]),
        (-12, ["pT", "fT/mm"]),
        (-13, ["fT/cm", "femtotesla per centimeter"]),
        (-15, ["fT", "femtoteslas", "fT/m"]),
        (np.nan, ["", "counts", "a.u.", "m", "1e999"]),
    ],
)
def test_units_are_read(exponent, units):
    np.testing.assert_array_equal([unit_exponent(unit) for unit in units], exponent)


def ctf(grade):
    info = mne.create_info(3, 600.0, "mag")
    for channel in info["chs"]:
        channel["coil_type"] = 5001 + (grade << 16)
    return info


def test_a_streams_compensation_grade_is_checked():
    channels = Channels.of(ctf(3), [0, 2])
    assert channels.find(ctf(3))[0] == [0, 2]
    with pytest.raises(ValueError, match=r"apply_gradient_compensation\(0\)"):
        channels.find(ctf(0))
    with pytest.warns(RuntimeWarning, match="does not say which"):
        channels.find(mne.create_info(3, 600.0, "mag"))
