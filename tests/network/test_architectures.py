"""What labelling and training rely on, for every architecture."""

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from mne_megartifact import CLASSES
from mne_megartifact.components.maps import N_MAP_FEATURES
from mne_megartifact.components.waveforms import FRAME_SAMPLES
from mne_megartifact.network import inference
from mne_megartifact.network.inference import judge_components, judge_segments
from mne_megartifact.network.model_file import ARCHITECTURES, read_model, save_model
from mne_megartifact.training.data.batches import class_merger
from mne_megartifact.training.starting import CLASS_SETS, with_classes


@pytest.fixture(params=[(name, n) for name in ARCHITECTURES for n in (2, 7)], ids=str)
def network(request):
    name, n_classes = request.param
    torch.manual_seed(0)
    return ARCHITECTURES[name](CLASS_SETS[n_classes]).eval()


def inputs(network, n_times=1200):
    rng = np.random.default_rng(0)
    waveforms = rng.standard_t(3, size=(3, n_times)).astype(np.float32)
    if network.reads_mixing:
        return waveforms, network.mixing_input(rng.normal(size=(160, 3)))
    return waveforms, rng.normal(size=(3, N_MAP_FEATURES))


def judge(network, pieces, maps):
    logits, _ = judge_components(network, pieces, network.scaling(pieces), maps)
    return network.to_columns(logits)


def test_there_is_one_vector_of_evidence_per_frame(network):
    for n_frames in (1, 7):
        evidence = network.evidence(torch.ones(2, n_frames * FRAME_SAMPLES))
        assert evidence.shape[:2] == (2, n_frames)


def test_probabilities_fill_the_learnt_columns_alone(network):
    waveforms, maps = inputs(network, n_times=1213)
    scaling = network.scaling([waveforms])
    logits, context = judge_components(network, [waveforms], scaling, maps)
    edges = [np.array([0, 17, 600, 1213])]
    segments = judge_segments(network, [waveforms], scaling, context, edges)
    assert segments.shape == (3, 3, 7)
    for proba in (network.to_columns(logits), segments):
        assert_allclose(proba.sum(axis=-1), 1)
        assert ((proba > 0) == np.isin(CLASSES, network.classes)).all()


def test_scale_sign_and_neighbours_do_not_matter(network):
    waveforms, maps = inputs(network)
    expected = judge(network, [waveforms], maps)
    assert_allclose(judge(network, [-1e-12 * waveforms], maps), expected, atol=1e-5)
    assert_allclose(judge(network, [waveforms[:1]], maps[:1]), expected[:1], atol=1e-5)
    assert_allclose(judge(network, [waveforms] * 2, maps), expected, atol=1e-5)


def test_both_inputs_matter(network):
    waveforms, maps = inputs(network)
    expected = judge(network, [waveforms], maps)
    for changed in ((waveforms.cumsum(axis=1), maps), (waveforms, 0 * maps)):
        assert np.abs(judge(network, [changed[0]], changed[1]) - expected).max() > 1e-4


def test_windows_give_what_one_pass_gives(network, monkeypatch):
    waveforms, maps = inputs(network, n_times=6000)
    expected = judge(network, [waveforms], maps)
    monkeypatch.setattr(inference, "_SAMPLES_PER_BATCH", 2000)
    assert_allclose(judge(network, [waveforms], maps), expected, atol=1e-5)


def test_a_flat_component_gives_numbers(network):
    waveforms, maps = inputs(network)
    assert np.isfinite(judge(network, [0 * waveforms], maps)).all()


def test_every_weight_is_trained(network):
    waveforms, maps = (torch.tensor(x, dtype=torch.float32) for x in inputs(network))
    frames = network.evidence(waveforms)
    logits, context = network.judge(frames.sum(1), maps)
    (logits.sum() + network.judge_segments(frames, context).sum()).backward()
    assert all(weight.grad.any() for weight in network.parameters())


def test_the_model_file_rebuilds_it(network, tmp_path):
    waveforms, maps = inputs(network)
    network.temperature *= 1.7
    save_model(network, tmp_path / "model.pt", {})
    read = read_model(tmp_path / "model.pt")[0]
    assert (type(read), read.classes) == (type(network), network.classes)
    assert_allclose(judge(read, [waveforms], maps), judge(network, [waveforms], maps))


def test_merging_classes_adds_up_their_probabilities():
    network = inference.load_model(None)[0]
    waveforms, maps = inputs(network)
    proba = judge(network, [waveforms], maps)
    for n_classes in (5, 2):
        network = with_classes(network, CLASS_SETS[n_classes]).eval()
        merged = judge(network, [waveforms], maps)[:, np.isin(CLASSES, network.classes)]
        assert_allclose(merged, proba @ class_merger(network.classes), atol=1e-5)
