import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest

from mne_megartifact import plan_cleaning, score_segments
from mne_megartifact.viz import plot_component, plot_components, plot_spectra
from mne_megartifact.viz.measures import STATISTICS


def test_every_component_has_its_label_and_probability(case):
    plan = plan_cleaning(case.raw, case.ica)
    figure = plot_components(case.raw, case.ica)
    assert [ax.get_title() for ax in figure.axes] == [f"ICA{i:03d}" for i in range(20)]
    pairs = zip(plan.labels, plan.proba.max(axis=1), strict=True)
    expected = [f"{label} {probability:.2f}" for label, probability in pairs]
    assert [ax.texts[0].get_text() for ax in figure.axes] == expected


def test_frames_tell_artifacts_from_doubts_without_colour(known):
    plan = known.plan.copy()
    sure, unsure = np.flatnonzero(np.array(known.labels) == "brain")[:2]
    plan.proba[unsure, :2] = 0.6, 0.4
    picks = [known.labels.index("heart beat"), sure, unsure]
    figure = plot_components(known.raw, known.ica, plan, picks=picks)
    frames = [frame for ax in figure.axes for frame in ax.patches]
    assert [frame.get_linestyle() for frame in frames] == ["-", "--"]


def test_one_component_before_and_after(known):
    pick = int(known.shares[:, 0].argmin())
    plan = known.plan.copy().relabel(pick, "other")
    figure = plot_component(known.raw, known.ica, pick, plan, start=7, window=4)
    figure.canvas.draw()
    assert figure.get_suptitle().startswith(f"ICA{pick:03d}: other (")
    whole, window = (ax for ax in figure.axes if len(ax.lines) == 2)
    assert (whole.get_xlim(), window.get_xlim()) == ((0, 40), (7, 11))
    before, after = (np.ptp(line.get_ydata()) for line in window.lines)
    assert after < 1e-3 * before
    (table,) = (ax.tables[0] for ax in figure.axes if ax.tables)
    rows = [[table[i, j].get_text().get_text() for j in range(3)] for i in range(1, 10)]
    assert [row[0] for row in rows] == list(STATISTICS)
    assert rows[1] == ["SD", "1.00", "0.00"]
    proba = score_segments(known.raw, known.ica, picks=[pick]).artifact_proba
    shaded = sum(len(shade.get_paths()) for shade in whole.collections)
    assert shaded == np.sum(proba > 0.5) > 0


def test_epochs_are_laid_end_to_end(known):
    epochs = mne.make_fixed_length_epochs(known.filtered, 2, verbose=False)
    figure = plot_component(epochs, known.ica, 0, known.plan)
    assert next(ax for ax in figure.axes if len(ax.lines) == 2).get_xlim() == (0, 40)
    assert len(plot_spectra(epochs, known.plan.apply(epochs, known.ica)).axes) == 2


def test_spectra_show_each_type_and_leave_out_bad_channels():
    info = mne.create_info(4, 200, ["mag", "mag", "grad", "eeg"])
    data = np.random.default_rng(0).standard_normal((4, 4000)) * 1e-12
    before = mne.io.RawArray(data * [[1], [1e3], [1], [1]], info)
    after = mne.io.RawArray(data * [[0.5], [1e3], [1], [0.1]], info)
    before.info["bads"] = ["1"]
    tops = plot_spectra(before, after.reorder_channels(list("3210"))).axes[:3]
    assert [ax.get_title("left").split(" less")[0] for ax in tops] == [
        "Magnetometers: 75%",
        "Planar gradiometers: 0%",
        "EEG: 99%",
    ]
    # White noise of 1000 fT over 100 Hz.
    assert tops[0].lines[0].get_ydata().mean() == pytest.approx(40, abs=0.5)


def test_bad_input_is_explained_and_leaves_no_figure(known):
    raw, ica, plan = known.raw, known.ica, known.plan
    other = ica.copy()
    other.mixing_matrix_ = other.mixing_matrix_[:, ::-1]
    short = raw.copy().crop(0, 10)
    for call, message in (
        (lambda: plot_components(raw, other, plan), "another ICA"),
        (lambda: plot_components(raw, ica, known.labels), "from plan_cleaning"),
        (lambda: plot_components(raw, ica, plan, picks=[]), "picks is empty"),
        (lambda: plot_components(raw, ica, plan, ch_type="eeg"), "one of 'mag'"),
        (lambda: plot_component(raw, ica, 20, plan), "no component 20"),
        (lambda: plot_component(raw, ica, 0, plan, start=40), "under 40 s"),
        (lambda: plot_component(raw, ica, 0, plan, cleaned=short), "same recording"),
        (lambda: plot_spectra(raw, short.pick([0])), "lacks channels"),
        (lambda: plot_spectra(raw, raw.get_data()), "Raw or Epochs"),
    ):
        with pytest.raises((TypeError, ValueError), match=message):
            call()
    assert not plt.get_fignums()
