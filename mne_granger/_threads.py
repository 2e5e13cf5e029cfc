"""Threads for batches of small matrix problems.

BLAS threads slow such problems down, so BLAS is held to one thread and the batch is
split instead. NumPy releases the interpreter lock while it works.
"""

import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from operator import call
from typing import Any, TypeVar

from joblib import effective_n_jobs
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

CACHE_BYTES = 2**20  # of an array that stays in the cache of one core while it is worked on

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)
# Is told how many steps have been added to the work, and how many have ended.
step_listener: ContextVar[Callable[[int, int], None] | None] = ContextVar("steps", default=None)
BATCH_ELEMENTS = 400_000  # of the arrays of one batch of small problems, which bounds their memory


@contextmanager
def worker_threads(n_jobs: int | None) -> Iterator[None]:
    """Give `thread_map` its workers; ``None`` takes as many as BLAS would have used."""
    if n_jobs is None and _pool.get() is not None:  # an outer call has those already
        yield
        return
    blas = _blas_libraries(len(sys.modules))
    if n_jobs is None:
        n_threads = min((library["num_threads"] for library in blas.info()), default=1)
    else:
        n_threads = effective_n_jobs(n_jobs)
    pool = ThreadPoolExecutor(n_threads) if n_threads > 1 else None
    token = _pool.set(pool)
    try:
        with blas.limit(limits=1):
            yield
    finally:
        _pool.reset(token)
        if pool is not None:
            pool.shutdown(cancel_futures=True)


@lru_cache(1)
def _blas_libraries(n_modules: int) -> Any:
    """Search for them again only once an import may have loaded another, since that is slow."""
    return ThreadpoolController().select(user_api="blas")


def thread_imap(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Map lazily and in order. A call from inside a worker runs on that worker."""
    pool = _pool.get()
    listener = step_listener.get()
    items = list(items)
    results = map(function, items) if pool is None else pool.map(function, items)
    return results if listener is None else _counted(results, len(items), listener)


def _counted(
    results: Iterator[Result], count: int, listener: Callable[[int, int], None]
) -> Iterator[Result]:
    listener(count, 0)
    for result in results:
        listener(0, 1)
        yield result


def thread_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Map in order, and wait for every result."""
    return list(thread_imap(function, items))


def side_by_side(*jobs: Callable[[], Any]) -> list[Any]:
    """Run unlike jobs, and return their results in order.

    The first stays on this thread, so it may warn, and may share out its own work.
    """
    later_results = thread_imap(call, jobs[1:])
    return [jobs[0](), *later_results]


def batches(n_items: int, size: int) -> list[slice]:
    """Cut a range into slices. They ignore the thread count, so results do too."""
    size = max(size, 1)
    return [slice(start, min(start + size, n_items)) for start in range(0, n_items, size)]
