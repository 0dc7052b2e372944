"""Share array work out over the cores that the linear algebra may use."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from threading import Lock
from typing import TypeVar

from threadpoolctl import ThreadpoolController

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_MOST_THREADS = 4
_SHARING = Lock()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def in_threads(
    work: Callable[[_Item], _Result], items: Iterable[_Item]
) -> list[_Result]:
    """Return ``work`` of each item, in order.

    It takes no more threads than BLAS would, so whatever limits those limits these. A
    call inside another runs in its caller's thread.
    """
    items = list(items)
    if len(items) < 2 or not _SHARING.acquire(blocking=False):
        return [work(item) for item in items]
    try:
        count = min((library["num_threads"] for library in _blas().info()), default=1)
        if count < 2:
            return [work(item) for item in items]
        with (
            _blas().limit(limits=1),
            ThreadPoolExecutor(min(count, _MOST_THREADS)) as pool,
        ):
            return list(pool.map(work, items))
    finally:
        _SHARING.release()
