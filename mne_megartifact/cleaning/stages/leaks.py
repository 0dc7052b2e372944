"""How much of each artifact component's artifact is still in the other components.

Over the band of the fit, components are uncorrelated: leaked artifact and shared brain
signal cancel. Band by band they do not, because their spectra differ. For one other
component z, and the targets y with covariance C_b and brain power p_b in band b,

    cov_b(y, z) = C_b l + s_b sqrt(p_b) r + e_b

where l is the leak, r the correlation of their brain signals, and s_b^2 the power of
z - l'y. The error e_b has the covariance s_b^2 (C_b / n_b + diag(slack_b)): chance in
n_b samples, and the misfit of the model. With Gaussian priors on l and r this is a
ridge regression over the bands. It is solved a few times, for s_b depends on l, and a
band that misfits by m standard errors gets the weight 2 / (1 + m^2).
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

    powers = np.einsum("bii->ib", covariances)[n_targets:]
    leaks, trust = np.zeros((n_others, n_targets)), np.ones(powers.shape)
    for _ in range(_ROUNDS):
        noise = powers + np.einsum("ok,bkl,ol->ob", leaks, own, leaks)
        noise = np.maximum(noise - 2 * np.einsum("obk,ok->ob", cross, leaks), 0) + TINY
        # A band that a filter has emptied holds only the filter's edges.
        noise += 0.1 * np.median(noise / widths, axis=1, keepdims=True) * widths
        spread = np.sqrt(noise)[..., None]
        units = np.concatenate(np.broadcast_arrays(1 / spread, np.ones(n_targets)), -1)
        seen, trusted = cross / spread, units * trust[..., None]
        doubt = np.linalg.inv(
            np.einsum("obk,obl,bkl->okl", trusted, units, normal) + prior
        )
        evidence = np.einsum("obl,bkl,obk->ol", trusted, weighted, seen)
        solution = np.einsum("okl,ol->ok", doubt, evidence)
        leaks = solution[:, :n_targets]
        misfit = seen - np.einsum("bkl,obl->obk", design, units * solution[:, None])
        surprise = np.einsum("obk,bkl,obl->ob", misfit, precision, misfit) / n_targets
        trust = 2 / (1 + surprise)
    return leaks, np.sqrt(np.einsum("okk->ok", doubt)[:, :n_targets])
