"""The sources behind one spectral peak: their fields, and filters that read them.

Let X (row, sample) hold the real and imaginary parts of the peak's cells, and
C = L L' be the covariance of the cells beside it. With L^-1 X = U S V', cut down to
what stands out of the noise, the fields are L U S and the filters S^-1 U' L^-1. These
are minimum-variance filters: each passes its own field, none of the peak's other
fields, and as little as possible of the brain's signal at that frequency.

Two sources of like strength, such as the mains and a flicker response beside it, mix
in U. Their frequencies part them: V is turned to the eigenvectors of V' D V, where the
diagonal D holds each cell's frequency (the idea of AMUSE, Tong et al. 1991).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...._types import Array
from ...lowrank import TINY, shrunk_covariance
from .spectra import BESIDE, OWN, Spectra, power

_MARGIN = 1.35
_MOST_SOURCES = 8
_CLEAR = 0.05
_HELD_OUT = np.arange(10, 14)
# In bins: sources closer in frequency than this are not told apart.
_SAME_FREQUENCY = 0.2
# Beyond this ratio of amplitudes, chance would turn V by more than the mixing did.
_LIKE_STRENGTH = 8.0


@dataclass(frozen=True)
class Source:
    """A tone in ``filter @ rows``, which adds ``field`` times that to the rows.

    Its cells have unit power there, and the cells beside them have ``noise``.
    ``error`` is the expected squared error of ``field``. A steady tone
    has a ``frequency``; a moving one has none, and stays within ``band``.
    """

    field: Array
    filter: Array
    noise: float
    error: float
    frequency: float = 0.0
    band: tuple[float, float] = (0.0, 0.0)

    @property
    def is_clear(self) -> bool:
        """Whether it stands further out than spontaneous rhythms tend to."""
        return self.noise < _CLEAR


def as_columns(cells: Array) -> Array:
    """Lay (frame, row, bin) out as real samples (row, sample) of the cells' power."""
    rows = np.ascontiguousarray(cells.transpose(1, 0, 2)).reshape(cells.shape[1], -1)
    return np.float32(np.sqrt(2)) * rows.view(np.float32)


def separate(
    own: Array,
    beside: Array,
    offsets: Array,
    worth: float,
    protected: Sequence[Array] = (),
    likely: Sequence[Array] = (),
) -> tuple[Array, Array, float]:
    """Return fields (row, k), filters (k, row) of unit output, and the fields' error.

    ``own`` and ``beside`` are (row, sample), a sample is ``worth`` so much of an
    independent one, and ``offsets`` are the bins of ``own``. No filter that is found
    passes any of the ``protected`` fields. Each of ``likely`` (row, k) spans
    fields among which a second look is taken: fewer directions hold less noise.
    """
    covariance = _noise_covariance(beside, worth * beside.shape[1])
    colouring = linalg.cholesky(covariance, lower=True, check_finite=False)
    white = linalg.solve_triangular(colouring, own, lower=True, check_finite=False)
    known = np.zeros((len(own), 0))
    if protected:
        known = linalg.solve_triangular(colouring, np.transpose(protected), lower=True)
        known = linalg.orth(known)
    hidden = known.T @ white
    white -= known @ hidden
    n_samples = white.shape[1]
    products = white @ white.T / n_samples
    axes = _strong_axes(products, worth * n_samples)
    for fields in likely:
        span = linalg.solve_triangular(
            colouring, fields, lower=True, check_finite=False
        )
        span /= np.linalg.norm(span, axis=0)
        span, spread, _ = np.linalg.svd(span - axes @ (axes.T @ span), False)
        span = span[:, spread > 0.1]
        more = span @ _strong_axes(span.T @ products @ span, worth * n_samples)
        axes = np.hstack([axes, more])
    powers, within = np.linalg.eigh(axes.T @ products @ axes)
    sizes, axes = np.sqrt(powers), axes @ within
    courses = (axes / sizes).T @ white
    turn = _turn(sizes, courses * offsets @ courses.T / n_samples)
    filters = linalg.solve_triangular(colouring.T, axes / sizes @ turn)
    error = np.trace(covariance) / (worth * n_samples)
    fields = axes * sizes + known @ (hidden @ courses.T / n_samples)
    return colouring @ fields @ turn, filters.T, float(error)


