"""Mains and its harmonics, tracked as they drift, in every component at once.

Each harmonic is measured in overlapping one-second frames. Its amplitudes form a
matrix (component, frame) of low rank, and only the patterns that stand out of the
neighbouring frequencies go back into a waveform.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg, ndimage

from ..._classes import LINE
from ..._types import Array
from ..blocks import Block
from ..lowrank import TINY, shrunk_covariance, strong_patterns
from ..orders import Estimate
from .base import Scene, Stage

_FRAME = 1.0
_SHORTEST_FRAME = 0.15
_STANDARD = (50.0, 60.0)
_MOST_HARMONICS = 40
# In frequency bins of a frame: just outside the main lobe of its Hann window.
_NEIGHBOURS = np.array([-4.0, -3.0, 3.0, 4.0])
_MARGIN = 1.35
_TRACKING_FRAMES = 21
_FREQUENCY_STEP = 0.02


@dataclass(frozen=True)
class _Frames:
    """Windows of one length that cover some parts, none across two."""

    starts: Array
    window: Array
    usable: Array
    sfreq: float

    @classmethod
    def cover(cls, block: Block, slices: list[slice], length: int) -> "_Frames":
        starts = np.concatenate(
            [
                np.linspace(s.start, s.stop - length, _count(s, length)).round()
                for s in slices
            ]
        ).astype(int)
        bad = np.concatenate([[0], np.cumsum(~block.usable)])
        window = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
        return cls(starts, window, bad[starts + length] == bad[starts], block.sfreq)

    def waves(self, frequencies: Array) -> Array:
        """Return (time, 2 * frequency): each cosine and its negative sine."""
        times = (np.arange(len(self.window)) - len(self.window) / 2) / self.sfreq
        waves = np.exp(-2j * np.pi * np.outer(times, frequencies))
        return waves.astype(np.complex64).view(np.float32)

    def measure(self, sources: Array, which: Array, frequencies: Array) -> Array:
        """Return the complex amplitudes (frequency, component, frame)."""
        weights = (2 * self.window / self.window.sum())[:, None].astype(np.float32)
        basis = self.waves(frequencies) * weights
        # Deaf to an offset and a slope, which can be far larger than the tone.
        trend = np.linalg.qr(np.vander(np.linspace(-1, 1, len(basis)), 2))[0]
        basis = (basis - trend @ (trend.T @ basis)).astype(np.float32)
        length = len(self.window)
        loads = [
            sources[:, start : start + length].astype(np.float32, copy=False) @ basis
            for start in self.starts[which]
        ]
        return np.array(loads).view(np.complex64).transpose(2, 1, 0)


def _count(where: slice, length: int) -> int:
    return int(np.ceil((where.stop - where.start - length) / (length / 2))) + 1


@dataclass(frozen=True)
class Mains(Stage):
    """The header's frequency, and the components that may overrule it."""

    rank, label = 10, LINE
    line_freq: float | None
    labelled: list[int]

    @classmethod
    def learn(cls, scene: Scene) -> Self:
        """Note where the mains is to be looked for."""
        lines = np.flatnonzero(scene.is_target & (scene.orders.labels == LINE))
        return cls(scene.orders.recording.inst.info["line_freq"], lines.tolist())

    def estimate(self, scene: Scene) -> Estimate:
        """Track the tones."""
        found = estimate_mains(scene.components, self.line_freq, self.labelled)
        return Estimate(np.eye(len(found)), found)


def estimate_mains(block: Block, line_freq: float | None, labelled: list[int]) -> Array:
    """Return the mains in each source; ``labelled`` are the line noise components."""
    estimate = np.zeros(block.sources.shape, dtype=np.float32)
    by_length: dict[int, list[slice]] = {}
    for where in block.slices:
        length = min(where.stop - where.start, round(_FRAME * block.sfreq))
        if length >= _SHORTEST_FRAME * block.sfreq:
            by_length.setdefault(length, []).append(where)
    for length, slices in by_length.items():
        frames = _Frames.cover(block, slices, length)
        nominal = _find_mains(block.sources, frames, line_freq, labelled)
        if nominal is not None:
            _add_tones(estimate, block.sources, frames, nominal)
    return estimate


def _harmonics(frames: _Frames, nominal: float) -> Array:
    top = frames.sfreq / 2 - frames.sfreq / len(frames.window)
    return np.arange(1, min(int(top / nominal), _MOST_HARMONICS) + 1)


def _measure_with_noise(
    sources: Array, frames: _Frames, fundamentals: Array, harmonics: Array
) -> tuple[Array, Array]:
    """Return the harmonics (harmonic, component, frame) and the noise beside them."""
    offsets = np.append(0, _NEIGHBOURS) * frames.sfreq / len(frames.window)
    shape = (len(offsets), len(harmonics), len(sources), len(fundamentals))
    loads = np.empty(shape, dtype=np.complex64)
    for fundamental in np.unique(fundamentals):
        which = fundamentals == fundamental
        wanted = fundamental * harmonics + offsets[:, None]
        # A neighbour beyond Nyquist would fold back onto the tone.
        wanted = np.where(wanted < frames.sfreq / 2, wanted, 2 * wanted[0] - wanted)
        found = frames.measure(sources, which, wanted.ravel())
        loads[..., which] = found.reshape(*shape[:3], -1)
    return loads[0], loads[1:].transpose(1, 2, 0, 3)


