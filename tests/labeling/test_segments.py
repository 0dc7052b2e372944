import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_megartifact import SegmentScores, score_segments
from mne_megartifact.components.spans import Span


@pytest.mark.parametrize(
    ("duration", "count"), [(0.33, 121), (1, 40), (12, 3), (99, 1)]
)
def test_segments_of_any_length_cover_the_data(case, duration, count):
    scores = score_segments(case.filtered, case.ica, picks=[4, 1], duration=duration)
    assert scores.proba.shape == (2, count, 7)
    assert_allclose(scores.proba.sum(axis=-1), 1)
    assert_allclose(np.cumsum(scores.durations), [*scores.onsets[1:], 40])


def test_scores_follow_the_true_artifact_and_do_not_depend_on_picks(case):
    scores = score_segments(case.filtered, case.ica)
    signals = case.truth.filter(1, None).component_signals(case.ica)
    power = (signals**2).reshape(20, 7, 40, -1).sum(axis=-1)
    share = 1 - power[:, 0] / power.sum(axis=1)
    assert scores.artifact_proba[share > 0.6].mean() > 0.8
    assert scores.artifact_proba[share < 0.05].mean() < 0.2
    alone = score_segments(case.filtered, case.ica, picks=7)
    assert_allclose(alone.proba[0], scores.proba[7], atol=1e-4)


def test_no_segment_spans_two_epochs(case):
    epochs = mne.make_fixed_length_epochs(case.filtered, 2.2, preload=True)
    scores = score_segments(epochs, case.ica, picks=0)
    assert scores.spans[:3] == [Span(0, 200), Span(200, 440), Span(440, 640)]


def test_annotations_table_and_figure_show_the_same_segments():
    proba = np.eye(7)[[[0, 2, 2, 1], [3, 0, 0, 0]]]
    spans = [Span(start, start + 100) for start in range(0, 400, 100)]
    scores = SegmentScores([5, 2], proba, spans, 100.0)
    notes = scores.to_annotations()
    assert list(zip(notes.onset, notes.duration, notes.description, strict=True)) == [
        (0, 1, "ICA002/heart beat"),
        (1, 2, "ICA005/eye blink"),
        (3, 1, "ICA005/muscle artifact"),
    ]
    row = scores.to_data_frame().iloc[1]
    assert (row.component, row.onset, row.label, row.eog) == (5, 1, "eye blink", 1)
    figure = scores.plot(show=False)
    assert sum(len(bars.get_paths()) for bars in figure.axes[0].collections) == 4
    plt.close(figure)


def test_bad_options_are_explained(case):
    with pytest.raises(ValueError, match="no component 20"):
        score_segments(case.filtered, case.ica, picks=[20])
    with pytest.raises(ValueError, match="duration must be"):
        score_segments(case.filtered, case.ica, duration=0)
