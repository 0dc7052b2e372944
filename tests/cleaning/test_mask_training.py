import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from mne_megartifact.cleaning.bands import Bands
from mne_megartifact.cleaning.stages import mask
from mne_megartifact.cleaning.stages.leaks import estimate_leaks
from mne_megartifact.cleaning.stages.separation import Separation
from mne_megartifact.training.recipes import mask as recipe
from mne_megartifact.training.recipes.mask_scenes import make_scenes


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    return make_scenes(700_006, tmp_path_factory.mktemp("scenes"))[0]


def test_the_loss_is_the_squared_error_at_the_sensors():
    rng = np.random.default_rng(0)
    own, rest, goal = rng.normal(size=(3, 50))
    target, leak = rng.normal(size=(2, 6))
    target /= np.linalg.norm(target)
    truth = np.outer(rng.normal(size=6), goal)
    gains = rng.random(3)
    found = np.outer(target + gains[2] * leak, gains[0] * own + gains[1] * rest)
    terms = [own @ own, own @ rest, rest @ rest]
    terms += [field @ truth @ part for field in (target, leak) for part in (own, rest)]
    terms += [target @ leak, leak @ leak]
    loss = recipe._error(torch.tensor(gains[None]), torch.tensor([terms]))
    assert_allclose(loss.item(), np.sum((found - truth) ** 2) - np.sum(truth**2))


def test_a_mask_learns_the_wiener_gain_and_is_read_back(tmp_path, monkeypatch):
    shares = np.random.default_rng(0).random(4000)
    terms = np.zeros((len(shares), 9))
    terms[:, 0], terms[:, 3] = 1, shares
    rows = np.column_stack([4 * shares - 2, terms]).astype(np.float32)
    recipe.save_mask(recipe.fit_mask(rows, 250), tmp_path / "mask.npz")
    monkeypatch.setattr(mask, "MASK_FILE", tmp_path / "mask.npz")
    asked = np.linspace(0.1, 0.9, 9)
    gains = mask.run_mask(mask.load_mask.__wrapped__(), {"share": 4 * asked - 2})
    assert_allclose(gains[0], asked, atol=0.03)


def test_the_shipped_mask_beats_all_and_nothing_on_the_recipes_examples(scene):
    rows = recipe.examples(scene, np.random.default_rng(0))
    features, terms = np.split(rows, [-recipe._N_TERMS], axis=1)
    gains = mask.run_mask(mask.load_mask(), dict(enumerate(features.T))).T
    shipped, everything = (
        recipe._error(torch.from_numpy(values), torch.from_numpy(terms)).mean()
        for values in (gains, np.tile([1.0, 1.0, 0.0], (len(rows), 1)))
    )
    assert shipped < min(everything, 0)


def test_the_mask_reads_43_named_features(scene):
    count = len(scene.classes)
    targets, others = np.flatnonzero(scene.classes), np.flatnonzero(scene.classes == 0)
    features = Separation(
        Bands(scene.block),
        scene.block.sources[:count],
        targets,
        others,
        scene.classes[targets],
        scene.removed[targets],
        scene.gram[:count, :count],
    ).features()
    assert len(features) == len(mask.load_mask().layers[0]) - 1 == 43
    assert features["is eye blink"].ravel().tolist() == list(
        scene.classes[targets] == 2
    )


def test_a_leak_is_told_from_shared_brain_signal():
    artifact, brain = np.array([200.0, 60, 5, 0.1, 0, 0]), np.ones(6)
    leak, correlation = 0.15, -0.4
    own = artifact + brain
    cross = leak * own + correlation * brain
    other = 1 + leak**2 * own + 2 * leak * correlation
    covariances = np.array([[own, cross], [cross, other]]).transpose(2, 0, 1)
    found, _ = estimate_leaks(covariances, np.full(6, 1e4), np.ones(6), brain[:, None])
    assert found.item() == pytest.approx(leak, abs=0.005)
