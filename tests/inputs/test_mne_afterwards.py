"""MNE's own tools still work on a labelled ICA."""

import matplotlib.pyplot as plt
import mne
import pytest
from mne.preprocessing import read_ica

from mne_megartifact import clean_components, label_components
from mne_megartifact._classes import LABEL_KEYS
from tests.input_checks import fit


@pytest.fixture(scope="module")
def labelled(plain):
    ica = fit(plain.filtered, 5)
    labels = label_components(plain.filtered, ica)["labels"]
    assert ica.exclude == []
    ica.exclude = ica.labels_["ecg"] + ica.labels_["eog"]
    assert ica.exclude
    yield ica, labels
    plt.close("all")


def test_save(labelled, tmp_path):
    ica, _ = labelled
    ica.save(tmp_path / "labelled_ica.fif")
    assert read_ica(tmp_path / "labelled_ica.fif").labels_ == ica.labels_


def test_plot_components(labelled):
    figure = labelled[0].plot_components(show=False, res=16)
    assert sum(ax.get_title().startswith("ICA") for ax in figure.axes) == 5


def test_plot_sources(plain, labelled):
    with mne.viz.use_browser_backend("matplotlib"):
        figure = labelled[0].plot_sources(plain.filtered, show=False)
    assert len(figure.mne.traces) == 5


def test_report(labelled):
    report = mne.Report()
    report.add_ica(labelled[0], "Labelled", inst=None)
    assert any("<img" in html for html in report.html)


def test_labelling_twice_leaves_no_stale_index(plain, labelled):
    ica, labels = labelled[0].copy(), labelled[1]
    # As if another model had judged every component otherwise.
    ica.labels_ = {key: list(range(5)) for key in LABEL_KEYS.values()}
    label_components(plain.filtered, ica)
    assert ica.labels_ == {
        key: [pick for pick, name in enumerate(labels) if name == label]
        for label, key in LABEL_KEYS.items()
    }


def test_cleaning_leaves_the_ica_as_it_was(plain):
    ica = plain.ica.copy()
    ica.labels_ = {"ecg": [11]}
    clean_components(plain.filtered, ica)
    assert ica.labels_ == {"ecg": [11]} and ica.exclude == []
