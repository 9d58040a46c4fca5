"""Running compiled programs on several cores. JAX releases the interpreter's lock while one runs or compiles."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

P = ParamSpec("P")
R = TypeVar("R")

_thread_pools = cache(ThreadpoolController)


def thread_count() -> int:
    """Return the number of cores that one fit may use. A batch's workers set ``SIRVFIT_THREADS`` to 1."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(os.environ.get("SIRVFIT_THREADS") or cores or 1)


def map_in_threads(function: Callable[..., R], *arguments: Iterable[Any]) -> list[R]:
    """Return the results of ``map``, computed on `thread_count` threads."""
    with ThreadPoolExecutor(thread_count()) as pool:
        return list(pool.map(function, *arguments))


@contextmanager
def meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """Do this work on a second thread while the block runs. Wait for it at the end, and raise any error of it."""
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        yield
        future.result()


def one_blas_thread(function: Callable[P, R]) -> Callable[P, R]:
    """Run a function without BLAS threads, which on matrices this small only spin and take the chains' cores."""

    @wraps(function)
    def limited(*arguments: P.args, **options: P.kwargs) -> R:
        with _thread_pools().limit(limits=1, user_api="blas"):
            return function(*arguments, **options)

    return limited
