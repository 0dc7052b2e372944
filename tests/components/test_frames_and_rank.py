import mne
import numpy as np
import pytest
from mne.io.constants import FIFF
from scipy.spatial.transform import Rotation

from mne_megartifact import fit_ica
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.components.sensors import Sensors, meg_picks
from mne_megartifact.simulation import simulate_recording


def rigid(angles, shift=(0.01, 0.02, -0.05)):
    move = np.eye(4)
    move[:3, :3] = Rotation.from_euler("zx", angles, degrees=True).as_matrix()
    move[:3, 3] = shift
    return move


def expressed(info, move, frame, **transforms):
    info = info.copy()
    for pick in meg_picks(info):
        channel = info["chs"][pick]
        vectors = channel["loc"].reshape(4, 3) @ move[:3, :3].T
        vectors[0] += move[:3, 3]
        channel.update(loc=vectors.ravel(), coord_frame=frame)
    with info._unlock():
        info.update(transforms)
    return info


def in_helmet(info):
    sensors = Sensors.from_info(info)
    return sensors.moved(*sensors.helmet_frame()[:2]).locs


@pytest.mark.parametrize("name", ["4d248_raw.fif", "ctf275_grade3_raw.fif"])
def test_the_helmet_is_the_same_in_every_frame(test_data, name):
    info = mne.io.read_info(test_data / "arrays" / name)
    to_head, nose = info["dev_head_t"]["trans"], rigid([-90, 0], 0)
    pose, maker = rigid([8, -12]), rigid([-90 if "4d" in name else -45, 0], 0)
    identity = mne.Transform("meg", "head")
    ways = {
        "head": expressed(info, to_head, FIFF.FIFFV_COORD_HEAD),
        "maker's device": expressed(info, maker, FIFF.FIFFV_MNE_COORD_CTF_DEVICE),
        "maker's head": expressed(
            info,
            nose @ to_head,
            FIFF.FIFFV_MNE_COORD_CTF_HEAD,
            ctf_head_t=mne.Transform("ctf_head", "head", np.linalg.inv(nose)),
        ),
        "unconverted": expressed(
            info,
            pose @ maker,
            FIFF.FIFFV_MNE_COORD_4D_HEAD,
            dev_ctf_t=mne.Transform("ctf_meg", "ctf_head", pose),
            dev_head_t=identity,
        ),
        "saved, so with no frame": expressed(info, nose, FIFF.FIFFV_COORD_DEVICE),
    }
    assert np.array_equal(Sensors.from_info(info).helmet_frame()[1], np.eye(3))
    for way, other in ways.items():
        np.testing.assert_allclose(
            in_helmet(other), in_helmet(info), 0, 1e-6, err_msg=way
        )


def test_a_wearable_array_is_turned_by_its_coregistration():
    info = simulate_recording("opm", 1, sfreq=200, artifacts=[], seed=0)[0].info
    room = rigid([140, 30])
    to_head = mne.Transform("meg", "head", np.linalg.inv(room))
    turned = expressed(info, room, FIFF.FIFFV_COORD_DEVICE, dev_head_t=to_head)
    np.testing.assert_allclose(in_helmet(turned), in_helmet(info), atol=1e-9)


def test_unplaced_sensors_are_named_and_left_out(case):
    raw = case.raw.copy().crop(0, 5)
    raw.info["chs"][3]["loc"][:], raw.info["chs"][8]["loc"][:] = np.nan, 0
    with pytest.warns(RuntimeWarning, match="without a position.*MEG 004, MEG 009"):
        ica = fit_ica(raw, n_components=3)
    assert sorted(set(raw.ch_names) - set(ica.ch_names)) == ["MEG 004", "MEG 009"]


def test_a_fit_above_the_rank_is_named_and_used_within_it(case):
    rng = np.random.default_rng(0)
    data = 1e-13 * rng.standard_normal((160, 4)) @ rng.laplace(size=(4, 1000))
    raw = mne.io.RawArray(data - data.mean(axis=1, keepdims=True), case.filtered.info)
    ica = mne.preprocessing.ICA(5, method="infomax", max_iter=20)
    fit = Decomposition.from_ica(ica.fit(raw, verbose="error"))
    with pytest.warns(RuntimeWarning, match="5 components, but its data had rank 4"):
        fit.picks(raw)
    rounded = raw.get_data().astype(np.float32)
    sources = fit.unmixing @ rounded
    assert sources.std(axis=1).max() < 10
    np.testing.assert_allclose(fit.mixing @ sources, rounded, atol=1e-18)
