"""Finding a few strong patterns in noise of known covariance."""

import numpy as np

from .._types import Array

TINY = 1e-30


def shrunk_covariance(products: Array, count: float) -> Array:
    """Return the covariance of ``count`` samples, with chance correlations damped."""
    size = len(products)
    covariance = products.real.astype(float) / max(count, 1)
    variances = np.diag(covariance)
    variances = np.maximum(variances, 1e-10 * variances.max() + TINY)
    scale = np.sqrt(np.outer(variances, variances))
    observed = np.sum((covariance / scale * (1 - np.eye(size))) ** 2)
    damping = np.clip(size * (size - 1) / max(count, 1) / (observed + TINY), 1e-4, 1)
    return covariance * (1 - damping) * (1 - np.eye(size)) + np.diag(variances)


def strong_patterns(values: Array, margin: float) -> tuple[Array, Array, Array]:
    """Return left vectors, gains and right vectors of what stands out of unit noise.

    The gains are the singular values under Gavish and Donoho's shrinkage, which
    minimises the squared error. Patterns within ``margin`` of the noise are left out.
    """
    left, singular, right = np.linalg.svd(values, full_matrices=False)
    short, long = sorted(values.shape)
    ratio, sizes = short / long, singular / np.sqrt(long)
    strong = sizes > margin * (1 + np.sqrt(ratio))
    sizes = sizes[strong]
    shrunk = np.sqrt((sizes**2 - ratio - 1) ** 2 - 4 * ratio) / sizes
    return left[:, strong], shrunk * np.sqrt(long), right[strong]