def _noise_covariance(samples: Array, count: float) -> Array:
    """Return the covariance, loaded against chance with each row's unshared variance.

    Loading by the whole variance would let one loud neighbour dominate every filter.
    """
    observed = (samples @ samples.T).astype(float) / samples.shape[1]
    factor = linalg.cholesky(shrunk_covariance(observed * count, count), lower=True)
    unshared = 1 / np.square(linalg.lapack.dtrtri(factor, lower=1)[0]).sum(axis=0)
    return observed + np.diag(
        2 * len(samples) / count * unshared + 1e-5 * np.diag(observed)
    )


def _strong_axes(products: Array, count: float) -> Array:
    """Return the eigenvectors beyond what ``count`` samples of unit noise reach."""
    if not (size := len(products)):
        return products
    last = [max(size - _MOST_SOURCES, 0), size - 1]
    powers, axes = linalg.eigh(products, subset_by_index=last, check_finite=False)
    return axes[:, np.sqrt(np.abs(powers)) > _MARGIN * (1 + np.sqrt(size / count))]


def _turn(sizes: Array, offsets: Array) -> Array:
    """Return the rotation that sorts by frequency, and at one frequency by power."""
    ratios = np.maximum(sizes / sizes[:, None], sizes[:, None] / sizes)
    centres, turn = np.linalg.eigh(offsets / (1 + (ratios / _LIKE_STRENGTH) ** 4))
    breaks = np.flatnonzero(np.diff(centres) > _SAME_FREQUENCY) + 1
    for group in np.split(np.arange(len(sizes)), breaks):
        some = turn[:, group]
        turn[:, group] = some @ np.linalg.eigh(some.T * sizes**2 @ some)[1]
    return turn


def steady_sources(
    spectra: Spectra,
    peak: int,
    protected: Sequence[Array] = (),
    likely: Sequence[Array] = (),
) -> list[Source]:
    """Return the sources that stand out at a bin, at whatever frequency near it."""
    bins = spectra.within(peak + np.arange(-_HELD_OUT[-1], _HELD_OUT[-1] + 1))
    cells, offsets = spectra.cells[..., bins[0] : bins[-1] + 1].copy(), bins - peak
    is_own, is_beside = np.isin(offsets, OWN), np.isin(np.abs(offsets), BESIDE)
    # Frames in a broadband burst must not pass for a tone.
    loudness = power(cells[..., is_beside]) / spectra.level[:, bins[is_beside]]
    cells /= np.sqrt(np.maximum(loudness.mean(axis=(1, 2)), 1))[:, None, None]
    fields, filters, error = separate(
        as_columns(cells[..., is_own]),
        as_columns(cells[..., is_beside]),
        np.tile(np.repeat(offsets[is_own], 2), len(cells)),
        # Neighbouring bins of a Hann window are far from independent.
        0.6 * spectra.freedom / len(cells),
        protected,
        likely,
    )
    powers = power(filters.astype(np.float32) @ cells).transpose(1, 0, 2)
    size = min([cells.shape[1], *(fields.shape[1] for fields in likely)])
    chance = 1 + np.sqrt(size / (4 * spectra.freedom))
    found = []
    for field, weights, cell_powers in zip(fields.T, filters, powers, strict=True):
        mean = cell_powers.mean(axis=0)
        sides = [is_beside & (sign * offsets > 0) for sign in (-1, 1)]
        noise = max(np.median(mean[side]) for side in sides if side.any())
        # The filter has been fitted to the noise beside the peak, but not further out.
        if (far := np.isin(np.abs(offsets), _HELD_OUT)).any():
            noise = max(noise, np.quantile(mean[far], 0.25))
        if noise * _MARGIN * chance**2 < 1:
            excess = np.maximum(mean - noise, TINY) * (np.abs(offsets) <= 2)
            frequency = spectra.width * (bins @ excess) / excess.sum()
            found.append(Source(field, weights, noise, error, frequency))
    return found
