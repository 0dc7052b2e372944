"""Fit the posterior's weights to measured evidence, by maximum likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import cross_entropy

from ..._classes import BRAIN, CLASSES, EYE, HEART, OTHER
from ..._types import Array
from ...labeling.evidence import Evidence
from ...labeling.posterior import NETWORK, features, terms

#: The sets of components: decomposed by ICA, or planted on its topographies or others.
DECOMPOSED, ON_FITTED, ON_SOURCES = range(3)
# What a component of each set counts for. Those planted on fitted topographies, which
# are then blurred, are far harder than any recording's.
_SET_WEIGHTS = (1.0, 0.3, 0.6)
_PLANTED_WEIGHTS = {BRAIN: 0.7, HEART: 1.0, EYE: 2.0, OTHER: 0.6}
# The share of components on which the network is taken to be no better than chance.
_NETWORK_FAILS = 0.003
# The chance that each kind of evidence is left out, so that its worth can be told.
_LEFT_OUT = 0.03
# Perceptrons that are fitted apart and averaged disagree where there were no examples.
_MEMBERS, _UNITS = 4, 24
_STEPS, _BATCH, _RATE = 3000, 512, 0.02
_RIDGE, _TERM_RIDGE, _NOISE = 5e-5, 2e-6, 0.1
# Without a topography, one term may put a sure network in doubt, but not outweigh it.
_MOST = 3.0


@dataclass(frozen=True)
class Sample:
    """The ``evidence`` on some components, their true ``labels``, and their set."""

    evidence: Evidence
    labels: Array
    origin: int


class _Table:
    """All components' perceptron ``inputs`` and linear ``terms``, in rows."""

    def __init__(self, evidence: Sequence[Evidence], given: Sequence[Sample]) -> None:
        inputs, found = (
            list(map(features, evidence)),
            [list(terms(e)) for e in evidence],
        )
        kinds = list(inputs[0])
        self.names = [f"{kind}: {name}" for kind, name, _ in found[0]]
        self.inputs = _tensor(
            np.hstack([np.vstack([*one.values()]) for one in inputs]).T
        )
        self.terms = _tensor(
            np.vstack([np.dstack([t[2] for t in one]) for one in found])
        )
        self.input_kinds = np.repeat(range(len(kinds)), [*map(len, inputs[0].values())])
        self.network_inputs = torch.tensor(self.input_kinds == kinds.index(NETWORK))
        self.network_terms = torch.tensor([kind == NETWORK for kind, *_ in found[0]])
        self.labels = torch.tensor(np.concatenate([one.labels for one in given]))
        weights = [
            _SET_WEIGHTS[one.origin]
            * (1 if one.origin == DECOMPOSED else _PLANTED_WEIGHTS[CLASSES[label]])
            for one in given
            for label in one.labels
        ]
        self.ends = torch.tensor(np.cumsum(weights) / sum(weights))

    def draw(self, rng: torch.Generator) -> tuple[Tensor, Tensor, Tensor]:
        """Return a batch's rows, inputs and terms."""
        rows = torch.searchsorted(self.ends[:-1], torch.rand(_BATCH, generator=rng))
        # The network is nearly always right on what it learnt from. So that the other
        # evidence gets its due, some components get another's network output.
        fails = torch.rand(_BATCH, generator=rng) < _NETWORK_FAILS
        heard = torch.where(fails, rows.roll(1), rows)
        inputs = torch.where(self.network_inputs, self.inputs[heard], self.inputs[rows])
        inputs += _NOISE * torch.randn(inputs.shape, generator=rng)
        kept = torch.rand(_BATCH, self.input_kinds[-1] + 1, generator=rng) > _LEFT_OUT
        inputs *= kept[:, self.input_kinds]
        values = torch.where(self.network_terms, self.terms[heard], self.terms[rows])
        return rows, inputs, values


def _tensor(values: Array) -> Tensor:
    return torch.tensor(np.ascontiguousarray(values), dtype=torch.float32)


def _in_any_company(sample: Sample, rng: np.random.Generator) -> Evidence:
    """Draw anew what a planted component owes to the others that were planted.

    Planted hearts have like topographies, which would give their class away.
    """
    if sample.origin == DECOMPOSED:
        return sample.evidence
    # Interference that only its topography tells from the brain must own it.
    is_pulsed = sample.evidence.beating > 0
    least = np.where((sample.labels == CLASSES.index(OTHER)) & ~is_pulsed, 0.5, 0.1)
    return replace(
        sample.evidence,
        ownership=rng.uniform(least, 1.15),
        loudness=rng.lognormal(0.5, 1.5, len(least)),
    )


def fit_posterior(given: Sequence[Sample], steps: int = _STEPS) -> dict[str, Any]:
    """Return the weights for components with a topography, and for those without."""
    rng = np.random.default_rng(0)
    seen = [_in_any_company(one, rng) for one in given]
    linear, hidden, output = _fit(_Table(seen, given), steps, is_blind=False)
    blind = _Table([one.without_topography() for one in seen], given)
    return {
        "with": linear,
        "without": _fit(blind, steps // 3, is_blind=True)[0],
        "hidden": np.hstack(list(hidden)).round(3).tolist(),
        "output": (np.vstack(list(output)) / _MEMBERS).round(4).tolist(),
    }


def _fit(
    table: _Table, steps: int, *, is_blind: bool
) -> tuple[dict[str, float], Array, Array]:
    """Return the terms' weights, and each member's two matrices.

    A blind fit has no perceptron, and the network's odds enter it as they are.
    """
    rng, units = torch.Generator().manual_seed(0), 0 if is_blind else _UNITS
    hidden = 0.1 * torch.randn(_MEMBERS, table.inputs.shape[1], units, generator=rng)
    output = torch.zeros(_MEMBERS, units, len(CLASSES))
    linear = torch.where(table.network_terms, 1.0, 2.0)
    fitted = [one.requires_grad_() for one in (hidden, output, linear)]
    optimiser = torch.optim.Adam(fitted, _RATE)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, steps)
    least = table.network_terms * float(is_blind)
    most = torch.where(table.network_terms, 1.0, _MOST if is_blind else torch.inf)
    for _ in range(steps):
        rows, inputs, values = table.draw(rng)
        logits = torch.tanh(inputs @ hidden) @ output + values @ linear
        loss = cross_entropy(logits.flatten(0, 1), table.labels[rows].repeat(_MEMBERS))
        loss += _RIDGE * (hidden.square().sum() + output.square().sum()) / _MEMBERS
        loss += _TERM_RIDGE * linear.square().sum()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
        linear.data.clamp_(least, most)
    found, first, second = (
        one.detach().double().numpy() for one in (linear, hidden, output)
    )
    return dict(zip(table.names, found.round(3).tolist(), strict=True)), first, second
