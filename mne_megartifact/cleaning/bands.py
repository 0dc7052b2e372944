"""An invertible split of signals into frequency bands, on one grid of frames.

The bands widen with frequency. They are cut from each part's cosine transform, which
mirrors the part at its ends, so nothing reaches from one part into the next.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy import fft

from .._threads import in_slices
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


class _Window:
    """One band's ``weights`` on the ``bins`` of a cosine transform of ``length``.

    Its wave is ``z_n = sum_k w_k c_k exp(i pi k (n + 1/2) / size)``. One Fourier
    transform of that size gives the even samples, and then the odd ones, conjugated and
    backwards (Makhoul, 1980).
    """

    def __init__(self, bins: slice, weights: Array, size: int, length: int) -> None:
        self._half = (size + 1) // 2
        middle = min(bins.start + size, bins.stop)
        self._bins = slice(bins.start, middle), slice(middle, bins.stop)
        self._weights = np.split(weights * np.float32(length**-0.5), [size])
        angles = np.arange(size, dtype=np.float32) * np.float32(np.pi / 2 / size)
        self._turn = np.cos(angles) + 1j * np.sin(angles)
        self._turn_back = self._turn.conj() * np.float32(length / size)

    def _halves(self, folded: Array) -> Iterator[tuple[Array, slice, Array]]:
        for part, bins, weights in zip(
            (folded.real, folded.imag), self._bins, self._weights, strict=True
        ):
            yield part[..., : len(weights)], bins, weights

    def to_wave(self, cosines: Array, wave: Array) -> None:
        """Write the band of ``cosines`` into ``wave``."""
        folded = np.zeros(wave.shape, np.complex64)
        for part, bins, weights in self._halves(folded):
            np.multiply(cosines[..., bins], weights, out=part)
        folded *= self._turn
        folded = fft.ifft(folded, norm="forward", overwrite_x=True)
        wave[..., ::2] = folded[..., : self._half]
        np.conjugate(folded[..., : self._half - 1 : -1], out=wave[..., 1::2])

    def add_to_cosines(self, wave: Array, cosines: Array) -> None:
        """Add what a ``wave`` stands for to ``cosines``."""
        folded = np.empty(wave.shape, np.complex64)
        folded[..., : self._half] = wave[..., ::2]
        np.conjugate(wave[..., 1::2], out=folded[..., : self._half - 1 : -1])
        folded = fft.fft(folded, overwrite_x=True)
        folded *= self._turn_back
        for part, bins, weights in self._halves(folded):
            cosines[..., bins] += part * weights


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
        # The transforms work on four rows side by side.
        self.rows_at_once = 4 * max(_VALUES_AT_ONCE // self.n_times // 4, 1)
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
        self.durations = np.repeat(counts, counts) / FRAME_RATE

    def __len__(self) -> int:
        return len(self.centres)

    def _make_windows(self, run: _Run) -> Iterator[tuple[int, _Window]]:
        """Yield each band's bins and their weights, whose squares add up evenly."""
        frequencies = np.arange(run.padded) * self.sfreq / 2 / run.padded
        place = np.interp(frequencies, self.centres, np.arange(len(self)))
        for band, samples in enumerate(self._samples):
            first = int(np.searchsorted(place, band - 1, "right"))
            bins = slice(first, int(np.searchsorted(place, band + 1, "left")))
            if bins.stop > bins.start:
                weights = np.cos(np.pi / 2 * (place[bins] - band).astype(np.float32))
                yield band, _Window(bins, weights, samples * run.frames, run.padded)

    def split(
        self, values: Array, n_fast: int | None = None, order: Array | None = None
    ) -> list[Array]:
        """Return the bands of ``values`` (signal, time), or of their rows in ``order``.

        The ``fast`` bands hold most samples, and get only the first ``n_fast`` signals.
        """
        picks = np.arange(len(values)) if order is None else order
        shapes = [
            (len(picks[: n_fast if fast else None]), self.n_frames, n)
            for n, fast in zip(self._samples, self.fast, strict=True)
        ]
        # One large array comes in huge pages, which are much quicker to get.
        ends = np.cumsum(np.prod(shapes, axis=1))
        flats = np.split(np.zeros(ends[-1], np.complex64), ends[:-1])
        bands = list(map(np.reshape, flats, shapes))
        in_slices(
            lambda rows: self._split(values[picks[rows]], [x[rows] for x in bands]),
            len(picks),
            self.rows_at_once,
        )
        return bands

    def join(self, bands: list[Array], out: Array | None = None) -> Array:
        """Return the signals (signal, time) that have these bands."""
        values = np.empty((len(bands[0]), self.n_times), "f4") if out is None else out
        in_slices(
            lambda rows: self._join([band[rows] for band in bands], values[rows]),
            len(values),
            self.rows_at_once,
        )
        return values

    def _split(self, values: Array, bands: list[Array]) -> None:
        """Fill ``bands``; the ``values`` are spent."""
        for run, windows in zip(self._runs, self._windows, strict=True):
            parts = values[:, run.start : run.start + run.count * run.length]
            parts = parts.reshape(len(values), run.count, run.length)
            if extra := run.padded - run.length:
                parts = np.pad(parts, ((0, 0), (0, 0), (0, extra)), "symmetric")
            parts = parts.astype(np.float32, copy=False)
            cosines = fft.dct(parts, norm="ortho", overwrite_x=True)
            frames = slice(run.first_frame, run.first_frame + run.count * run.frames)
            for band, window in windows:
                if some := len(bands[band]):
                    wave = bands[band][:, frames].reshape(some, run.count, -1)
                    window.to_wave(cosines[:some], wave)

    def _join(self, bands: list[Array], values: Array) -> None:
        rows = len(values)
        for run, windows in zip(self._runs, self._windows, strict=True):
            cosines = np.zeros((rows, run.count, run.padded), np.float32)
            frames = slice(run.first_frame, run.first_frame + run.count * run.frames)
            for band, window in windows:
                if len(bands[band]):
                    wave = bands[band][:, frames].reshape(rows, run.count, -1)
                    window.add_to_cosines(wave, cosines)
            parts = fft.idct(cosines, norm="ortho", overwrite_x=True)[..., : run.length]
            span = slice(run.start, run.start + run.count * run.length)
            values[:, span] = parts.reshape(rows, -1)

    def smooth(self, values: Array, seconds: float) -> Array:
        """Average (..., frame) over ``seconds`` to either side, within each part."""
        width = 2 * round(seconds * FRAME_RATE) + 1
        means = np.empty(values.shape, np.float32)
        for run in self._runs:
            frames = slice(run.first_frame, run.first_frame + run.count * run.frames)
            shape = (*values.shape[:-1], run.count, run.frames)
            target = means[..., frames].reshape(shape)
            _moving_sum(values[..., frames].reshape(shape), width, target)
            target /= _moving_sum(np.ones(run.frames, np.float32), width)
        return means

    def freedom(self, band: int) -> float:
        """Return how many independent real numbers a frame of this band holds."""
        return float(self.widths[band] / FRAME_RATE)