def _denoise(tone: Array, noise: Array, usable: Array) -> tuple[Array, Array, float]:
    """Return one harmonic's patterns, their courses, and how far it stands out."""
    usable = usable | ~usable.any()
    beside = noise[..., usable]
    # The louder side counts: on a filter's slope, the mean would be too quiet.
    sides = [side.reshape(len(tone), -1) for side in np.split(beside, 2, axis=1)]
    powers = np.array([np.mean(np.abs(side) ** 2, axis=1) for side in sides]) + TINY
    both = np.hstack(sides).astype(complex)
    covariance = shrunk_covariance(both @ both.conj().T, both.shape[1])
    lift = np.sqrt(powers.max(axis=0) / powers.mean(axis=0))
    colouring = lift[:, None] * np.linalg.cholesky(covariance)
    white = linalg.solve_triangular(colouring, tone, lower=True)
    # Frames in a broadband burst must not pass for a tone.
    loudness = np.mean(np.abs(noise) ** 2 / np.diag(covariance)[:, None, None], (0, 1))
    calm = white[:, usable] / np.sqrt(np.maximum(loudness[usable], 1))
    left, gains, _ = strong_patterns(calm, _MARGIN)
    courses = left.conj().T @ white
    sizes = np.linalg.norm(left.conj().T @ calm, axis=1)
    strength = float(np.sum(gains**2) / usable.sum())
    return colouring @ left * (gains / sizes), courses, strength


def _find_mains(
    sources: Array, frames: _Frames, line_freq: float | None, labelled: list[int]
) -> float | None:
    """Return the nominal frequency. The header's is doubted only with evidence."""
    if line_freq and not labelled:
        return line_freq
    rows = sources[labelled] if labelled else sources
    strengths = {}
    for nominal in dict.fromkeys([line_freq, *_STANDARD] if line_freq else _STANDARD):
        # Up to the fourth, 50 and 60 Hz share no harmonic.
        harmonics = _harmonics(frames, nominal)[:4]
        fixed = np.full(len(frames.starts), nominal)
        if harmonics.size:
            tones, noises = _measure_with_noise(rows, frames, fixed, harmonics)
            pairs = zip(tones, noises, strict=True)
            strengths[nominal] = sum(_denoise(*p, frames.usable)[2] for p in pairs)
    if not any(strengths.values()):
        return line_freq
    return max(strengths, key=strengths.__getitem__)


def _track(sources: Array, frames: _Frames, nominal: float, harmonics: Array) -> Array:
    """Return the fundamental in each frame, from the phase of the lowest clear tone."""
    fixed = np.full(len(frames.starts), nominal)
    tones, noises = _measure_with_noise(sources, frames, fixed, harmonics[:3])
    hops = np.diff(frames.starts) / frames.sfreq
    linked = np.diff(frames.starts) < len(frames.window)
    for harmonic, tone, noise in zip(harmonics, tones, noises, strict=False):
        _, courses, strength = _denoise(tone, noise, frames.usable)
        if strength < 3 or not linked.any():
            continue
        turns = courses[0, 1:] * courses[0, :-1].conj()
        turns *= np.exp(-2j * np.pi * harmonic * nominal * hops)
        turns *= linked / (np.abs(turns) + TINY)
        turns = ndimage.uniform_filter1d(turns, _TRACKING_FRAMES)
        shift = np.angle(turns) / (2 * np.pi * harmonic * np.median(hops[linked]))
        shift = np.append(shift, shift[-1])
        return nominal + np.round(shift / _FREQUENCY_STEP) * _FREQUENCY_STEP
    return fixed


def _add_tones(
    estimate: Array, sources: Array, frames: _Frames, nominal: float
) -> None:
    harmonics = _harmonics(frames, nominal)
    if not harmonics.size:
        return
    fundamentals = _track(sources, frames, nominal, harmonics)
    tones, noises = _measure_with_noise(sources, frames, fundamentals, harmonics)
    found = {}
    for harmonic, tone, noise in zip(harmonics, tones, noises, strict=True):
        patterns, courses, strength = _denoise(tone, noise, frames.usable)
        if strength:
            found[harmonic] = patterns @ courses
    if not found:
        return
    amplitudes = np.array(list(found.values()), dtype=np.complex64).T.copy()
    length = len(frames.window)
    cover = np.zeros(sources.shape[1])
    for start in frames.starts:
        cover[start : start + length] += frames.window
    for fundamental in np.unique(fundamentals):
        waves = frames.waves(fundamental * np.array(list(found))).T
        for frame in np.flatnonzero(fundamentals == fundamental):
            where = slice(frames.starts[frame], frames.starts[frame] + length)
            share = (frames.window / cover[where]).astype(np.float32)
            estimate[:, where] += amplitudes[frame].view(np.float32) @ (waves * share)
