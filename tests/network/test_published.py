import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from mne_megartifact.network.published import CaseibNet, ThesisNet


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        (ThesisNet, [[25, 25], [6, 6], [8], [4]]),
        (CaseibNet, [[100, 50, 25], [25, 12, 6], [8], [4]]),
    ],
)
def test_the_kernels_are_the_published_ones(kind, expected):
    blocks = kind().trunk
    assert [[c.kernel_size[1] for c in b.branches] for b in blocks] == expected


def test_a_block_is_its_branches_side_by_side():
    torch.manual_seed(0)
    block = CaseibNet().eval().trunk[0].requires_grad_(False)
    values = torch.randn(2, 1, 1, 400)
    branches = []
    for branch in block.branches:
        length = branch.kernel_size[1]
        before = 49 - (100 - length) // 2
        padded = torch.nn.functional.pad(values, (before, length - 1 - before))
        branches.append(branch(padded))
    assert_allclose(block(values), block.after(torch.cat(branches, 1)), atol=1e-5)


def test_waveforms_are_z_scored():
    waveforms = np.random.default_rng(0).normal(size=(3, 500)) * [[1e-13], [1], [50]]
    waveforms -= waveforms.mean(axis=1, keepdims=True)
    scaling = ThesisNet().scaling([waveforms[:, :100], waveforms[:, 100:]])
    assert_allclose((waveforms * scaling).std(axis=1), 1)


def test_mixing_weights_lose_their_scale_and_sign_and_fit_one_array():
    network, maps = ThesisNet(), np.random.default_rng(0).normal(size=(160, 3))
    assert_allclose(network.mixing_input(-1e-13 * maps), network.mixing_input(maps))
    with pytest.raises(ValueError, match="160 MEG channels, and the ICA has 159"):
        network.mixing_input(maps[1:])
