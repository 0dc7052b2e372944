import mne
import numpy as np
import pytest
from matplotlib import pyplot

from mne_megartifact import CLASSES, ica_from_arrays
from mne_megartifact.components.decomposition import Decomposition
from mne_megartifact.labeling.assessment import assess
from mne_megartifact.training import explain_component

pytest.importorskip("captum")


@pytest.mark.parametrize(
    ("label", "part"), [("eye blink", "time"), ("channel noise", "sensor")]
)
def test_blanking_what_is_pointed_to_hurts_more_than_chance(case, label, part):
    column = CLASSES.index(label)
    pick = int(case.shares[:, column].argmax())
    mixing = Decomposition.from_ica(case.ica).mixing[:, [pick]]
    source = case.ica.get_sources(case.filtered).get_data()[[pick]]
    explanation = explain_component(case.filtered, case.ica, pick, label=label)
    stretch = np.searchsorted(explanation.onsets, explanation.times, "right") - 1

    def probability(blanked):
        maps = mixing.copy()
        maps[blanked if part == "sensor" else []] = 0
        kept = source * ~np.isin(stretch, blanked if part == "time" else [])
        raw, ica = ica_from_arrays(maps, kept, 200, info=case.filtered.info)
        return assess(raw, ica).network_proba()[0, column]

    assert probability([]) == pytest.approx(explanation.probability, abs=1e-3)
    ranked = np.argsort(-getattr(explanation, f"{part}_importance"))
    count, rng = len(ranked) // 4, np.random.default_rng(0)
    by_chance = [probability(rng.permutation(ranked)[:count]) for _ in range(3)]
    assert probability(ranked[:count]) < np.mean(by_chance)


def test_stretches_keep_out_of_bad_spans_and_are_drawn(case):
    raw = case.filtered.copy().set_annotations(mne.Annotations(10, 4, "BAD_x"))
    explanation = explain_component(raw, case.ica, 0, duration=2)
    expected = [onset for onset in range(0, 40, 2) if onset not in (10, 12)]
    assert explanation.onsets == pytest.approx(expected)
    assert explanation.durations == pytest.approx(2)
    figure = explanation.plot(show=False)
    bars = next(ax for ax in figure.axes if ax.get_xlabel() == "Time (s)").patches
    assert [bar.get_height() for bar in bars] == list(explanation.time_importance)
    pyplot.close(figure)


def test_without_positions_only_time_matters():
    rng = np.random.default_rng(0)
    raw, ica = ica_from_arrays(np.eye(3), rng.normal(size=(3, 8000)), 250)
    explanation = explain_component(raw, ica, 1, duration=8)
    assert explanation.time_importance.all() and not explanation.sensor_importance.any()
    pyplot.close(explanation.plot(show=False))
    with pytest.raises(ValueError, match="no component 3"):
        explain_component(raw, ica, 3)
