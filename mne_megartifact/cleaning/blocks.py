"""A recording in blocks that fit in memory and are cleaned one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from .._types import Array
from ..components.spans import Recording, Span, runs

_BYTES_PER_BLOCK = 200_000_000
_SHORTEST, _LONGEST = 30.0, 330.0
_OVERLAP = 8.0
_SHORTEST_RUN = 20.0
_WILD = 10.0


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
        weights = np.full(step, 1 / step, rows.dtype)
        means = [
            rows[:, where].reshape(len(rows), -1, step) @ weights for where in whole
        ]
        usable = [self.usable[where].reshape(-1, step).all(axis=1) for where in whole]
        spans = [Span(0, flags.size) for flags in usable]
        parts = [Part(span, span) for span in spans]
        return Block(parts, np.hstack(means), np.concatenate(usable), self.sfreq / step)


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


def read_blocks(recording: Recording, *, complete: bool = False) -> Iterator[Block]:
    """Yield the sources block by block.

    ``complete`` adds the rest of the recording's basis as further rows. All rows are
    then in single precision, and their offsets are arbitrary.
    """
    fit, sfreq = recording.decomposition, recording.sfreq
    n_rows = len(recording.basis.filters) if complete else fit.n_components
    # Methods that work in double precision make several copies of the components.
    size = max(4 * n_rows, 25 * fit.n_components * (not complete))
    seconds = np.clip(_BYTES_PER_BLOCK / size / sfreq, _SHORTEST, _LONGEST)
    length, overlap = int(seconds * sfreq), int(_OVERLAP * sfreq)
    groups = (cut_into_parts(run, length, overlap) for run in _runs(recording))
    for parts in chain.from_iterable(groups):
        spans = [part.span for part in parts]
        usable = np.concatenate([recording.usable[s.start : s.stop] for s in spans])
        sources = np.empty((n_rows, len(usable)), np.float32 if complete else float)
        block, level = Block(parts, sources, usable, sfreq), None
        for span, where in zip(spans, block.slices, strict=True):
            if not complete:
                sources[:, where] = recording.sources(span)
                continue
            if level is None or recording.epoch_length is None:
                first = span.start + int(usable[where].argmax())
                level = np.nan_to_num(recording.sensors(Span(first, first + 1)))
            recording.fill_rows(sources[:, where], span, level)
        yield block
        del block, sources


def _runs(recording: Recording) -> list[list[Span]]:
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
