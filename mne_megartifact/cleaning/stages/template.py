"""The average heartbeat in some rows, and its fit to each beat.

Around beat i, the rows are ``x_i(t) = P (h(t) + sum_m a_im g_m(t)) + noise``.

- The fields P are the singular vectors of the mean beat that stand above its noise,
  after whitening by that noise's covariance N. The filters ``P' N^-1`` read them out.
- The shape h is the mean beat in those courses. Each of its cosine coefficients c, of
  noise variance v, is shrunk by ``max(1 - v / c^2, 0)``.
- The g_m are the QRS complex, the rest of the beat, and the slopes of both. So the
  amounts a_im let each part grow and shift; they come from a ridge regression whose
  prior is their own spread over the beats.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, linalg, ndimage, signal

from ..._threads import in_slices
from ..._types import Array
from ..blocks import Block
from ..lowrank import TINY, shrunk_covariance, strong_patterns

_BEFORE, _AFTER = 0.3, 0.8
_HIGHEST = 120.0
_MARGIN, _MOST_PATTERNS = 1.25, 5
_NOISE_BEATS, _PATTERN_BEATS = 80, 160


@dataclass(frozen=True)
class _Windows:
    """Each beat's samples in the block, and which lags of the template those are."""

    samples: list[slice]
    lags: list[slice]
    seen: Array
    n_times: int
    usable: Array
    peak: int
    n_cosines: int

    @classmethod
    def around(cls, block: Block, beats: Array, interval: float) -> "_Windows":
        before = round(min(_BEFORE, 0.36 * interval) * block.sfreq)
        length = min(
            round(interval * block.sfreq), before + round(_AFTER * block.sfreq)
        )
        slices = block.slices
        owners = np.searchsorted([where.stop for where in slices], beats, "right")
        samples, lags = [], []
        seen = np.zeros((len(beats), 1, length), np.float32)
        for row, start, owner in zip(seen, beats - before, owners, strict=True):
            first = max(start, slices[owner].start)
            last = min(start + length, slices[owner].stop)
            samples.append(slice(first, last))
            lags.append(slice(first - start, last - start))
            row[:, lags[-1]] = 1
        usable = np.array([block.usable[where].all() for where in samples])
        usable |= usable.sum() < 3
        n_cosines = min(int(2 * _HIGHEST * length / block.sfreq), length)
        return cls(samples, lags, seen, len(block.usable), usable, before, n_cosines)

    def cut(self, values: Array) -> Array:
        """Return (beat, signal, lag), zero where a window leaves its part."""
        cuts = np.zeros((len(self.seen), len(values), self.seen.shape[2]), np.float32)
        for cut, samples, lags in zip(cuts, self.samples, self.lags, strict=True):
            cut[:, lags] = values[:, samples]
        return cuts

    def lay(self, shapes: Array) -> Array:
        """Add up (beat, signal, lag) along the block."""
        values = np.zeros((shapes.shape[1], self.n_times), np.float32)
        for shape, samples, lags in zip(shapes, self.samples, self.lags, strict=True):
            values[:, samples] += shape[:, lags]
        return values

    def centre(self, cuts: Array) -> Array:
        """Take each window's own level out, in place."""
        cuts -= cuts.sum(axis=2, keepdims=True) / self.seen.sum(axis=2, keepdims=True)
        cuts *= self.seen
        return cuts

    def weigh(self, cuts: Array, usable: Array) -> Array:
        """Return (beat, signal): less weight where something else is going on."""
        power = np.einsum("bsl,bsl->bs", cuts, cuts) / self.seen.sum(axis=2)
        usual = np.median(power[usable], axis=0) + TINY
        return usable[:, None] * usual / np.maximum(power, usual)

    def average(self, cuts: Array, weights: Array) -> Array:
        """Return the weighted mean over the beats that reach each lag."""
        totals = weights.T @ self.seen[:, 0]
        return np.einsum("bsl,bs->sl", cuts, weights) / np.maximum(totals, 1e-3)


def find_fields(
    block: Block, n_rows: int, beats: Array, interval: float
) -> tuple[Array, Array]:
    """Return the beat's fields (row, k) in the first rows, and filters (k, row)."""
    middle = max(len(beats) - _PATTERN_BEATS, 0) // 2
    windows = _Windows.around(block, beats[middle:][:_PATTERN_BEATS], interval)
    values = block.sources[:n_rows]
    averages = in_slices(lambda rows: _average(values[rows], windows), len(values), 8)
    templates, noises = zip(*averages, strict=True)
    return _find_patterns(np.vstack(templates), np.concatenate(noises, axis=1))


