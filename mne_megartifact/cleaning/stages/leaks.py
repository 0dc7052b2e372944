"""How much of each artifact component's artifact ICA has let into the others.

Over the band of the fit, components are uncorrelated: leaked artifact and shared brain
signal cancel. Band by band they do not, because their spectra differ. So each band's
covariance is explained as a leak that follows the artifact's power, plus a brain
correlation that follows the brain's, plus scatter.
"""

import numpy as np

from ..._types import Array
from ..lowrank import TINY

_USUAL_LEAK = 0.2
_USUAL_CORRELATION = 0.4
# How far a band's brain correlation may stray from the common one.
_SCATTER = 0.25
# No single band is trusted further than this, however strong the artifact is in it.
_MISFIT = 0.04
_ROUNDS = 3


def estimate_leaks(
    covariances: Array, freedoms: Array, widths: Array, brain: Array
) -> tuple[Array, Array]:
    """Return the leaks (other, target), and their standard errors.

    ``covariances`` is (band, signal, signal) with the targets first, ``freedoms`` the
    number of independent samples behind each, and ``brain`` the (band, target) power
    that the brain is likely to have in the targets.
    """
    n_targets = brain.shape[1]
    n_others = covariances.shape[1] - n_targets
    own = covariances[:, :n_targets, :n_targets]
    cross = covariances[:, :n_targets, n_targets:].transpose(2, 0, 1)
    identity = np.eye(n_targets)
    slack = _SCATTER**2 * brain[..., None] + _MISFIT**2 * own + TINY
    precision = np.linalg.inv(own / freedoms[:, None, None] + slack * identity)
    design = np.concatenate([own, np.sqrt(brain)[..., None] * identity], axis=2)
    weighted = precision @ design
    normal = weighted.transpose(0, 2, 1) @ design
    prior = np.diag(np.repeat([_USUAL_LEAK**-2, _USUAL_CORRELATION**-2], n_targets))

    leaks, errors = np.zeros((2, n_others, n_targets))
    for other in range(n_others):
        row = n_targets + other
        trust = np.ones(len(widths))
        for _ in range(_ROUNDS):
            leak = leaks[other]
            noise = covariances[:, row, row] + (own @ leak - 2 * cross[other]) @ leak
            # A band that a filter has emptied holds only the filter's edges.
            noise = np.maximum(noise, 0) + TINY
            spread = np.sqrt(noise + 0.1 * np.median(noise / widths) * widths)[:, None]
            units = np.hstack(
                [np.repeat(1 / spread, n_targets, 1), np.ones_like(brain)]
            )
            seen = cross[other] / spread
            trusted = units * trust[:, None]
            doubt = np.linalg.inv(
                np.einsum("bk,bl,bkl->kl", trusted, units, normal) + prior
            )
            solution = doubt @ np.einsum("bl,bkl,bk->l", trusted, weighted, seen)
            leaks[other] = solution[:n_targets]
            misfit = seen - np.einsum("bkl,bl->bk", design, units * solution)
            surprise = np.einsum("bk,bkl,bl->b", misfit, precision, misfit) / n_targets
            trust = 2 / (1 + surprise)
        errors[other] = np.sqrt(np.diag(doubt)[:n_targets])
    return leaks, errors
