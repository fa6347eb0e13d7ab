"""Using every core."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import jax

S = TypeVar("S")
T = TypeVar("T")
_MOST = 16  # threads, each of which holds arrays of its own
_state = threading.local()
_turn = threading.RLock()  # or two callers would restore each other's limit on BLAS


def _workers() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(min(cores or 1, _MOST), jax.local_device_count())


@cache
def _libraries(with_scipy: bool) -> Any:
    """SciPy loads a BLAS of its own, so the libraries are looked up again once it has."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS's own threads slow small products down, and compete with ours."""
    with _turn, _libraries("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas"):
        yield


def in_threads(function: Callable[[S], T], items: Iterable[S]) -> list[T]:
    """Apply a function to each item, side by side. Within such work, the items take turns."""
    items = list(items)
    if len(items) < 2 or getattr(_state, "busy", False):
        return list(map(function, items))
    with one_blas_thread():
        pool = ThreadPoolExecutor(_workers(), initializer=setattr, initargs=(_state, "busy", True))
        try:
            return list(pool.map(function, items))
        finally:
            pool.shutdown(cancel_futures=True)
