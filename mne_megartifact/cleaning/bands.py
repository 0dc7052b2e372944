"""An invertible split of signals into frequency bands, on one grid of frames.

The bands widen with frequency. They are cut from each part's cosine transform, which
mirrors the part at its ends, so nothing reaches from one part into the next.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy import fft

from .._threads import in_threads
from .._types import Array
from .blocks import Block

FRAME_RATE = 20.0
_LOW_CENTRES = (0, 0.2, 0.5, 1, 1.8, 3, 4.7, 7, 10, 14, 20, 29, 43, 65, 100)
_LONG_PART = 4096
_FASTEST_BRAIN = 150.0
# So many values at a time stay in the processor's cache.
_VALUES_AT_ONCE = 1_300_000


@dataclass(frozen=True)
class _Run:
    """``count`` parts of one length in a row; each is padded and cut into frames."""

    start: int
    count: int
    length: int
    padded: int
    first_frame: int
    frames: int


class Bands:
    """The layout of a block's bands.

    A band of some signals is a complex array (signal, frame, sample) whose mean square
    is the signals' power in that band.
    """

    def __init__(self, block: Block) -> None:
        self.sfreq, self.n_times = block.sfreq, len(block.usable)
        centres = list(_LOW_CENTRES)
        while centres[-1] < self.sfreq / 2:
            centres.append(2 * centres[-1])
        inner = [centre for centre in centres if centre < 0.4 * self.sfreq]
        self.centres = np.array([*inner, self.sfreq / 2])
        edges = np.r_[0, self.centres, self.sfreq / 2]
        self.widths = edges[2:] - edges[:-2]
        self.fast = self.centres > _FASTEST_BRAIN
        self._samples = [
            fft.next_fast_len(int(w / FRAME_RATE) + 1) for w in self.widths
        ]
        self._runs: list[_Run] = []
        positions: list[Array] = []
        inside: list[Array] = []
        start = 0
        for length, equals in groupby(len(part.span) for part in block.parts):
            padded = fft.next_fast_len(length, True) if length > _LONG_PART else length
            frames = fft.next_fast_len(int(padded / self.sfreq * FRAME_RATE) + 1)
            count, first = len(list(equals)), sum(map(len, positions))
            self._runs.append(_Run(start, count, length, padded, first, frames))
            middles = ((np.arange(frames) + 0.5) * padded / frames).astype(int)
            for _ in range(count):
                positions.append(start + np.minimum(middles, length - 1))
                inside.append(middles < length)
                start += length
        self._windows = [list(self._make_windows(run)) for run in self._runs]
        self.positions = np.concatenate(positions)
        self.n_frames = len(self.positions)
        usable = block.usable[self.positions] & np.concatenate(inside)
        self.usable = usable | ~usable.any()
        counts = np.array([len(frames) for frames in positions])
        self._stops = np.repeat(np.cumsum(counts), counts)
        self._starts = self._stops - np.repeat(counts, counts)
        self.durations = (self._stops - self._starts) / FRAME_RATE

    def __len__(self) -> int:
        return len(self.centres)

    def _make_windows(self, run: _Run) -> Iterator[tuple[int, slice, Array]]:
        """Yield each band's bins and their weights, whose squares add up evenly."""
        frequencies = np.arange(run.padded) * self.sfreq / 2 / run.padded
        place = np.interp(frequencies, self.centres, np.arange(len(self)))
        for band, samples in enumerate(self._samples):
            first = int(np.searchsorted(place, band - 1, "right"))
            bins = slice(first, int(np.searchsorted(place, band + 1, "left")))
            if count := bins.stop - bins.start:
                # The half-sample turn puts each sample in the middle of its interval.
                turn = np.exp(0.5j * np.pi * np.arange(count) / (samples * run.frames))
                weights = np.cos(np.pi / 2 * (place[bins] - band)) * turn
                yield band, bins, (weights * run.padded**-0.5).astype(np.complex64)

    def split(self, values: Array, n_fast: int | None = None) -> list[Array]:
        """Return the bands of ``values`` (signal, time).

        The ``fast`` bands hold most samples, and get only the first ``n_fast`` signals.
        """
        bands = [
            np.zeros((len(values[: n_fast if fast else None]), self.n_frames, n), "c8")
            for n, fast in zip(self._samples, self.fast, strict=True)
        ]
        in_threads(
            lambda rows: self._split(values[rows], [band[rows] for band in bands]),
            self._groups(len(values)),
        )
        return bands

    def join(self, bands: list[Array]) -> Array:
        """Return the signals (signal, time) that have these bands."""
        values = np.empty((len(bands[0]), self.n_times), np.float32)
        in_threads(
            lambda rows: self._join([band[rows] for band in bands], values[rows]),
            self._groups(len(values)),
        )
        return values

    def _groups(self, n_rows: int) -> list[slice]:
        # The transforms work on four rows side by side.
        step = 4 * max(_VALUES_AT_ONCE // self.n_times // 4, 1)
        return [slice(start, start + step) for start in range(0, n_rows, step)]

    def _split(self, values: Array, bands: list[Array]) -> None:
        for run, windows in zip(self._runs, self._windows, strict=True):
            parts = values[:, run.start : run.start + run.count * run.length]
            parts = parts.reshape(len(values), run.count, run.length)
            if extra := run.padded - run.length:
                parts = np.pad(parts, ((0, 0), (0, 0), (0, extra)), "symmetric")
            cosines = fft.dct(parts.astype(np.float32, copy=False), norm="ortho")
            frames = slice(run.first_frame, run.first_frame + run.count * run.frames)
            for band, bins, weights in windows:
                if not (some := len(bands[band])):
                    continue
                size = self._samples[band] * run.frames
                spectrum = np.zeros((some, run.count, 2 * size), "c8")
                np.multiply(
                    cosines[:some, :, bins], weights, out=spectrum[..., : len(weights)]
                )
                wave = fft.ifft(spectrum, norm="forward", overwrite_x=True)[..., :size]
                bands[band][:, frames] = wave.reshape(some, run.count * run.frames, -1)

    def _join(self, bands: list[Array], values: Array) -> None:
        rows = len(values)
        for run, windows in zip(self._runs, self._windows, strict=True):
            cosines = np.zeros((rows, run.count, run.padded), np.float32)
            frames = slice(run.first_frame, run.first_frame + run.count * run.frames)
            for band, bins, weights in windows:
                if not len(bands[band]):
                    continue
                wave = bands[band][:, frames].reshape(rows, run.count, -1)
                size = wave.shape[-1]
                spectrum = fft.fft(wave, 2 * size)[..., : len(weights)]
                spectrum *= weights.conj() * np.float32(run.padded / size)
                cosines[..., bins] += spectrum.real
            parts = fft.idct(cosines, norm="ortho", overwrite_x=True)[..., : run.length]
            span = slice(run.start, run.start + run.count * run.length)
            values[:, span] = parts.reshape(rows, -1)

    def smooth(self, values: Array, seconds: float) -> Array:
        """Average (..., frame) over ``seconds`` to either side, within each part."""
        reach, frames = round(seconds * FRAME_RATE), np.arange(self.n_frames)
        first = np.maximum(frames - reach, self._starts)
        last = np.minimum(frames + reach + 1, self._stops)
        sums = np.zeros((*values.shape[:-1], self.n_frames + 1))
        np.cumsum(values, axis=-1, dtype=float, out=sums[..., 1:])
        means = (sums.take(last, -1) - sums.take(first, -1)) / (last - first)
        return means.astype(np.float32)

    def freedom(self, band: int) -> float:
        """Return how many independent real numbers a frame of this band holds."""
        return float(self.widths[band] / FRAME_RATE)


def as_real(band: Array) -> Array:
    """View a band as real numbers (signal, frame, 2 * sample)."""
    return np.ascontiguousarray(band).view(np.float32)


def inner(first: Array, second: Array) -> Array:
    """Return the mean product of two bands per (signal, frame)."""
    return np.einsum("sfn,sfn->sf", as_real(first), as_real(second)) / first.shape[-1]


def products(first: Array, second: Array) -> Array:
    """Return (signal, signal): the mean products of two bands, summed over frames."""
    left, right = (as_real(b).reshape(len(b), -1) for b in (first, second))
    return (left @ right.T).astype(float) / first.shape[-1]


def mix(weights: Array, band: Array) -> Array:
    """Return ``weights @ band``."""
    mixed = weights.astype(np.float32) @ as_real(band).reshape(len(band), -1)
    return mixed.view(np.complex64).reshape(len(weights), *band.shape[1:])
