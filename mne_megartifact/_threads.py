"""Share array work out over the cores that the linear algebra may use."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from functools import cache
from threading import Lock, local
from typing import TypeVar

import numpy as np
from scipy import fft
from threadpoolctl import ThreadpoolController

from ._types import Array

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_MOST_THREADS, _COLUMNS = 4, 8192
_SHARING, _OWNER = Lock(), local()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def thread_count() -> int:
    """Return how many threads BLAS may use, and so may we."""
    counts = [library["num_threads"] for library in _blas().info()]
    return int(min(min(counts, default=1), _MOST_THREADS))


@contextmanager
def own_threads() -> Iterator[None]:
    """Hold BLAS to one thread, and leave as many as it had to :func:`in_threads`.

    Its idle threads spin, which slows small products, and torch beside them.
    """
    if not _SHARING.acquire(blocking=False):
        yield
        return
    try:
        count = thread_count()
        with (
            _blas().limit(limits=1),
            fft.set_workers(count),
            ThreadPoolExecutor(count) as pool,
        ):
            _OWNER.pool = pool if count > 1 else None
            yield
    finally:
        _OWNER.pool = None
        _SHARING.release()


def has_threads() -> bool:
    """Tell whether, inside :func:`own_threads`, work is shared out."""
    return getattr(_OWNER, "pool", None) is not None


def in_threads(
    work: Callable[[_Item], _Result], items: Iterable[_Item]
) -> list[_Result]:
    """Return ``work`` of each item, in order.

    It takes no more threads than BLAS would, so whatever limits those limits these. A
    call inside another runs in its caller's thread.
    """
    items = list(items)
    with own_threads() if len(items) > 1 else nullcontext():
        if len(items) < 2 or not has_threads():
            return [work(item) for item in items]
        return list(_OWNER.pool.map(work, items))


def in_turn(
    work: Callable[[_Item], _Result], items: Iterable[_Item]
) -> Iterator[_Result]:
    """Yield ``work`` of each item in order, with only a few results held at a time.

    The work is shared out only inside :func:`own_threads`.
    """
    if not has_threads():
        yield from map(work, items)
        return
    waiting: deque[Future[_Result]] = deque()
    for item in items:
        waiting.append(_OWNER.pool.submit(work, item))
        if len(waiting) > _MOST_THREADS:
            yield waiting.popleft().result()
    while waiting:
        yield waiting.popleft().result()


def in_slices(work: Callable[[slice], _Result], count: int, step: int) -> list[_Result]:
    """Return ``work`` of each slice of ``step`` out of ``count``, in threads."""
    return in_threads(work, (slice(at, at + step) for at in range(0, count, step)))


def product(weights: Array, signals: Array, out: Array | None = None) -> Array:
    """Return ``weights @ signals`` in the precision of the signals (row, time)."""
    weights = weights.astype(signals.dtype)
    shape = len(weights), signals.shape[1]
    mixed = np.empty(shape, signals.dtype) if out is None else out
    in_slices(
        lambda where: np.matmul(weights, signals[:, where], out=mixed[:, where]),
        signals.shape[1],
        _COLUMNS,
    )
    return mixed
