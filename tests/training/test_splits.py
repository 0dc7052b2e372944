import numpy as np
import pytest

from mne_megartifact.network.inference import load_model
from mne_megartifact.training.data.batches import Sampler, component_targets
from mne_megartifact.training.data.dataset import ComponentDataset
from mne_megartifact.training.data.splits import deal, weigh_classes
from mne_megartifact.training.rehearsal import Rehearsal
from mne_megartifact.training.starting import CLASS_SETS


@pytest.mark.parametrize("seed", range(5))
def test_a_rare_class_is_spread_over_the_folds(seed):
    groups, labels = np.repeat(np.arange(12), 2), np.zeros(24, int)
    labels[[2, 8, 14]] = 6
    folds = deal(groups, labels, 3, seed)
    assert sorted(folds[labels == 6]) == [0, 1, 2]
    assert (folds[::2] == folds[1::2]).all() and np.bincount(folds).tolist() == [8] * 3


def test_classes_are_weighed_as_the_model_merges_them():
    labels = np.repeat([0, 2, 3], [16, 1, 3])
    assert weigh_classes(labels, CLASS_SETS[2], 1).tolist() == [1] + [4] * 6
    assert weigh_classes(labels, CLASS_SETS[7], 0.5)[2] == 4
    assert set(weigh_classes(labels, CLASS_SETS[7], 0)) == {1}


def test_half_of_a_batch_is_rehearsed_with_the_teachers_answers(toy_set):
    teacher = load_model(None)[0]
    rehearsal = Rehearsal(teacher, np.arange(12, 144))
    with ComponentDataset(toy_set) as dataset:
        emphasis = rehearsal.emphasis(np.ones(144), np.arange(12))
        sampler = Sampler(dataset, np.arange(144), teacher)
        batch = sampler.draw(np.random.default_rng(0), emphasis)
    own = batch.indices < 12
    assert 0.35 < own.mean() < 0.65
    changed = (rehearsal.targets(batch) != component_targets(batch)).any(axis=1)
    assert (changed == (~own & (batch.weights == 1))).all() and changed.any()
