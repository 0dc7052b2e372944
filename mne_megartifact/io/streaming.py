"""A cleaned recording that is made block by block as it is read."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice

import mne
import numpy as np

from .._mne_compat import ComputedRaw
from .._threads import has_threads, thread_count
from .._types import Array
from ..cleaning import blocks
from ..cleaning.context import Context, Estimate
from ..cleaning.guard import Guard
from ..cleaning.plan import CleaningPlan
from ..cleaning.record import record_cleaning
from ..components.spans import Span

_VALUES_PER_BLOCK, _BLOCKS_BEHIND = 700_000, 2


class CleaningStream:
    """Gives what ``plan.apply`` gives, and holds only the block that is being read.

    Reading on is cheap; reading an earlier block cleans again from the start.
    Each of the ``observers`` is called with ``(start, before, after)`` for each block
    of the fit's channels once. Unless threads are limited to one, it has its own.
    """

    def __init__(
        self,
        plan: CleaningPlan,
        context: Context,
        *observers: Callable[[int, Array, Array], None],
    ) -> None:
        self._plan, self._context = plan, context
        self._source, self._observed = context.recording.inst, 0
        self._observers = [(ThreadPoolExecutor(1), observe) for observe in observers]
        self._is_alone = not has_threads() and thread_count() == 1
        self._observations: deque[Future[None]] = deque()
        self._rewind()

    def as_raw(self) -> mne.io.BaseRaw:
        """Return the cleaned recording, not preloaded."""
        raw = ComputedRaw(self._source, self._read)
        record_cleaning(raw.info, self._plan.method, self._plan.model)
        return raw

    def finish(self) -> None:
        """Clean whatever has not been observed yet."""
        while self._observed < self._source.n_times:
            self._start, self._block = next(self._blocks)
        # A suspended generator would keep its last estimates until a full collection.
        self._blocks.close()
        self._start = self._source.n_times

    def _observe(self, span: Span, before: Array, after: Array) -> None:
        both = [self._context.recording.restored(one) for one in (before, after)]
        is_last = bool(span.stop == self._source.n_times)
        for thread, observe in self._observers:
            if self._is_alone:
                observe(span.start, *both)
            else:
                self._observations.append(thread.submit(observe, span.start, *both))
        # An observer's work comes in bursts, so it may fall a little behind.
        waiting = 0 if is_last else _BLOCKS_BEHIND * len(self._observers)
        while len(self._observations) > waiting:
            self._observations.popleft().result()
        self._observed = span.stop
        for thread, _ in self._observers * is_last:
            thread.shutdown()

    def _rewind(self) -> None:
        self._blocks = self._clean()
        self._start, self._block = 0, np.empty((0, 0))

    def _read(self, start: int, stop: int) -> Array:
        if start < self._start:
            self._rewind()
        parts = []
        while start < stop:
            while start >= self._start + self._block.shape[1]:
                self._start, self._block = next(self._blocks)
            parts.append(self._block[:, start - self._start : stop - self._start])
            start += parts[-1].shape[1]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def _clean(self) -> Generator[tuple[int, Array], None, None]:
        raw, picks = self._source, self._context.recording.picks
        step = max(_VALUES_PER_BLOCK // len(raw.ch_names), 1)
        # A file is read and written in whole buffers.
        buffer = max(round(raw.buffer_size_sec * raw.info["sfreq"]), 1)
        step -= step % buffer if 2 * buffer <= step else 0
        parts = self._plan._parts(self._context)
        overlap = blocks.PART_OVERLAP * raw.info["sfreq"]
        guard = Guard(self._context.recording)
        pending: deque[tuple[Span, Estimate]] = deque()
        for start in range(0, raw.n_times, step):
            stop = min(start + step, raw.n_times)
            # The next part is made only once it may begin within this block.
            while not (pending and pending[-1][0].stop - overlap >= stop):
                if count := len(pending):
                    pending[-1] = _rest_of(*pending[-1], start)
                pending.extend(islice(parts, 1))
                if len(pending) == count:
                    break
            block = raw.get_data(start=start, stop=stop, verbose=False)
            block = block.copy() if raw.preload else block
            before = block[picks]
            after = before.copy()
            _subtract(pending, after, start)
            pending = deque(part for part in pending if part[0].stop > stop)
            some = guard.samples_of(Span(start, stop))
            guard.add(Span(start, stop), before[:, some], after[:, some])
            if stop == raw.n_times:
                # Before the last block, so that a failed cleaning finishes no file.
                guard.check()
            if start >= self._observed:
                self._observe(Span(start, stop), before, after)
            block[picks] = after
            yield start, block


def _rest_of(span: Span, found: Estimate, start: int) -> tuple[Span, Estimate]:
    """Return a part from ``start`` on, as a copy that frees its earlier samples."""
    if start <= span.start:
        return span, found
    waveforms = found.waveforms[:, start - span.start :].copy()
    return Span(start, span.stop), Estimate(found.fields, waveforms)


def _subtract(parts: Iterable[tuple[Span, Estimate]], data: Array, start: int) -> None:
    for span, found in parts:
        first, last = max(span.start, start), min(span.stop, start + data.shape[1])
        if first < last:
            values = found.waveforms[:, first - span.start : last - span.start]
            data[:, first - start : last - start] -= found.fields @ values
