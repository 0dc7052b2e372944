import pytest
import torch

from mne_megartifact.network.in_context import _against_quantiles, _mean_within
from mne_megartifact.training.muon import _orthogonalised


def test_neighbours_count_by_their_length_and_on_one_side():
    frames, means = torch.tensor([10.0, 10, 20, 10]), torch.tensor([1.0, 2, 5, 9])
    sums = (frames * means)[None, :, None]
    before = _mean_within(sums, frames, -15, 0).flatten().tolist()
    after = _mean_within(sums, frames, 0, 15).flatten().tolist()
    assert before == pytest.approx([1, 1.5, 4, 19 / 3])
    assert after == pytest.approx([1.5, 4, 19 / 3, 9])


def test_a_raised_band_stands_out_and_flat_spans_set_no_baseline():
    power, frames = torch.ones(1, 20, 2), torch.full((20,), 25.0)
    power[0, :4], power[0, -3:, 1] = 0, 3
    contrasts = _against_quantiles(power, frames)[0].unflatten(-1, (-1, 2))
    assert contrasts[10, :4].abs().max() < 1e-3
    assert contrasts[-1, :4, 0].abs().max() < 1e-3
    assert contrasts[-1, :4, 1].tolist() == pytest.approx([1] * 4, abs=1e-3)


@pytest.mark.parametrize("shape", [(8, 30), (30, 8)])
def test_muon_evens_out_a_steps_directions(shape):
    matrix = torch.zeros(shape)
    matrix.diagonal().copy_(torch.logspace(-1.5, 0, 8))
    evened = _orthogonalised(matrix).diagonal()
    assert evened.min() > 0.6 and evened.max() < 1.25
