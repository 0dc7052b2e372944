import numpy as np
import pytest
from scipy.special import expit

from mne_megartifact._perceptron import Perceptron


def test_it_computes_exclusive_or():
    hidden = np.array([[1.0, 1], [1, 1], [0, -1]])
    network = Perceptron([hidden, np.array([[20.0], [-40], [-10]])], "relu")
    found = network(np.array([[0, 0, 1, 1], [0, 1, 0, 1]]))
    np.testing.assert_allclose(found, [[0, 1, 1, 0]], atol=1e-4)
    with pytest.raises(ValueError, match="reads 2 features, got 3"):
        network(np.zeros((3, 4)))


@pytest.mark.parametrize("activation", ["relu", "sigmoid"])
@pytest.mark.parametrize(
    "shapes",
    [
        [(2, 3, 900), (3, 1), (2, 1, 1), (900,)],
        [(5000,)] * 4,
        [(1,)] * 4,
        [(0,)] * 4,
    ],
)
def test_broadcast_features_give_what_a_full_table_gives(activation, shapes):
    rng = np.random.default_rng(0)
    layers = [rng.standard_normal(shape) for shape in [(5, 6), (7, 3), (4, 2)]]
    features = [rng.standard_normal(shape) for shape in shapes]
    table = np.stack(np.broadcast_arrays(*features), axis=-1)
    for layer in layers:
        sums = table @ layer[:-1] + layer[-1]
        table = np.maximum(sums, 0) if activation == "relu" else expit(sums)
    found = Perceptron(layers, activation)(features)
    np.testing.assert_allclose(np.moveaxis(found, 0, -1), expit(sums), atol=1e-12)
