"""Where a recording is continuous, where it is evidence, and its samples there."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from threading import Lock

import mne
import numpy as np
from mne.preprocessing import ICA

from .._mne_compat import loaded_data
from .._threads import in_threads
from .._types import Array
from .basis import FitSpace
from .decomposition import Decomposition, Instance
from .rows import read_rows

_VALUES_PER_READ, _VALUES_IN_CACHE = 4_000_000, 500_000
_EXCERPTS = 24
# Against the usual channel of its type, a dead one varies less than this.
_DEAD = 1e-6


@dataclass(frozen=True)
class Span:
    """Samples ``start:stop``; epochs count as laid end to end."""

    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start


def runs(mask: Array) -> list[Span]:
    """Return the stretches in which ``mask`` is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [Span(int(start), int(stop)) for start, stop in edges.reshape(-1, 2)]


class Recording:
    """Data seen through an ICA: one time line, read a part at a time.

    ``pieces`` are continuous and finite: none spans two epochs, a join between
    recordings, an acquisition gap or a NaN. ``usable`` is false inside ``BAD_`` spans,
    and ``joins`` are the samples at which another run begins. ``unused`` flags the
    fit's channels that are dead, marked bad since the fit, or given as ``bads``: they
    are read as the others predict them.
    """

    def __init__(self, inst: Instance, ica: ICA, bads: Collection[str] = ()) -> None:
        self.decomposition = Decomposition.from_ica(ica)
        self.picks = self.decomposition.picks(inst)
        first, in_order = int(self.picks[0]), np.all(np.diff(self.picks) == 1)
        self._row_range = slice(first, first + len(self.picks)) if in_order else None
        self.sfreq = float(inst.info["sfreq"])
        if isinstance(inst, mne.BaseEpochs):
            if not inst.preload:
                inst = inst.copy()
                inst.drop_bad()
            if len(inst) == 0:
                raise ValueError("The Epochs are empty: see epochs.drop_log for why.")
            self.epoch_length: int | None = len(inst.times)
            self.n_times = len(inst) * len(inst.times)
        else:
            self.epoch_length, self.n_times = None, int(inst.n_times)
        self.inst, self._ica = inst, ica
        # MNE changes its log level to read, which is not safe in threads.
        self._reading = Lock()
        self.usable = np.ones(self.n_times, dtype=bool)
        self.joins: list[int] = []
        self._unpadded: dict[Span, list[Span]] = {}
        names = self.decomposition.info["ch_names"]
        marked = set(inst.info["bads"]) - set(self.decomposition.info["bads"])
        self._leave_out(np.isin(names, [*marked, *bads]))
        self.pieces = self._find_pieces()
        if (dead := self._find_dead()).any():
            self._leave_out(self.unused | dead)

    @cached_property
    def space(self) -> FitSpace:
        """The directions that the fit's data held."""
        return FitSpace.of(self._ica, self.decomposition)

    @property
    def run_starts(self) -> list[int]:
        """The first sample of each of joined runs."""
        return [0, *(join for join in self.joins if 0 < join < self.n_times)]

    def through_unused(self, filters: Array) -> Array:
        """Return what ``filters`` (k, channel) do to the channels as recorded."""
        if not self.unused.any():
            return filters
        direct = np.where(self.unused, 0, filters)
        direct[:, ~self.unused] += filters[:, self.unused] @ self._predicting
        return direct

    def _leave_out(self, unused: Array) -> None:
        if unused.mean() > 0.5:
            raise ValueError(
                f"{unused.sum()} of the {len(unused)} channels that the ICA was fitted "
                "on are now marked bad, or dead. Fit the ICA again without them."
            )
        self.unused = unused
        if unused.any():
            restoring = self.space.restoring(np.eye(len(unused))[:, unused])
            self._predicting = restoring[np.ix_(unused, ~unused)]

    def _find_dead(self) -> Array:
        good = [span for span, usable in self.evidence() if usable]
        spread = self.excerpts(good, 16 * _EXCERPTS)
        spread = np.abs(spread).max(axis=1, initial=0)
        types = np.array(self.decomposition.info.get_channel_types())
        dead = np.zeros(len(types), bool)
        for kind in set(types):
            dead[types == kind] = spread[types == kind] < _DEAD * np.median(
                spread[types == kind]
            )
        return dead

    def excerpts(self, spans: list[Span], count: int) -> Array:
        """Return about ``count`` finite samples from all over ``spans``, centred."""
        ends = np.cumsum([len(span) for span in spans])
        found = [np.zeros((len(self.picks), 0))]
        length = -(-count // _EXCERPTS)
        total = int(ends[-1]) if spans else 0
        for place in range(0, total, max(total // _EXCERPTS, length)):
            index = int(np.searchsorted(ends, place, "right"))
            span = spans[index]
            start = max(span.stop - max(int(ends[index]) - place, length), span.start)
            values = self.sensors(Span(start, min(start + length, span.stop)))
            if np.isfinite(values).all():
                found.append(values - values.mean(axis=1, keepdims=True))
        return np.hstack(found)

    def _find_pieces(self) -> list[Span]:
        if self.epoch_length is not None:
            starts = range(0, self.n_times, self.epoch_length)
            return [Span(start, start + self.epoch_length) for start in starts]
        present = np.ones(self.n_times, dtype=bool)
        joins = set()
        notes = self.inst.annotations
        onsets = notes.onset - self.inst.first_time
        for onset, duration, text in zip(
            onsets, notes.duration, notes.description, strict=True
        ):
            bounds = np.round(np.array([onset, onset + duration]) * self.sfreq)
            start, stop = np.clip(bounds, 0, self.n_times).astype(int).tolist()
            text = text.casefold()
            if text.startswith("bad"):
                self.usable[start:stop] = False
            if text.startswith("bad_acq_skip"):
                present[start:stop] = False
            if text.startswith(("edge", "bad boundary", "boundary")):
                joins.add(start)
        for span in runs(~self.usable):
            for part in self.chunks(span):
                finite = np.isfinite(self.sensors(part)).all(axis=0)
                present[part.start : part.stop] &= finite
        self.joins = sorted(joins)
        pieces: list[Span] = []
        for run in runs(present):
            inner = sorted(join for join in joins if run.start < join < run.stop)
            pieces += map(Span, [run.start, *inner], [*inner, run.stop])
        return pieces

    def chunks(self, span: Span, values: int = _VALUES_PER_READ) -> list[Span]:
        """Cut a span into parts whose sensor data are small enough to hold."""
        # A file is read in whole buffers, so small parts would read each many times.
        values = values if self.inst.preload else max(values, _VALUES_PER_READ)
        step = max(values // len(self.picks), 1)
        starts = range(span.start, span.stop, step)
        return [Span(start, min(start + step, span.stop)) for start in starts]

    def sensors(self, span: Span, rows: slice = slice(None)) -> Array:
        """Return the fit's channels over a span that lies within one epoch.

        It may be a view of the data, and is then read-only.
        """
        if not self.unused.any():
            return self.recorded(span, rows)
        return self.restored(self.recorded(span))[rows]

    def restored(self, values: Array) -> Array:
        """Return samples of the fit's channels, with the ``unused`` ones predicted."""
        if not self.unused.any():
            return values
        values = np.array(values)
        with np.errstate(invalid="ignore"):
            predicted = self._predicting @ values[~self.unused]
        # A NaN stays in the channel that holds it, where a message can name it.
        values[self.unused] = np.where(np.isfinite(predicted), predicted, 0)
        return values

    def recorded(self, span: Span, rows: slice = slice(None)) -> Array:
        """Return the same with the ``unused`` channels as they are."""
        picks = self.picks[rows]
        if self.epoch_length is None and self.inst.preload and self._row_range:
            view = loaded_data(self.inst)[self._row_range, span.start : span.stop][rows]
            view.flags.writeable = False
            return view
        if self.epoch_length is None and self.inst.preload:
            return loaded_data(self.inst)[picks, span.start : span.stop]
        with self._reading:
            if self.epoch_length is None:
                return read_rows(self.inst, picks, span.start, span.stop)
            epoch, start = divmod(span.start, self.epoch_length)
            data = self.inst.get_data(item=[epoch], copy=False, verbose=False)
        return data[0, picks, start : start + len(span)]

    def unpadded(self, piece: Span) -> list[Span]:
        """Return the stretches of a piece between those where all channels are zero."""
        if piece not in self._unpadded:
            self._unpadded[piece] = self._find_unpadded(piece)
        return self._unpadded[piece]

    def _find_unpadded(self, piece: Span) -> list[Span]:
        used = slice(first := int(self.unused.argmin()), first + 1)
        parts = self.chunks(piece, 10 * _VALUES_PER_READ)
        zero = np.concatenate([self.recorded(p, used)[0] == 0 for p in parts])
        suspects = runs(zero)
        # Whole numbers from a converter are often zero: one pass is then quicker.
        suspects = [Span(0, len(piece))] if len(suspects) > 50 else suspects
        for run in suspects:
            for part in self.chunks(
                Span(piece.start + run.start, piece.start + run.stop)
            ):
                where = slice(part.start - piece.start, part.stop - piece.start)
                zero[where] = ~self.sensors(part).any(axis=0)
        return [Span(piece.start + r.start, piece.start + r.stop) for r in runs(~zero)]

    def sources(self, span: Span) -> Array:
        """Return the components' time courses over part of a piece."""
        fit = self.decomposition
        sources = np.empty((fit.n_components, len(span)))
        for part in self.chunks(span, _VALUES_IN_CACHE):
            data = self.sensors(part)
            with np.errstate(invalid="ignore"):
                values = fit.unmixing @ data
            if not np.isfinite(values).all():
                raise ValueError(self._describe_nan(data, part))
            sources[:, part.start - span.start : part.stop - span.start] = values
        sources -= fit.offset[:, None]
        return sources

    def fill_rows(
        self, rows: Array, span: Span, level: Array, filters: Array | None = None
    ) -> Array:
        """Write what ``filters`` read over a span into ``rows``, in single precision.

        Without filters, the rows are the sensors over their scales. The sensors'
        ``level`` goes first, or it would swallow the signal. Returns the sensors'
        means, less that level.
        """
        weights = (1 / self.space.scales if filters is None else filters).astype("f4")

        def fill(part: Span) -> Array:
            data = self.sensors(part)
            values = rows[:, part.start - span.start : part.stop - span.start]
            with np.errstate(invalid="ignore", over="ignore"):
                centred = np.subtract(data, level, out=np.empty(data.shape, np.float32))
                if not np.isfinite(sums := centred.sum(axis=1)).all():
                    raise ValueError(self._describe_nan(data, part))
                (np.multiply if filters is None else np.matmul)(
                    weights, centred, values
                )
            return sums

        sums = in_threads(fill, self.chunks(span, _VALUES_IN_CACHE))
        return np.sum(sums, axis=0, dtype=float).reshape(-1, 1) / max(len(span), 1)

    def _describe_nan(self, data: Array, span: Span) -> str:
        sample, channel = np.argwhere(~np.isfinite(data.T))[0]
        name = self.decomposition.info["ch_names"][channel]
        if self.epoch_length is not None:
            return (
                f"Channel {name} holds NaN or infinite values in epoch "
                f"{span.start // self.epoch_length}. Drop that epoch first."
            )
        return (
            f"Channel {name} holds NaN or infinite values at "
            f"{(span.start + sample) / self.sfreq:.3f} s, outside any BAD_ annotation. "
            "Mark them with mne.preprocessing.annotate_nan, or repair the channel."
        )

    def evidence(self) -> list[tuple[Span, bool]]:
        """Cut the pieces at the edges of ``BAD_`` spans; flag the usable parts."""
        parts = []
        for piece in self.pieces:
            usable = self.usable[piece.start : piece.stop]
            for flag in (True, False):
                parts += [
                    (Span(piece.start + run.start, piece.start + run.stop), flag)
                    for run in runs(usable == flag)
                ]
        return sorted(parts, key=lambda part: part[0].start)

    def within(self, data: Array, span: Span, some: slice = slice(None)) -> Array:
        """Return ``some`` of a span's samples of the fit's channels, from an array.

        That array is shaped like the data.
        """
        epoch, start = divmod(span.start, self.epoch_length or self.n_times)
        rows = data if self.epoch_length is None else data[epoch]
        return rows[:, start : start + len(span)][self._row_range or self.picks, some]

    def subtract(
        self, target: Array, span: Span, fields: Array, waveforms: Array
    ) -> None:
        """Take ``fields`` (channel, k) times ``waveforms`` from ``target``."""

        def take(part: Span) -> None:
            local = slice(part.start - span.start, part.stop - span.start)
            rows, start = target, part.start
            if self.epoch_length is not None:
                epoch, start = divmod(part.start, self.epoch_length)
                rows = target[epoch]
            where = self._row_range or self.picks, slice(start, start + len(part))
            rows[where] -= fields @ waveforms[:, local]

        in_threads(take, self.chunks(span, _VALUES_IN_CACHE) if len(waveforms) else ())