def fit_beats(block: Block, courses: Array, beats: Array, interval: float) -> Array:
    """Return the part of ``courses`` (k, time) that follows the beats."""
    windows = _Windows.around(block, beats, interval)
    length = windows.seen.shape[2]
    shape, rest = np.zeros((len(courses), length)), courses
    # An early beat overlaps the one before; a second round undoes that blur.
    for _ in range(2):
        template, noise = _average(rest, windows)
        variances = _spectrum(noise)
        shape = _denoise(
            _cosines(shape, windows.n_cosines) + template, variances, length
        )
        rest = courses - windows.lay(np.broadcast_to(shape, (len(beats), *shape.shape)))
    residuals = windows.centre(windows.cut(rest))
    return windows.lay(_vary(shape, residuals, variances, windows))


def _cosines(values: Array, count: int) -> Array:
    # A beat's length is seldom one that the fast transform likes.
    length = values.shape[-1]
    flat = values.reshape(-1, length) @ _cosine_basis(length, count)
    return flat.reshape(*values.shape[:-1], flat.shape[1])


@lru_cache(maxsize=2)
def _cosine_basis(length: int, count: int) -> Array:
    units = np.eye(count, length, dtype=np.float32)[1:]
    return fft.idct(units, norm="ortho").T


def _average(values: Array, windows: _Windows) -> tuple[Array, Array]:
    """Return the mean beat's cosine transform, and samples of that mean's noise."""
    usable, n_cosines = windows.usable, windows.n_cosines
    cuts = windows.centre(windows.cut(values))
    weights = windows.weigh(cuts, usable)
    template = windows.average(cuts, weights)
    count = int(usable.sum())
    some = np.flatnonzero(usable)[:: -(-count // _NOISE_BEATS)]
    seen = windows.seen[some]
    scale = (
        weights[some] / weights.sum(axis=0) * count / np.sqrt(count - 1) / seen.mean()
    )
    noise = (cuts[some] - template) * seen * scale[..., None].astype(np.float32)
    return _cosines(template, n_cosines), _cosines(noise, n_cosines)


def _spectrum(noise: Array) -> Array:
    """Return the variance (signal, cosine), with a floor under an empty stop band."""
    power = np.mean(np.square(noise, dtype=float), axis=0)
    if len(noise) < 20:
        power = np.maximum(power, ndimage.uniform_filter1d(power, 5))
    return power + 1e-4 * power.mean(axis=1, keepdims=True) + TINY


def _find_patterns(template: Array, noise: Array) -> tuple[Array, Array]:
    """Return the template's spatial patterns, and the filters that read them out."""
    power = _spectrum(noise)
    relative = power / np.exp(np.log(power).mean(axis=1, keepdims=True))
    colour = np.sqrt(relative.mean(axis=0))
    samples = (noise / colour).transpose(1, 0, 2).reshape(len(template), -1)
    colouring = np.linalg.cholesky(
        shrunk_covariance(samples @ samples.T, samples.shape[1])
    )
    whitening = linalg.solve_triangular(colouring, np.eye(len(template)), lower=True)
    left = strong_patterns(whitening @ (template / colour), _MARGIN)[0][
        :, :_MOST_PATTERNS
    ]
    return (colouring @ left).astype(np.float32), (left.T @ whitening).astype(
        np.float32
    )


def _denoise(template: Array, variances: Array, length: int) -> Array:
    """Shrink each cosine by its noise, and bring the beat's two ends to zero."""
    clearness = ndimage.uniform_filter1d(template**2 / variances, 5)
    shrunk = template * np.maximum(1 - 1 / (clearness + TINY), 0)
    shape = fft.idct(np.pad(shrunk, ((0, 0), (1, 0))), n=length, norm="ortho")
    taper = signal.windows.tukey(length, 0.12)
    return (shape - (shape @ (1 - taper) / np.sum(1 - taper))[:, None]) * taper


def _vary(shape: Array, residuals: Array, variances: Array, windows: _Windows) -> Array:
    """Let the QRS complex and the rest of each beat grow and shift as the data ask."""
    lags = np.arange(shape.shape[1]) - windows.peak
    near = np.exp(-((lags / (0.3 * windows.peak)) ** 4))
    slope = np.gradient(shape, axis=1)
    changes = np.array(
        [shape * near, slope * near, shape * (1 - near), slope * (1 - near)]
    )
    n_cosines, noise = variances.shape[1] + 1, np.sqrt(variances * len(residuals))
    design = (_cosines(changes, n_cosines) / noise).reshape(len(changes), -1)
    target = (_cosines(residuals, n_cosines) / noise).reshape(len(residuals), -1)
    sizes = np.linalg.norm(design, axis=1) + TINY
    design /= sizes[:, None]
    scores = target @ design.T
    # Scores of pure noise have unit variance: the excess is how much beats differ.
    excess = np.mean(np.minimum(scores[windows.usable] ** 2, 100), axis=0) - 1
    spread = np.maximum(excess, 1e-3)
    amounts = (
        np.linalg.solve(design @ design.T + np.diag(1 / spread), scores.T).T / sizes
    )
    amounts[:, ::2] = np.clip(amounts[:, ::2], -1, 1)
    return shape + np.tensordot(amounts, changes, 1)
