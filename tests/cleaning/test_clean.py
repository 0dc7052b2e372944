import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mne_megartifact import CLASSES, __version__, clean_components, plan_cleaning
from tests.cleaning.toy import toy, with_data


@pytest.fixture(scope="module")
def data():
    return toy("eye blink", "heart beat", "line noise", "muscle artifact", duration=20)


def test_exclude_is_what_mne_does(case):
    labels = [CLASSES[column] for column in case.shares.argmax(axis=1)]
    bad = [pick for pick, label in enumerate(labels) if label != "brain"]
    ours = clean_components(case.raw, case.ica, method="exclude", labels=labels)
    theirs = case.ica.apply(case.raw.copy(), exclude=bad, verbose=False)
    assert bad
    assert_allclose(ours.get_data(), theirs.get_data(), atol=1e-20)


@pytest.mark.parametrize("method", ["subtract", "exclude", "lowpass"])
def test_ica_exclude_goes_whole(data, method):
    ica = data.ica.copy()
    ica.exclude = [0, 7]
    cleaned = clean_components(data.raw, ica, method=method, labels=data.labels)
    assert np.abs(data.ica.get_sources(cleaned).get_data()[[0, 7]]).max() < 1e-9


def test_only_the_components_change(data):
    rng = np.random.default_rng(0)
    values = data.raw.get_data() + rng.normal(0, 1e-13, (14, len(data.times)))
    raw = mne.io.RawArray(values, data.raw.info, first_samp=123, verbose=False)
    extra = mne.create_info(["ECG"], 400.0, "ecg")
    beats = 1e-3 * data.artifact[1:2] / np.abs(data.artifact[1]).max()
    other = mne.io.RawArray(beats, extra, first_samp=123, verbose=False)
    raw.add_channels([other], force_update_info=True)
    raw.set_annotations(mne.Annotations(3, 1, "rest"))
    before = raw.get_data()
    cleaned = clean_components(raw, data.ica, labels=data.labels)
    assert_array_equal(raw.get_data(), before)
    assert not data.ica.labels_ and not data.ica.exclude
    assert cleaned.first_samp == 123
    assert cleaned.annotations == raw.annotations
    change = before - cleaned.get_data()
    assert change[:14].any() and not change[14].any()
    inside = data.mixing @ np.linalg.lstsq(data.mixing, change[:14])[0]
    assert_allclose(change[:14], inside, atol=1e-24)
    note = f"mne-megartifact {__version__} (method: subtract; model: labels given"
    assert note in cleaned.info["description"]
    assert note not in raw.info["description"]


@pytest.mark.parametrize("method", ["subtract", "gate", "exclude", "lowpass", "emd"])
def test_cleaning_nothing_returns_the_input(data, method):
    options = {"method": method, "labels": data.labels, "leave": CLASSES}
    cleaned = clean_components(data.raw, data.ica, **options)
    assert_array_equal(cleaned.get_data(), data.raw.get_data())


@pytest.mark.parametrize("seed", range(3))
def test_cleaning_commutes_with_channel_order_and_scale(data, seed):
    rng = np.random.default_rng(seed)
    order, scale = rng.permutation(14), 10 ** rng.uniform(-6, 6)
    changed = with_data(data.raw, scale * data.raw.get_data()).pick(order)
    plain, other = (
        clean_components(raw, data.ica, labels=data.labels).get_data()
        for raw in (data.raw, changed)
    )
    assert_allclose(other / scale, plain[order], atol=1e-4 * plain.std())


def test_data_on_disk_stay_there(data, tmp_path):
    data.raw.save(tmp_path / "toy_raw.fif", fmt="double", verbose=False)
    raw = mne.io.read_raw(tmp_path / "toy_raw.fif", verbose=False)
    loaded, lazy = (
        clean_components(inst, data.ica, labels=data.labels).get_data()
        for inst in (data.raw, raw)
    )
    assert not raw.preload
    assert_allclose(lazy, loaded, atol=1e-4 * loaded.std())


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "substract"}, ValueError, "Did you mean 'subtract'"),
        ({"labels": ["brain"]}, ValueError, "1 labels for 10 components"),
        ({"labels": "brain"}, TypeError, "one class per component"),
        ({"leave": "hart"}, ValueError, "Did you mean 'heart beat'"),
        ({"duration": 0}, ValueError, "duration must be"),
        ({"smoothing": "median"}, ValueError, "smoothing must be"),
        ({"method": "lowpass", "cutoff": 200}, ValueError, "end at 200 Hz"),
        ({"modes": [0]}, ValueError, "belong to method='emd'"),
        ({"method": "emd", "modes": -1}, ValueError, "whole numbers"),
        ({"method": "emd", "band": (9, 3)}, ValueError, "low < high"),
        ({"method": "emd", "band": (1, 3), "modes": 0}, ValueError, "not by both"),
    ],
)
def test_wrong_options_are_named(data, options, error, message):
    with pytest.raises(error, match=message):
        plan_cleaning(data.raw, data.ica, **options)