def _moving_sum(values: Array, width: int, out: Array | None = None) -> Array:
    """Sum an odd ``width`` of samples around each, with zeros beyond the ends.

    Sums of 1, 2, 4... samples make it up. A running sum would lose what is quiet after
    what is loud.
    """
    count, reach = values.shape[-1], width // 2
    sums = np.zeros((*values.shape[:-1], count + 2 * reach), np.float32)
    sums[..., reach : reach + count] = values
    out = np.positive(sums[..., :count], out=out)
    start, span = 1, 1
    while 2 * span <= width:
        sums, span = sums[..., :-span] + sums[..., span:], 2 * span
        if width & span:
            out += sums[..., start : start + count]
            start += span
    return out


def as_real(band: Array) -> Array:
    """View a band as real numbers (signal, frame, 2 * sample)."""
    return np.ascontiguousarray(band).view(np.float32)


def inner(first: Array, second: Array) -> Array:
    """Return the mean product of two bands per (signal, frame)."""
    count = first.shape[-1]
    terms = (as_real(first) * as_real(second)).reshape(-1, 2 * count)
    return (terms @ np.full(2 * count, 1 / count, np.float32)).reshape(first.shape[:2])


def products(first: Array, second: Array) -> Array:
    """Return (signal, signal): the mean products of two bands, summed over frames."""
    left, right = (as_real(b).reshape(len(b), -1) for b in (first, second))
    return (left @ right.T).astype(float) / first.shape[-1]


def mix(weights: Array, band: Array) -> Array:
    """Return ``weights @ band``."""
    mixed = weights.astype(np.float32) @ as_real(band).reshape(len(band), -1)
    return mixed.view(np.complex64).reshape(len(weights), *band.shape[1:])
