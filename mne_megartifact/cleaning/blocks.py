"""A recording in blocks that fit in memory and are cleaned one at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._types import Array
from ..components.spans import Recording, Span, runs

_VALUES_PER_BLOCK = 8_000_000
_SHORTEST, _LONGEST = 30.0, 330.0
_OVERLAP = 8.0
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


def read_blocks(recording: Recording) -> Iterator[Block]:
    """Yield the sources block by block."""
    sfreq, n_components = recording.sfreq, recording.decomposition.n_components
    seconds = np.clip(_VALUES_PER_BLOCK / n_components / sfreq, _SHORTEST, _LONGEST)
    length, overlap = int(seconds * sfreq), int(_OVERLAP * sfreq)
    for parts in cut_into_parts(_tame_pieces(recording), length, overlap):
        spans = [part.span for part in parts]
        sources = [recording.sources(span) for span in spans]
        usable = np.concatenate([recording.usable[s.start : s.stop] for s in spans])
        joined = sources.pop() if len(sources) == 1 else np.hstack(sources)
        sources.clear()
        yield Block(parts, joined, usable, sfreq)


def _tame_pieces(recording: Recording) -> list[Span]:
    """Cut off the ``BAD_`` spans so wild that a filter would ring past them."""
    pieces = []
    for piece in recording.pieces:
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
