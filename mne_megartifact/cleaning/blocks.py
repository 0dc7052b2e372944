"""A recording in blocks that fit in memory and are cleaned one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise

import numpy as np

from .._threads import in_slices
from .._types import Array
from ..components.spans import Recording, Span, runs

#: Neighbouring parts share at most so many seconds.
PART_OVERLAP = 8.0
_BYTES_PER_BLOCK = 200_000_000
_SHORTEST, _LONGEST = 30.0, 330.0
_SHORTEST_RUN = 20.0
_WILD = 10.0
_ROUGH_SAMPLES, _VALUES_AT_ONCE = 1000, 500_000
# In seconds: the windows that a long run is learnt from, and the shortest part.
_WINDOW, _SHORTEST_PART = 10.0, 0.15


@dataclass(frozen=True)
class Part:
    """A continuous ``span`` of ``piece``; it shares its fades with its neighbours."""

    span: Span
    piece: Span
    fade_in: int = 0
    fade_out: int = 0

    def fade(self, values: Array) -> Array:
        """Weight ``values`` in place, so that overlapping parts add up to one."""
        if self.fade_in:
            values[..., : self.fade_in] *= _ramp(self.fade_in)
        if self.fade_out:
            values[..., -self.fade_out :] *= 1 - _ramp(self.fade_out)
        return values


@dataclass(frozen=True)
class Block:
    """Parts that share their statistics, laid end to end. No window may span two."""

    parts: list[Part]
    sources: Array
    usable: Array
    sfreq: float

    @property
    def slices(self) -> list[slice]:
        """Where each part lies in ``sources``."""
        edges = np.cumsum([0] + [len(part.span) for part in self.parts]).tolist()
        return [slice(start, stop) for start, stop in pairwise(edges)]

    def slowed(self, rows: Array, rate: float) -> "Block":
        """Return ``rows`` of this block at ``rate`` or more, by means of a few samples.

        What folds over keeps its field, so this is good enough to learn fields from.
        """
        step = min(int(self.sfreq / rate), *(len(part.span) for part in self.parts))
        if step < 2:
            return replace(self, sources=rows)
        whole = [
            slice(s.start, s.stop - (s.stop - s.start) % step) for s in self.slices
        ]
        ends = np.cumsum([0, *((s.stop - s.start) // step for s in whole)])
        means = np.empty((len(rows), ends[-1]), rows.dtype)

        def average(some: slice) -> None:
            for where, (start, stop) in zip(whole, pairwise(ends), strict=True):
                means[some, start:stop] = _folded(np.add, rows[some, where], step)
            means[some] /= step

        in_slices(average, len(rows), _VALUES_AT_ONCE // len(rows.T) * len(whole) + 1)
        usable = [_folded(np.logical_and, self.usable[where], step) for where in whole]
        spans = [Span(0, flags.size) for flags in usable]
        parts = [Part(span, span) for span in spans]
        return Block(parts, means, np.concatenate(usable), self.sfreq / step)


def _folded(join: np.ufunc, values: Array, step: int) -> Array:
    """Join each ``step`` samples; NumPy's own reductions are slow on so few."""
    return reduce(join, (values[..., first::step] for first in range(step)))


def _ramp(length: int) -> Array:
    # Flat at both ends, where a part's own edge makes its estimate worst.
    position = np.clip(2 * (np.arange(length) + 0.5) / length - 0.5, 0, 1)
    return np.sin(np.pi / 2 * position) ** 2


