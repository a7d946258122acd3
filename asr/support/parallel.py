"""Using every core through threads, for work whose kernels and matrix products release the GIL."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def n_threads() -> int:
    """The cores that this process may use, or fewer if OMP_NUM_THREADS says so, as joblib and Dask do."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores, int(wanted))) if wanted.isdecimal() else cores


class _SingleThreadedBlas:
    """Small products are faster on one thread each, and round alike on any number of cores."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._limit: Any = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        # The limit is process-wide, so the first user sets it and the last one lifts it.
        with self._lock:
            if not self._users:
                self._limit = _thread_pools().limit(limits=1, user_api="blas")
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limit.restore_original_limits()


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


single_threaded_blas = _SingleThreadedBlas()


def pieces(items: Sequence[Item], size: int) -> list[Sequence[Item]]:
    return [items[first : first + size] for first in range(0, len(items), size)]


def in_parallel(work: Callable[[Item], Outcome], items: Sequence[Item]) -> Iterator[Outcome]:
    """Like `map`, and in the same order, so that results do not depend on the number of cores."""
    with single_threaded_blas():
        if min(len(items), n_threads()) < 2:
            yield from map(work, items)
            return
        with ThreadPoolExecutor(n_threads()) as pool:
            yield from pool.map(work, items)


@contextmanager
def two_at_once(work: Callable[[Item], Outcome]) -> Iterator[Callable[[Item, Item], tuple[Outcome, Outcome]]]:
    """For thousands of short steps, where `in_parallel` would spend much of the time starting its threads."""
    with single_threaded_blas(), ThreadPoolExecutor(1) as helper:

        def shared(one: Item, other: Item) -> tuple[Outcome, Outcome]:
            of_other = helper.submit(work, other)
            return work(one), of_other.result()

        yield shared if n_threads() > 1 else lambda one, other: (work(one), work(other))
