"""The heartbeat: one low-rank template in all components, fitted to each beat."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft, linalg, ndimage, signal

from ..._classes import CLASSES, HEART
from ..._types import Array
from ..blocks import Block
from ..lowrank import TINY, shrunk_covariance, strong_patterns
from ..orders import Estimate
from .base import Scene, Stage
from .beats import find_beats

_BEFORE, _AFTER = 0.3, 0.8
_HIGHEST = 120.0
_MARGIN, _MOST_PATTERNS = 1.25, 5
_NOISE_BEATS = 80
_MAYBE_HEART, _SURELY_HEART = 0.1, 0.95


@dataclass(frozen=True)
class _Windows:
    """Each beat's samples in the block, and which lags of the template those are."""

    samples: list[slice]
    lags: list[slice]
    seen: Array
    n_times: int

    @classmethod
    def around(cls, block: Block, beats: Array, before: int, length: int) -> "_Windows":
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
        return cls(samples, lags, seen, len(block.usable))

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


@dataclass(frozen=True)
class Heart(Stage):
    """The components that beat, and how sure that is."""

    rank, label = 30, HEART
    picks: list[int]
    is_labelled: bool
    is_sure: bool

    @classmethod
    def learn(cls, scene: Scene) -> Self | None:
        """Choose the components to find the beats in."""
        labelled, proba = scene.orders.labels == HEART, scene.orders.proba
        belief = proba[:, CLASSES.index(HEART)].copy()
        # A label that is not the model's is the user's.
        belief[labelled & (proba.argmax(axis=1) != CLASSES.index(HEART))] = 1
        # A weak heart often shares its component with another artifact.
        belief *= scene.is_target & (labelled | ~labelled.any())
        if belief.max() < _MAYBE_HEART:
            return None
        picks = np.flatnonzero(belief >= 0.85 * belief.max()).tolist()
        return cls(picks, bool(labelled.any()), belief.max() > _SURELY_HEART)

    def estimate(self, scene: Scene) -> Estimate:
        """Return the heartbeat, taking care that it is not a regular brain response."""
        beats = estimate_heart(scene.components, self.picks, certain=self.is_labelled)
        if beats is not None:
            powers = beats.var(axis=1)
            if self.is_sure or powers[scene.is_target].sum() > 0.5 * powers.sum():
                return Estimate(np.eye(len(beats)), beats)
        return Estimate.joined([], *scene.block.sources.shape)


def estimate_heart(block: Block, picks: list[int], *, certain: bool) -> Array | None:
    """Return the heartbeat in every source, or None if ``picks`` show no pulse."""
    if (found := find_beats(block, picks, certain=certain)) is None:
        return None
    beats, interval = found
    before = round(min(_BEFORE, 0.36 * interval) * block.sfreq)
    length = min(round(interval * block.sfreq), before + round(_AFTER * block.sfreq))
    windows = _Windows.around(block, beats, before, length)
    usable = np.array([block.usable[samples].all() for samples in windows.samples])
    usable |= usable.sum() < 3
    n_cosines = min(int(2 * _HIGHEST * length / block.sfreq), length)

    template, noise = _average(block.sources, windows, usable, n_cosines)
    patterns, filters = _find_patterns(template, noise)
    if not patterns.size:
        return None
    courses = filters @ block.sources
    shape = np.zeros((len(courses), length))
    rest = courses
    # An early beat overlaps the one before; a second round undoes that blur.
    for _ in range(2):
        template, noise = _average(rest, windows, usable, n_cosines)
        variances = _spectrum(noise)
        shape = _denoise(_cosines(shape, n_cosines) + template, variances, length)
        rest = courses - windows.lay(np.broadcast_to(shape, (len(beats), *shape.shape)))
    residuals = windows.centre(windows.cut(rest))
    return patterns @ windows.lay(_fit_beats(shape, residuals, variances, before))


def _cosines(values: Array, count: int) -> Array:
    return fft.dct(values, norm="ortho")[..., 1:count]


def _average(
    values: Array, windows: _Windows, usable: Array, n_cosines: int
) -> tuple[Array, Array]:
    """Return the mean beat's cosine transform, and samples of that mean's noise."""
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


def _fit_beats(shape: Array, residuals: Array, variances: Array, peak: int) -> Array:
    """Let the QRS complex and the rest of each beat grow and shift as the data ask."""
    lags = np.arange(shape.shape[1]) - peak
    near = np.exp(-((lags / (0.3 * peak)) ** 4))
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
    spread = np.maximum(np.mean(np.minimum(scores**2, 100), axis=0) - 1, 1e-3)
    amounts = (
        np.linalg.solve(design @ design.T + np.diag(1 / spread), scores.T).T / sizes
    )
    amounts[:, ::2] = np.clip(amounts[:, ::2], -1, 1)
    return shape + np.tensordot(amounts, changes, 1)