def cut_into_parts(pieces: list[Span], length: int, overlap: int) -> list[list[Part]]:
    """Share pieces out over equal groups of about ``length`` samples at most."""
    total = sum(map(len, pieces))
    count = max(-(-total // length), 1)
    cuts = [total * index // count for index in range(count - 1, 0, -1)]
    half = overlap // 2
    groups: list[list[Part]] = [[]]
    passed = 0
    for piece in pieces:
        start, fade = piece.start, 0
        while cuts and (cut := piece.start + cuts[-1] - passed) < piece.stop - overlap:
            cuts.pop()
            if cut > start + overlap + fade // 2:
                groups[-1].append(Part(Span(start, cut + half), piece, fade, 2 * half))
                start, fade = cut - half, 2 * half
            groups.append([])
        groups[-1].append(Part(Span(start, piece.stop), piece, fade))
        passed += len(piece)
    return [group for group in groups if group]


def _block_length(recording: Recording, bytes_per_sample: int) -> int:
    seconds = _BYTES_PER_BLOCK / bytes_per_sample / recording.sfreq
    return int(np.clip(seconds, _SHORTEST, _LONGEST) * recording.sfreq)


def _empty_block(
    recording: Recording, parts: list[Part], n_rows: int, dtype: type
) -> Block:
    spans = [part.span for part in parts]
    usable = np.concatenate([recording.usable[s.start : s.stop] for s in spans])
    return Block(parts, np.empty((n_rows, len(usable)), dtype), usable, recording.sfreq)


def _groups(recording: Recording, pieces: list[Span], size: int) -> list[list[Part]]:
    length, overlap = (
        _block_length(recording, size),
        int(PART_OVERLAP * recording.sfreq),
    )
    return cut_into_parts(pieces, length, overlap)


def read_blocks(recording: Recording) -> Iterator[Block]:
    """Yield the components' time courses, block by block."""
    count = recording.decomposition.n_components
    for run in find_runs(recording):
        # Methods that work in double precision make several copies of the components.
        for parts in _groups(recording, run, 25 * count):
            block = _empty_block(recording, parts, count, float)
            for part, where in zip(parts, block.slices, strict=True):
                block.sources[:, where] = recording.sources(part.span)
            yield block
            del block


def read_sensor_blocks(recording: Recording, pieces: list[Span]) -> Iterator[Block]:
    """Yield the fit's channels over their scales, and less their offsets."""
    count, inst = len(recording.picks), recording.inst
    owner, level = None, np.zeros((count, 1))
    is_centred = recording.epoch_length and (inst.baseline or inst.info["highpass"])
    if recording.epoch_length and not is_centred:
        # Epochs share one offset; an epoch's own mean may well be a blink.
        level = np.mean([_level(recording, piece) for piece in pieces], axis=0)
    for parts in _groups(recording, pieces, 4 * count):
        block = _empty_block(recording, parts, count, np.float32)
        for part, where in zip(parts, block.slices, strict=True):
            span = part.span
            # One level for all of a piece, or the filter would meet a step.
            if recording.epoch_length or part.piece == owner:
                recording.fill_rows(block.sources[:, where], span, level)
                continue
            # A rough level will do for the reading, which then gives the true one.
            opening = Span(span.start, min(span.start + _ROUGH_SAMPLES, span.stop))
            owner, level = part.piece, _level(recording, opening)
            rest = recording.fill_rows(block.sources[:, where], span, level)
            block.sources[:, where] -= (rest / recording.space.scales).astype("f4")
            level += rest
        yield block
        del block


def _level(recording: Recording, span: Span) -> Array:
    """Return the sensors' means; a NaN is left for the reading to report."""
    with np.errstate(invalid="ignore"):
        total = sum(recording.sensors(p).sum(axis=1) for p in recording.chunks(span))
    return np.nan_to_num(np.reshape(total, (-1, 1)) / len(span), posinf=0, neginf=0)


def sample_spans(recording: Recording, pieces: list[Span], picks: Array) -> list[Span]:
    """Return what a run is learnt from: all outside ``BAD_`` spans, if memory allows.

    Otherwise these are windows from all over it, and those in which the components
    ``picks`` are loudest, since an artifact may be rare.
    """
    good = [
        Span(piece.start + run.start, piece.start + run.stop)
        for piece in pieces
        for run in runs(recording.usable[piece.start : piece.stop])
    ]
    good = [s for s in good if len(s) >= _SHORTEST_PART * recording.sfreq] or pieces
    limit = _block_length(recording, 4 * len(recording.picks))
    if sum(map(len, good)) <= limit:
        return good
    step = int(_WINDOW * recording.sfreq)
    windows = [
        Span(start, start + min(step, len(span)))
        for span in good
        for start in range(span.start, max(span.stop - step, span.start) + 1, step)
    ]
    count = int(limit / np.mean([len(window) for window in windows]))
    loudness = np.array([recording.sources(w)[picks].std(axis=1) for w in windows])
    loudest = np.unique(loudness.argmax(axis=0))[: count // 2]
    even = np.linspace(0, len(windows) - 1, count - len(loudest)).round().astype(int)
    return [windows[index] for index in np.union1d(loudest, even)]


def read_sample(recording: Recording, spans: list[Span], filters: Array) -> Block:
    """Return what ``filters`` read over ``spans``, with arbitrary offsets."""
    parts = [Part(span, span) for span in spans]
    block, level = _empty_block(recording, parts, len(filters), np.float32), None
    for span, where in zip(spans, block.slices, strict=True):
        if level is None or recording.epoch_length is None:
            level = _level(recording, Span(span.start, span.start + 1))
        recording.fill_rows(block.sources[:, where], span, level, filters)
    return block


def find_runs(recording: Recording) -> list[list[Span]]:
    """Group the pieces by run, as the head may move between runs.

    A run that is too short to learn from joins its neighbour.
    """
    groups: list[list[Span]] = [[]]
    shortest = _SHORTEST_RUN * recording.sfreq
    pieces = _tame_pieces(recording)
    behind, ahead, run = 0, sum(map(len, pieces)), 0
    for piece in pieces:
        earlier, run = run, int(np.searchsorted(recording.joins, piece.start, "right"))
        if run != earlier and min(behind, ahead) >= shortest:
            groups.append([])
            behind = 0
        groups[-1].append(piece)
        behind, ahead = behind + len(piece), ahead - len(piece)
    return groups


def _tame_pieces(recording: Recording) -> list[Span]:
    """Leave padding out, and cut off ``BAD_`` spans that a filter would ring past."""
    pieces = []
    for piece in (live for p in recording.pieces for live in recording.unpadded(p)):
        edges = {piece.start, piece.stop}
        for run in runs(~recording.usable[piece.start : piece.stop]):
            bad = Span(piece.start + run.start, piece.start + run.stop)
            if _is_wild(recording, bad, piece):
                edges |= {bad.start, bad.stop}
        pieces += [Span(*bounds) for bounds in pairwise(sorted(edges))]
    return pieces


def _is_wild(recording: Recording, bad: Span, piece: Span) -> bool:
    reach = int(5 * recording.sfreq)
    sides = (
        Span(max(bad.start - reach, piece.start), bad.start),
        Span(bad.stop, min(bad.stop + reach, piece.stop)),
    )
    around = np.hstack(
        [recording.sources(s)[:, recording.usable[s.start : s.stop]] for s in sides]
    )
    if not around.size:
        return False
    level = around.mean(axis=1, keepdims=True)
    limit = _WILD * np.abs(around - level).max()
    return any(
        np.abs(recording.sources(chunk) - level).max() > limit
        for chunk in recording.chunks(bad)
    )
