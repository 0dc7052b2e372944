import mne
import numpy as np
import pytest
from matplotlib.figure import Figure

from mne_megartifact import ica_from_arrays
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.simulation import SYSTEMS, simulate_eeg, simulate_recording
from mne_megartifact.viz.scalp import ScalpMaps


def maps_of(info, *columns):
    mixing = np.column_stack(columns)
    sources = np.random.default_rng(0).standard_normal((len(columns), 50))
    sfreq = 100 if info is None else info["sfreq"]
    ica = ica_from_arrays(mixing, sources, sfreq, info=info)[1]
    return ScalpMaps(Decomposition.from_ica(ica))


def system(name):
    return simulate_recording(name, 1, sfreq=60, artifacts=(), brain=None, seed=0)[
        0
    ].info


def right_and_front(info):
    """Return two maps that are strong on one side of the head, and zero elsewhere."""
    positions = np.nan_to_num([channel["loc"][:3] for channel in info["chs"]])
    positions -= positions.mean(axis=0)
    return (positions[:, :2] > 0.035).T.astype(float)


def centre_of_colour(maps, pick):
    """Return where a map's colour lies, as (right, up) from -1 to 1."""
    ink = np.maximum(235.0 - maps.pixels(pick)[..., 1], 0)
    steps = np.linspace(-1, 1, len(ink))
    return np.array([ink.sum(axis=0) @ steps, ink.sum(axis=1) @ -steps]) / ink.sum()


def assert_upright(maps):
    right, front = centre_of_colour(maps, 0), centre_of_colour(maps, 1)
    assert right[0] > 0.3 > abs(right[1])
    assert front[1] > 0.3 > abs(front[0])


@pytest.mark.parametrize("name", SYSTEMS)
def test_every_system_is_seen_from_above_with_the_nose_up(name):
    info = system(name)
    assert_upright(maps_of(info, *right_and_front(info)))


@pytest.mark.parametrize(
    ("name", "views"),
    [
        ("neuromag306_raw.fif", ["mag", "grad", "eeg"]),
        ("neuromag122_raw.fif", ["grad"]),
        ("ctf275_grade3_raw.fif", ["mag"]),
        ("4d248_raw.fif", ["mag"]),
        ("kit160.con", ["mag"]),
        ("kit125_child.con", ["mag"]),
    ],
)
def test_real_arrays_with_references_or_without_coregistration(test_data, name, views):
    raw = mne.io.read_raw(test_data / "arrays" / name, verbose="error")
    info = mne.pick_info(raw.info, mne.pick_types(raw.info, meg=True, eeg=True))
    with info._unlock():
        info["projs"] = []
    maps = maps_of(info, *right_and_front(info))
    assert list(maps.views) == views
    assert_upright(maps)


def test_eeg_is_upright():
    info = simulate_eeg("biosemi32", 1, artifacts=(), seed=0)[0].info
    maps = maps_of(info, *right_and_front(info))
    assert list(maps.views) == ["eeg"]
    assert_upright(maps)


@pytest.mark.parametrize(
    ("name", "second"),
    [
        ("neuromag306", "grad"),
        ("opm-dual", "tangential"),
        ("opm-triaxial", "tangential"),
    ],
)
def test_a_noisy_sensor_shows_whichever_its_type(name, second):
    info = system(name)
    everywhere = np.random.default_rng(0).standard_normal(info["nchan"])
    channel = maps_of(info, everywhere, everywhere**2).views[second].picks[7]
    maps = maps_of(info, everywhere, np.eye(info["nchan"])[channel])
    assert [maps.title(0), maps.title(1)] == ["ICA000", f"ICA001 ({second})"]
    assert maps.strongest_channel(1) == info["ch_names"][channel]
    assert 0 < np.mean(maps.pixels(1)[..., 1] < 200) < 0.06
    assert maps.title(1, "mag") == "ICA001"


def test_an_opm_that_points_inwards_gives_the_same_map():
    info = system("opm-dual")
    columns = right_and_front(info)
    expected = maps_of(info, *columns).pixels(0)
    for channel in info["chs"][::3]:
        channel["loc"][6:] *= -1
    columns[:, ::3] *= -1
    np.testing.assert_array_equal(maps_of(info, *columns).pixels(0), expected)


def test_without_positions_the_weights_are_shown_in_channel_order():
    maps = maps_of(None, np.eye(7)[4], np.ones(7))
    assert not maps.is_head(0)
    assert maps.pixels(0)[..., 1].ravel()[:7].argmin() == 4
    assert maps.pixels(0)[..., 3].ravel().tolist() == [255] * 7 + [0] * 2


def test_drawing_again_replaces_the_map():
    info = system("kit160")
    maps, ax = maps_of(info, *right_and_front(info)), Figure().add_subplot()
    maps.draw(ax, 0)
    count = len(ax.get_children())
    maps.draw(ax, 1)
    assert len(ax.get_children()) == count
    np.testing.assert_array_equal(ax.images[0].get_array(), maps.pixels(1))
